"""Check a request against the trials, and hand it to its method."""

from collections.abc import Sequence

import numpy as np

from smtorch.errors import InputError
from smtorch.fitting.behaviour.catalogue import (
    MODELS,
    check_values,
    find_model,
    parameters_of,
    simplest_first,
    supported_models,
)
from smtorch.fitting.behaviour.noise import NOISES
from smtorch.fitting.behaviour.schedule import Schedule
from smtorch.fitting.behaviour.state_space import on_eight_even_targets
from smtorch.fitting.behaviour.terms import TERMS
from smtorch.fitting.estimation.kalman import MOST_TARGETS
from smtorch.fitting.inference.by_hierarchy import Hierarchy
from smtorch.fitting.inference.by_least_squares import LeastSquares
from smtorch.fitting.inference.by_likelihood import Likelihood
from smtorch.fitting.inference.participants import Participant
from smtorch.fitting.inference.study_fits import Study
from smtorch.fitting.inference.term_search import search_terms
from smtorch.fitting.options import FitOptions
from smtorch.parallel import single_threaded_blas

_METHODS: dict[str, type[LeastSquares | Likelihood]] = {
    "least_squares": LeastSquares,
    "likelihood": Likelihood,
    "hierarchical": Hierarchy,
}
# Assumed: an index is treated as if full compensation were a rotation of this size.
DEGREES_OF_AN_INDEX = 30.0


def fit_study(
    everyone: list[Participant], options: FitOptions, index: bool, show_progress: bool
) -> Study:
    people = [person for person in everyone if person.fitted]
    study = Study(
        options, [], people, index, hand_unit([p.schedule for p in people]) if index else 1.0
    )
    study.models = _models(study)
    _check_values(study)
    most = max(schedule.most_targets for schedule in study.schedules)
    if options.sampled and most > MOST_TARGETS:
        study.notes.append(
            f"Someone has {most} targets. The filter takes {MOST_TARGETS}, so it merged nearby "
            "ones; a width that is not well above their spacing is then too uncertain to use."
        )
    method = _METHODS[options.method](study, show_progress)
    with single_threaded_blas():
        if options.tries_terms:
            search_terms(method)
        method.finish()
    return study


def hand_unit(schedules: Sequence[Schedule]) -> float:
    """What stands for one degree in the priors of an index."""
    strongest = max(np.abs(schedule.perturbation).max() for schedule in schedules) or 1.0
    return float(strongest / DEGREES_OF_AN_INDEX)


def check_model(name: str, schedules: Sequence[Schedule], sampled: bool, index: bool) -> None:
    model = find_model(name)
    if sampled and not model.has_likelihood:
        raise InputError(
            f"{name} can be fitted by least squares only. Use --method least_squares, or "
            "--model narrow_broad, which describes generalisation under every method."
        )
    if name == "state_space" and not all(map(on_eight_even_targets, schedules)):
        raise InputError(
            "state_space needs targets that are 45 degrees apart, and these are not. "
            "Use --model narrow_broad, which takes any targets."
        )
    if index and (name == "network" or "error_limit" in model.terms):
        raise InputError(
            f"{name} works in degrees, and the hand is an index. "
            "Use one_state, narrow, narrow_broad or two_rate, without error_limit."
        )


def _models(study: Study) -> list[str]:
    sampled, index = study.options.sampled, study.index
    models = simplest_first(study.options.models) or [
        name
        for name in supported_models(study.schedules)
        if MODELS[name].has_likelihood or not (sampled or index)
    ]
    for name in models:
        check_model(name, study.schedules, sampled, index)
        for term in map(TERMS.__getitem__, find_model(name).terms):
            if term.column and not any(getattr(own, term.column).any() for own in study.schedules):
                raise InputError(
                    f"{term.name} needs a column of each trial's {term.column}, and none was read. "
                    f"Name it with --column {term.column}=NAME"
                    + (
                        ", or give marked breaks --break-seconds."
                        if term.column == "pause"
                        else "."
                    )
                )
    return models


def _check_values(study: Study) -> None:
    options = study.options
    known = parameters_of(map(find_model, study.models))
    known += [term.parameter for term in TERMS.values() if options.tries_terms]
    known += [noise for noise in NOISES.values() if options.sampled]
    check_values(options.fix, known)
    for name, (low, high) in options.priors.items():
        for value in (low, high):
            check_values({name: value}, known)
        each = next(each for each in known if each.name == name)
        if not each.lower < low < high < each.upper or name in options.fix:
            raise InputError(
                f"The prior of {name} needs a lower and then a higher value, both inside its range "
                f"of {each.lower:g} to {each.upper:g}, and {name} must not be fixed."
            )
    if options.sampled and not all(study.coordinates(name).free for name in study.models):
        raise InputError(
            "Every parameter and noise is fixed, so there is nothing to sample. Free one."
        )
