"""`--terms auto`: add, one at a time, the terms that the design identifies and the data support."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

from smtorch.fitting.behaviour.catalogue import find_model, simplest_first, takes
from smtorch.fitting.behaviour.terms import TERMS, Term, clamps_differ_between_people, identifies
from smtorch.fitting.inference.model_choice import Choice
from smtorch.fitting.inference.study_fits import Study, TermTrial

TERM_STANDARD_ERRORS = 2.0  # assumed; stricter than between models, since several terms are tried


class Judge(Protocol):
    """A method's way to compare models. It fits what it has not seen."""

    study: Study

    def compare(self, models: Sequence[str]) -> Choice: ...

    def objection(self, term: Term) -> str | None:
        """Why this method cannot try a term on this design."""

    def doubts(self, model: str, rival: str, gain: float, error: float) -> bool:
        """Whether a win over the model without the term still shows too little."""


def why_not(study: Study, term: Term) -> str | None:
    """What keeps any method from trying a term."""
    if term.name == "error_limit" and study.index:
        return "It applies to angles, and the hand is an index."
    between = term.name == "error_limit" and clamps_differ_between_people(study.schedules)
    if not (between or identifies(study.schedules, term)):
        return f"It needs {term.needs}."
    if not any(takes(find_model(name), term) for name in study.models):
        return f"None of the chosen models takes it. Add --model two_rate+{term.name}."
    return None


def search_terms(judge: Judge) -> None:
    """Adds the best model with terms, if there is one, to the study's models."""
    study = judge.study
    trials = {
        name: TermTrial(name, "skipped", reason)
        for name, term in TERMS.items()
        if (reason := why_not(study, term) or judge.objection(term))
    }
    best = judge.compare(study.models).chosen
    for name in find_model(best).terms:
        trials[name] = TermTrial(name, "kept", "It was asked for, in the chosen model.", best)
    while waiting := [n for n in TERMS if n not in trials or trials[n].outcome == "not supported"]:
        tried = [_try(judge, best, name) for name in waiting]
        passed = {trial.model: trial for trial in tried if trial.outcome == "kept"}
        trials |= {trial.term: trial._replace(outcome="not supported") for trial in tried}
        if not passed:
            break
        excess = judge.compare(list(passed)).excess
        best = min(excess, key=excess.__getitem__)
        trials[passed[best].term] = passed[best]
    study.models = simplest_first([*study.models, best])
    study.term_trials = [trials[name] for name in TERMS]


def _try(judge: Judge, best: str, term: str) -> TermTrial:
    """With the terms so far, on every model: a term can make a simpler one suffice."""
    models, terms = judge.study.models, [*find_model(best).terms, term]
    variants = [
        "+".join([name, *terms])
        for name in models
        if all(takes(find_model(name), TERMS[each]) for each in terms)
    ]
    model = find_model(judge.compare(simplest_first(variants)).chosen)
    rival = "+".join([model.base, *(each for each in model.terms if each != term)])
    pair = judge.compare([rival, model.name])
    gain, error = pair.excess[rival] - pair.excess[model.name], max(pair.excess_se.values())
    trial = partial(TermTrial, term, model=model.name, gain=gain, gain_se=error)
    if pair.chosen == rival or judge.doubts(model.name, rival, gain, error):
        return trial("not supported", f"It does not clearly improve {rival}.")
    chosen = judge.compare(simplest_first([*models, best, model.name])).chosen
    if chosen != model.name:
        return trial("not supported", f"It improves {rival}, but {chosen} does as well without it.")
    return trial("kept", f"It improves {rival}.")
