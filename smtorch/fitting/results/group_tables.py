"""Tables about groups: mean parameters, their differences, and the state-space analysis."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.definition import BIAS
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.behaviour.state_space import SEPARATIONS, TARGETS
from smtorch.fitting.estimation.intervals import Interval, Resampled, widened_interval
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.estimation.state_space import (
    PARAMETERS,
    f_test,
    fit_state_space,
    pool_estimates,
)
from smtorch.fitting.inference.group_means import difference_interval, mean_interval
from smtorch.fitting.inference.participants import EVERYONE, Participant, baseline_length
from smtorch.fitting.inference.study_fits import Study, pool_label
from smtorch.fitting.results.population_tables import population_differences, population_figures
from smtorch.tasks.reach_schedule import CURSOR

F_TEST_TRIALS = 70  # the paper's early span


def summary_table(study: Study) -> pd.DataFrame:
    rows = []
    for group, label, people in study.everyone_and_groups():
        for model in study.models:
            if model in study.populations:
                own = population_figures(study, model, None if label == EVERYONE else group)
                rows += [
                    (group, model, name, *figures, len(people)) for name, figures in own.items()
                ]
                continue
            for index, name in _compared_parameters(study, model):
                if study.options.pool:
                    fit = study.fits[label][model]
                    figures = (fit.estimate[index], fit.lower[index], fit.upper[index], np.nan)
                    rows.append((group, model, name, *figures, len(people)))
                else:
                    rows.append(
                        (group, model, name, *_over_people(study, people, model, index, name))
                    )
    columns = ["group", "model", "parameter", "estimate", "lower", "upper", "sd", "participants"]
    return pd.DataFrame(rows, columns=columns)


def _over_people(
    study: Study, people: list[Participant], model: str, index: int, name: str
) -> tuple[float, float, float, float, int]:
    values = pd.Series(_estimates(study, people, model, index))
    if name in study.options.fix:
        return study.options.fix[name], np.nan, np.nan, np.nan, len(people)
    ranges = {each.name: (each.lower, each.upper) for each in find_model(model).parameters}
    mean, lower, upper = np.clip(
        mean_interval(values, seed=[study.options.seed, 2]), *ranges.get(name, (0.0, np.inf))
    )
    return mean, lower, upper, np.nan if np.isnan(mean) else values.std(), int(values.count())


def difference_table(study: Study) -> pd.DataFrame:
    """For each pair of groups, `group` minus `reference`."""
    return pd.DataFrame(
        {"group": group, "reference": reference, "model": model, "parameter": name, **own._asdict()}
        for reference, group in combinations(study.groups(), 2)
        for model in study.models
        for name, own in _differences(study, model, reference, group).items()
        if name not in study.options.fix
    )


def _differences(study: Study, model: str, reference: str, group: str) -> dict[str, Interval]:
    if model in study.populations:
        return population_differences(study, model, reference, group)
    compared = _compared_parameters(study, model)
    return {name: _difference(study, reference, group, model, index) for index, name in compared}


def _difference(study: Study, reference: str, group: str, model: str, index: int) -> Interval:
    seed = [study.options.seed, 3]
    if not study.options.pool:
        groups = study.groups()
        first, second = (_estimates(study, groups[g], model, index) for g in (reference, group))
        return difference_interval(first, second, seed=seed)
    # Pools share a seed, so their draws are shuffled to make them independent.
    generator = np.random.default_rng(seed)
    before, after = (
        Resampled(
            fit.estimate[index],
            generator.permutation(fit.draws[:, index]),
            fit.problem.schedule.people,
        )
        for fit in (study.fits[pool_label(name)][model] for name in (reference, group))
    )
    return widened_interval(after, minus=before)


def _compared_parameters(study: Study, model: str) -> Iterator[tuple[int, str]]:
    """All but the initial states, which belong to one person's targets."""
    names = next(iter(study.fits.values()))[model].names
    return enumerate(names[:TARGETS] if model == "state_space" else names)


def _estimates(study: Study, people: list[Participant], model: str, index: int) -> Floats:
    fits = [(study.fits[person.code][model], person.mirrored) for person in people]
    return np.array([_aligned(fit, fit.estimate, mirrored)[index] for fit, mirrored in fits])


def _aligned(fit: ModelFit, values: Floats, mirrored: bool) -> Floats:
    """In a mirror, the bias changes sign and the two sides of the target change places."""
    if not mirrored:
        return values
    if fit.model.name == "state_space":
        return values[..., -np.arange(TARGETS) % TARGETS]
    return np.where(np.arange(values.shape[-1]) == BIAS, -values, values)


def generalisation_table(study: Study) -> pd.DataFrame:
    """The paper's pooling of the state-space learning fractions; it needs the bootstrap."""
    if "state_space" not in study.models or not study.options.bootstrap:
        return pd.DataFrame()
    parts = []
    for group, label, people in study.everyone_and_groups():
        sources = [(label, False)] if study.options.pool else [(p.code, p.mirrored) for p in people]
        fits = [(study.fits[source]["state_space"], mirrored) for source, mirrored in sources]
        estimates = np.array([_aligned(fit, fit.estimate, flip)[:TARGETS] for fit, flip in fits])
        draws = np.array([_aligned(fit, fit.draws, flip)[:, :TARGETS] for fit, flip in fits])
        pooled = pool_estimates(estimates, draws.std(axis=1, ddof=1))
        columns = {"estimate": pooled.estimate, "lower": pooled.lower, "upper": pooled.upper}
        table = pd.DataFrame({"group": group, "separation": SEPARATIONS, **columns})
        parts.append(table.sort_values("separation"))
    return pd.concat(parts, ignore_index=True)


def f_test_table(study: Study) -> pd.DataFrame:
    if "state_space" not in study.models:
        return pd.DataFrame()
    return pd.DataFrame(row for person in study.people for row in _f_tests(person))


def _f_tests(person: Participant) -> Iterator[dict[str, object]]:
    """An exponential describes one steady rotation, so only the first is tested."""
    schedule, first = person.schedule, baseline_length(person.schedule)
    rotation = schedule.perturbation[first]
    steady = (schedule.perturbation[first:] == rotation) & (schedule.feedback[first:] == CURSOR)
    length = int(np.append(steady, False).argmin()) if rotation else 0
    for trials in sorted({min(F_TEST_TRIALS, length), length}):
        span = slice(first, first + trials)
        if np.isfinite(person.hand[span]).sum() > PARAMETERS:
            fit = fit_state_space(schedule.target[span], person.hand[span] + rotation, rotation)
            test = f_test(fit)
            yield {
                "participant": person.code,
                "trials": trials,
                "r_squared": fit.r_squared,
                "r_squared_exponential": test.exponential.r_squared,
                "f": test.statistic,
                "df_model": test.degrees_of_freedom[0],
                "df_residual": test.degrees_of_freedom[1],
                "p": test.p_value,
            }
