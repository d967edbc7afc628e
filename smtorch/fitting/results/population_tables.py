"""The tables of a sampled fit: the population, the draws, their convergence and the priors."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from smtorch.fitting.behaviour.definition import SCALES
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.behaviour.terms import LARGEST_CORRECTION
from smtorch.fitting.estimation.chains import CHAINS, KEPT
from smtorch.fitting.estimation.convergence import convergence
from smtorch.fitting.estimation.identifiability import unidentified
from smtorch.fitting.estimation.intervals import Interval
from smtorch.fitting.inference.participants import EVERYONE, Participant
from smtorch.fitting.inference.study_fits import Study

SPREAD = "_spread"  # after a parameter's name: the SD of its coordinate between people
_SHARES = [0.5, 0.025, 0.975]
_NOTHING = Interval(np.nan, np.nan, np.nan)


def _medians(study: Study, model: str, group: str | None) -> dict[str, Floats | None]:
    """None where the group's trials, taken together, cannot tell a parameter from the others."""
    medians = study.populations[model].medians(group)
    people = [person for person in study.people if group in (None, person.group)]
    problem = study.problem(model, people)
    unknown = unidentified(problem, np.array([np.median(medians[n]) for n in problem.model.names]))
    return {name: None if name in unknown else draws for name, draws in medians.items()}


def _interval(draws: Floats | None) -> Interval:
    return _NOTHING if draws is None else Interval(*np.quantile(draws, _SHARES, method="nearest"))


def population_figures(study: Study, model: str, group: str | None) -> dict[str, tuple[float, ...]]:
    """By parameter: the median person's value, its interval, and the SD between people.

    That is half the range of the middle 68%, since a skewed value's variance lies in its far tail.
    """
    population = study.populations[model]
    scatter = np.random.default_rng([study.options.seed, 6]).standard_normal(
        population.spreads.shape
    )
    centre = np.median(population.centre(group), axis=(0, 1))
    people = population.coordinates.values(centre + population.spreads * scatter)
    figures: dict[str, tuple[float, ...]] = {}
    for name, draws in _medians(study, model, group).items():
        interval = _interval(draws)
        if name in study.options.fix or not np.isfinite(interval.estimate):
            figures[name] = interval.estimate, np.nan, np.nan, np.nan
        else:
            figures[name] = *interval, float(np.ptp(np.quantile(people[name], ndtr([-1, 1]))) / 2)
    return figures


def population_differences(
    study: Study, model: str, reference: str, group: str
) -> dict[str, Interval]:
    before, after = (_medians(study, model, name) for name in (reference, group))
    return {
        name: _NOTHING
        if first is None or second is None or np.isinf(first).any()
        else _interval(second - first)
        for (name, first), second in zip(before.items(), after.values(), strict=True)
    }


def _sampled(study: Study) -> Iterator[tuple[str, str, dict[str, Floats]]]:
    """The population's draws, by group and model."""
    for model, population in study.populations.items():
        names = population.coordinates.names
        for group, label, _ in study.everyone_and_groups():
            own = population.medians(None if label == EVERYONE else group)
            own = {
                name: draws
                for name, draws in own.items()
                if name in names or name == LARGEST_CORRECTION
            }
            if label == EVERYONE:
                own |= {name + SPREAD: population.spreads[..., i] for i, name in enumerate(names)}
            yield group, model, {n: draws for n, draws in own.items() if np.isfinite(draws).all()}


def _of_people(
    study: Study, models: Sequence[str]
) -> Iterator[tuple[Participant, str, dict[str, Floats]]]:
    for model in models:
        coordinates = study.coordinates(model)
        for person in study.people:
            own = coordinates.values(study.fits[person.code][model].draws)
            own["bias"] = person.sign * own["bias"]
            yield person, model, {name: own[name] for name in coordinates.names}


def draw_table(study: Study) -> pd.DataFrame:
    """The population. A person who stands alone is a group of one, under the chosen model."""
    if not study.options.sampled:
        return pd.DataFrame()
    sets = list(_sampled(study))
    if study.options.method == "likelihood":
        sets = [(p.code, model, own) for p, model, own in _of_people(study, [study.choice.chosen])]
    chain, draw = np.indices((CHAINS, KEPT)).reshape(2, -1)
    labels = [(group, model, name) for group, model, own in sets for name in own]
    table = pd.DataFrame(labels, columns=["group", "model", "parameter"], dtype="str")
    table = table.iloc[np.repeat(table.index, len(chain))].reset_index(drop=True)
    table.insert(0, "draw", np.tile(draw, len(labels)))
    table.insert(0, "chain", np.tile(chain, len(labels)))
    return table.assign(value=np.ravel([draws for *_, own in sets for draws in own.values()]))


def convergence_table(study: Study) -> pd.DataFrame:
    """The population's rows have no participant."""
    if not study.options.sampled:
        return pd.DataFrame()
    sets = [(p.code, p.group, model, own) for p, model, own in _of_people(study, study.models)]
    sets = [("", *each) for each in _sampled(study)] + sets
    rows = []
    for *labels, own in sets:
        found = convergence(np.stack(list(own.values()), axis=-1))
        rows += [(*labels, *row) for row in zip(own, *found, found.settled, strict=True)]
    columns = ["participant", "group", "model", "parameter", "r_hat", "effective_draws", "settled"]
    return pd.DataFrame(rows, columns=columns)


def prior_table(study: Study) -> pd.DataFrame:
    if not study.options.sampled:
        return pd.DataFrame()
    rows = []
    for model in study.models:
        coordinates = study.coordinates(model)
        for each, own in zip(
            coordinates.free, coordinates.prior_quantiles(_SHARES).values(), strict=True
        ):
            source = "given" if each.name in study.options.priors else "assumed"
            rows.append(
                (model, each.name, *own, SCALES[each.prior.scale], each.prior.between, source)
            )
    columns = ["model", "parameter", "median", "lower", "upper", "scale", "spread", "source"]
    return pd.DataFrame(rows, columns=columns)
