"""How well the terms are recovered and chosen in simulated people who drift, as in docs/terms.md.

Run it as `python tests/fitting/term_recovery.py [STUDIES]`.
"""

import sys
from pathlib import Path

import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "support"))

import smtorch
from simulated_studies import against_truth, judged, study
from smtorch.fitting.behaviour.terms import TERMS
from smtorch.fitting.inference.by_hierarchy import Hierarchy
from smtorch.fitting.inference.by_least_squares import LeastSquares
from smtorch.fitting.inference.participants import prepare_participants
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.inference.term_search import search_terms
from smtorch.fitting.options import FitOptions

PEOPLE = 16
GROUPS = {"A": {"process_noise": 1.0}}
JUDGES = {"hierarchical": Hierarchy, "least_squares": LeastSquares}


def kept_terms(trials, method):
    """What `--terms auto` keeps, without the intervals that would follow."""
    limit = 90 if method == "least_squares" else None
    options = FitOptions(method=method, terms="auto", starts=3, outlier_limit=limit)
    searched = Study(options, ["one_state", "two_rate"], prepare_participants(trials, options))
    search_terms(JUDGES[method](searched, False))
    return [trial.term for trial in searched.term_trials if trial.outcome == "kept"]


def recovery(term, seed):
    model, name = f"two_rate+{term.name}", term.name
    trials, truth = study(smtorch.read_protocol(term.protocol), model, GROUPS, PEOPLE, seed)
    row = {"term": name, "kept when true": name in kept_terms(trials, "hierarchical")}
    for method in ("likelihood", "hierarchical"):
        fit = smtorch.fit(trials, models=model, method=method, terms="none", sweeps=256, starts=3)
        people = against_truth(fit, truth, model).query("parameter == @name")
        group = judged(fit.summary.query("parameter == @name"), term.parameter.typical)
        row |= {
            f"{method}, person": people["covered"].mean(),
            f"{method}, group": group["covered"].item(),
        }
    return row


def design_for_every_term():
    """The shipped protocols end to end, at every second trial."""
    parts = [smtorch.read_protocol(term.protocol) for term in TERMS.values()]
    whole = pd.concat(parts, ignore_index=True).fillna({"aim": 0.0, "pause": 0.0})
    whole = whole[(whole.index % 2 == 0) | (whole["pause"] > 0)]
    return whole.assign(trial=range(1, len(whole) + 1))


def without_a_term(seed):
    model, protocol = ("two_rate", "one_state")[seed % 2], design_for_every_term()
    trials, _ = study(protocol, model, GROUPS, PEOPLE, seed)
    return {method: "+".join(kept_terms(trials, method)) or "none" for method in JUDGES}


if __name__ == "__main__":
    studies = int(sys.argv[1]) if sys.argv[1:] else 8
    rows = pd.DataFrame(recovery(term, seed) for term in TERMS.values() for seed in range(studies))
    print(f"{studies} studies of {PEOPLE} a term: % kept, and % of intervals that hold the truth")
    print((100 * rows.groupby("term", sort=False).mean()).round().to_string(), flush=True)
    print(f"\nTerms kept in {3 * studies} studies without one")
    print(
        pd.DataFrame(map(without_a_term, range(3 * studies)))
        .apply(pd.Series.value_counts)
        .to_string()
    )
