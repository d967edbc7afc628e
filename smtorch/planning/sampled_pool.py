"""A pool of simulated people, fitted by the filter's likelihood, alone or in populations."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.chains import KEPT, Chains, sample
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.likelihood import (
    BORROWED_SHARE,
    Posterior,
    estimates,
    find_posterior,
    joined,
)
from smtorch.fitting.inference.model_choice import choose_by_evidence
from smtorch.fitting.inference.population_chains import PopulationChains
from smtorch.parallel import map_threads
from smtorch.planning.pool import Design, Pool, simulated_people
from smtorch.planning.population import Population

STARTS = 3
SMALLEST_STUDY = 10  # Fewer at a time would spend the time outside the filter.


def find_posteriors(design: Design, model: str, hands: Sequence[Floats]) -> list[Posterior]:
    coordinates = Coordinates(
        find_model(model), design.schedule.most_targets, hand_unit=design.hand_unit
    )

    def find(hand: Floats) -> Posterior:
        return find_posterior(design.problem(model, hand), coordinates, STARTS, design.seed)

    return list(map_threads(find, hands))


def sample_studies(
    design: Design, posteriors: Sequence[Posterior], advance: Callable[[], object]
) -> tuple[Floats, Floats]:
    """In studies of the planned size, for the shortest run of `fit`.

    Returns draws as [person, chain, draw, coordinate], and the variance of each person's prior.
    """
    coordinates, size = posteriors[0].coordinates, max(design.participants, SMALLEST_STUDY)
    draws, variances = [], []
    for members in np.array_split(np.arange(len(posteriors)), max(len(posteriors) // size, 1)):
        own, seed = [posteriors[index] for index in members], [design.seed, 4, int(members[0])]
        if design.method == "hierarchical":
            found = sample(PopulationChains(own, np.zeros_like(members), seed), KEPT)
            spread = np.median(found["population"][:, :, -1], axis=(0, 1))
        else:
            found = sample(
                Chains(coordinates, joined(own), [each.mode for each in own], seed), KEPT
            )
            spread = coordinates.prior[1]
        draws += list(np.moveaxis(found["z"], 2, 0))
        variances += [spread**2] * len(own)
        for _ in own:
            advance()
    return np.array(draws), np.array(variances)


def sampled_pool(
    design: Design, population: Population, rivals: Sequence[str], advance: Callable[[], object]
) -> Pool:
    model = population.model.name
    truth, hand_of = simulated_people(design, population, design.people)
    hands = list(map(hand_of, range(design.people)))
    posteriors = {name: find_posteriors(design, name, hands) for name in rivals}
    evidence = {
        name: np.array([each.mode.log_evidence for each in own]) for name, own in posteriors.items()
    }
    draws, variances = sample_studies(design, posteriors[model], advance)

    def summary(person: int) -> pd.DataFrame:
        alone = design.method == "likelihood"
        return estimates(posteriors[model][person], draws[person], alone, profiled=alone)[0]

    tables = list(map_threads(summary, range(design.people)))
    value, lower, upper, identified = (
        pd.DataFrame([table[part] for table in tables], truth.index)[truth.columns]
        for part in ("value", "lower", "upper", "identified")
    )

    def choose_over(indices: Iterable[int]) -> str:
        return choose_by_evidence(
            {name: own[list(indices)] for name, own in evidence.items()}
        ).chosen

    weak = draws.var(axis=(1, 2)) > BORROWED_SHARE * variances
    borrowed = pd.DataFrame(weak, columns=posteriors[model][0].coordinates.names)
    chosen = [choose_over([index]) for index in range(design.people)]
    return Pool(truth, value.where(identified), lower, upper, chosen, choose_over, borrowed)
