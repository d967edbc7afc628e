"""The filter's fits: beside statsmodels, against their budgets, and what a term adds."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit
from statsmodels.tsa.statespace.mlemodel import MLEModel

from smtorch.benchmark.cases.fit import clamp_study
from smtorch.benchmark.timing import Row, best_seconds, seconds
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import Floats, Schedule, schedule_of
from smtorch.fitting.behaviour.synthetic import simulate
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.kalman import reaches_of
from smtorch.fitting.estimation.least_squares import Effort, fit_model
from smtorch.fitting.estimation.scoring import climb, starting_points
from smtorch.fitting.inference.by_likelihood import Likelihood
from smtorch.fitting.inference.participants import prepare_participants
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.options import FitOptions
from smtorch.fitting.pipeline import fit
from smtorch.parallel import limit_threads
from smtorch.tables.protocol import read_protocol
from smtorch.tasks.reach_schedule import CURSOR

MODES_SECONDS, COMMAND_SECONDS, TERM_COST = 8.0, 180.0, 1.5
_NOISE: dict[str, Any] = {"motor_noise": 4.0, "process_noise": 0.7}
_MODELS = ["one_state", "narrow", "narrow_broad", "two_rate"]


class OneState(MLEModel):
    """`one_state` at one target. The recorded error enters as the state's intercept."""

    def __init__(self, schedule: Schedule, hand: Floats) -> None:
        super().__init__(hand, k_states=1, k_posdef=1)
        self.errors = schedule.perturbation + hand * (schedule.feedback == CURSOR)
        self["design", 0, 0] = self["selection", 0, 0] = 1.0
        self.initialize_known([0.0], [[0.0]])

    @property
    def start_params(self) -> Floats:
        return np.array([0.98, 0.12, 0.0, 4.0, 0.5])

    def transform_params(self, unconstrained: Floats) -> Floats:
        z = unconstrained  # It may be complex, for statsmodels' derivatives.
        return np.r_[1 / (1 + np.exp(-z[:2])), z[2], np.exp(z[3:])]

    def untransform_params(self, constrained: Floats) -> Floats:
        return np.r_[logit(constrained[:2]), constrained[2], np.log(constrained[3:])]

    def update(self, params: Floats, **options: Any) -> None:
        retention, learning, bias, motor_noise, process_noise = super().update(params, **options)
        self["transition", 0, 0], self["obs_intercept", 0, 0] = retention, bias
        self["state_intercept"] = -learning * self.errors[None]
        self["obs_cov", 0, 0], self["state_cov", 0, 0] = motor_noise**2, process_noise**2


def our_maximum(schedule: Schedule, hand: Floats) -> float:
    """The same model from one start, with priors too wide to matter."""
    coordinates = Coordinates(find_model("one_state"), 1, {"stray_share": 0.0})
    start = starting_points(coordinates, hand, 1, 0)[0]
    flat = start, np.full(len(start), 1e6)
    return climb(
        coordinates.form, reaches_of([schedule], [hand]), 0, start, flat, 1e-7
    ).log_likelihood


def measure(quick: bool) -> Iterator[Row]:
    yield _against_statsmodels(quick)
    yield from _modes_and_terms(quick)
    if not quick:
        yield from _populations()


def _against_statsmodels(quick: bool) -> Row:
    protocol = pd.concat([read_protocol("rebound")] * (1 if quick else 4), ignore_index=True)
    protocol["trial"] = protocol.index + 1
    trials = simulate(protocol, "one_state", participants=1 if quick else 8, **_NOISE)
    schedule = schedule_of(protocol)
    hands = [rows["hand"].to_numpy() for _, rows in trials.groupby("participant")]

    def ours() -> list[float]:
        return [our_maximum(schedule, hand) for hand in hands]

    def theirs() -> list[Floats]:
        fits = (OneState(schedule, hand).fit(disp=False, return_params=True) for hand in hands)
        return list(fits)

    startup = seconds(ours)
    found = [
        OneState(schedule, hand).loglike(own) for hand, own in zip(hands, theirs(), strict=True)
    ]
    lead = np.subtract(ours(), found)
    if lead.min() < -1e-5:
        raise AssertionError("statsmodels found a higher likelihood, so the timing means nothing.")
    times = best_seconds(ours, 10) / len(hands), best_seconds(theirs) / len(hands)
    note = f"one_state, {len(protocol)} trials; our log-likelihood is {lead.mean():.1e} higher"
    return Row("likelihood", "statsmodels", *times, None if quick else 25.0, startup, note)


def _modes_and_terms(quick: bool) -> Iterator[Row]:
    trials, target = clamp_study(1 if quick else 16), None if quick else 1.0
    options = FitOptions(method="likelihood", starts=1 if quick else 8)
    study = Study(options, _MODELS, prepare_participants(trials, options))

    def modes(*models: str) -> float:
        return best_seconds(lambda: Likelihood(study, False).compare(models), 2)

    def squares(model: str) -> float:
        problems = [study.problem(model, [person]) for person in study.people]
        effort = Effort(bootstrap=0, profile_points=0) if quick else Effort()
        return best_seconds(lambda: [fit_model(each, effort, 0) for each in problems], 2)

    note = f"simulated people: {len(study.people)}, with 880 trials each; one thread"
    with limit_threads(1):
        budget = f"a budget of {MODES_SECONDS:.0f} s for the modes and evidence of four models"
        yield Row("likelihood", budget, modes(*_MODELS), MODES_SECONDS, target, note=note)
        for method, timed in (("modes", modes), ("least squares", squares)):
            plain = timed("two_rate")
            for term in ("error_limit", "practice_exponent")[: 1 if quick else 2]:
                own = timed(f"two_rate+{term}")
                budget = f"{TERM_COST} times two_rate without {term}, {method}"
                cost = f"{note}; the term costs {own / plain:.2f} times"
                yield Row("likelihood", budget, own, TERM_COST * plain, target, note=cost)


def _populations() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        whole = seconds(lambda: fit(clamp_study(16), method="hierarchical").save(scratch))
    note = "simulated people: 16, with 880 trials each; default models, terms and report"
    budget = f"a budget of {COMMAND_SECONDS:.0f} s for a hierarchical fit"
    yield Row("likelihood", budget, whole, COMMAND_SECONDS, 1.0, note=note)

    def population(people: int) -> float:
        scatter = np.exp(0.25 * np.random.default_rng(0).standard_normal((2, people)))
        truth = {"learning_fraction": 0.2 * scatter[0], "width": 30 * scatter[1]}
        noise: dict[str, Any] = _NOISE | {
            "drift_share": 0.7,
            "target_bias": 2.5,
            "stray_share": 0.01,
        }
        trials = simulate("eight_targets", "narrow", truth, participants=people, **noise)
        return seconds(lambda: fit(trials, models="narrow", method="hierarchical", terms="none"))

    small, large = population(16), population(160)
    note = f"160 simulated people take {large / small:.1f} times as long, in under 2000 MB"
    yield Row("likelihood", "11 times our time for 16 people", large, 11 * small, 1.0, note=note)
