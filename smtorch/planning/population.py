"""The truth that people are simulated from: each parameter's mean and spread, and the noise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from smtorch.errors import InputError
from smtorch.fitting.behaviour.catalogue import check_values, parameters_of
from smtorch.fitting.behaviour.definition import Model, Parameter
from smtorch.fitting.behaviour.noise import NOISES, QUIET
from smtorch.fitting.behaviour.schedule import Floats

# Assumed, and kinder than real people. The other methods take the typical values of `NOISES`.
LEAST_SQUARES_NOISE = QUIET | {"motor_noise": 3.0, "process_noise": 0.2}
LARGEST_NOISE = 90.0
_SLOW = ["slow_retention", "slow_learning_fraction"]
_FAST = ["fast_retention", "fast_learning_fraction"]


@dataclass(frozen=True)
class Trait:
    """One parameter across people: a beta distribution over its range, or gamma if that is endless.

    `doubt` is a pilot's: the standard error of the mean as a share of `spread`, and its people.
    """

    parameter: Parameter
    mean: float
    spread: float
    source: str = "default"
    doubt: tuple[float, int] | None = None

    @property
    def room(self) -> float:
        """The distance to the nearer end of the range; a wider spread would pile people on it."""
        lower, upper = self.parameter.lower, self.parameter.upper
        return min(
            self.mean - lower, upper - min(self.mean, 1e300), (upper - lower) / math.sqrt(12)
        )

    def moved(self, mean: float, source: str) -> "Trait":
        trait = replace(self, mean=mean, source=source)
        return replace(trait, spread=min(trait.spread, trait.room))

    def at(self, quantiles: Floats) -> Floats:
        """Values by quantile, so that a person keeps their rank when the mean is moved."""
        span = self.parameter.upper - self.parameter.lower
        if math.isinf(self.mean) or self.spread <= 1e-7 * (span if span < math.inf else self.room):
            return np.full(len(quantiles), self.mean)
        if math.isinf(span):
            shape = (self.room / self.spread) ** 2
            return np.asarray(
                self.parameter.lower + gammaincinv(shape, quantiles) * self.room / shape
            )
        share = (self.mean - self.parameter.lower) / span
        weight = share * (1 - share) / (self.spread / span) ** 2 - 1
        shares = betaincinv(share * weight, (1 - share) * weight, quantiles)
        return np.asarray(self.parameter.lower + span * shares)


@dataclass(frozen=True)
class Population:
    """People who learn by one model."""

    model: Model
    traits: dict[str, Trait]
    noises: dict[str, Trait]

    @property
    def means(self) -> dict[str, float]:
        return {name: trait.mean for name, trait in self.traits.items()}

    def ranks(self, people: int, seed: int) -> pd.DataFrame:
        """Where each person stands in each trait and noise, from 0 to 1."""
        own = np.random.default_rng(seed).random((people, len(self.traits)))
        of_noises = np.random.default_rng([seed, 0, 1]).random((people, len(self.noises)))
        return pd.DataFrame(np.hstack([own, of_noises]), columns=[*self.traits, *self.noises])

    def draw(self, people: int, seed: int) -> pd.DataFrame:
        ranks, traits = self.ranks(people, seed), self.traits | self.noises
        drawn = pd.DataFrame(
            {name: trait.at(ranks[name].to_numpy()) for name, trait in traits.items()}
        )
        if self.model.exchangeable:
            # A fit calls the process that forgets sooner the fast one, so the truth must too.
            crossed = drawn["fast_retention"] > drawn["slow_retention"]
            drawn.loc[crossed, _SLOW + _FAST] = drawn.loc[crossed, _FAST + _SLOW].to_numpy()
        return drawn

    def shifted(self, name: str, difference: float) -> "Population":
        """A second group, whose mean of one parameter is larger by `difference`."""
        trait = self.traits[name]
        mean = trait.mean + difference
        if not trait.parameter.lower <= mean <= trait.parameter.upper:
            raise InputError(
                f"A difference of {difference:g} takes {name} from {trait.mean:g} to {mean:g}, "
                f"outside {trait.parameter.lower:g} to {trait.parameter.upper:g}. "
                "Give a smaller difference, or one of the other sign."
            )
        return replace(self, traits=self.traits | {name: trait.moved(mean, trait.source)})


@dataclass(frozen=True)
class Pilot:
    """What an earlier fit found: (mean, spread) by model and parameter, best model first."""

    found: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    best_model: str | None = None
    residual_sd: float | None = None
    doubts: dict[tuple[str, str], tuple[float, int]] = field(default_factory=dict)

    def trait(self, model: str, trait: Trait) -> Trait:
        """From this model's fit, else from another model with that parameter, else the default."""
        parameter = trait.parameter
        fitted = [other for other, name in self.found if name == parameter.name]
        if not fitted:
            return trait
        source = model if model in fitted else fitted[0]
        mean, spread = self.found[source, parameter.name]
        trait = trait if math.isnan(spread) else replace(trait, spread=spread)
        trait = replace(trait, doubt=self.doubts.get((source, parameter.name)))
        return trait.moved(mean, f"pilot ({source})")


def populations(
    models: Sequence[Model],
    pilot: Pilot,
    truth: Mapping[str, float],
    spread: Mapping[str, float],
    motor_noise: float | None,
    process_noise: float | None,
    sampled: bool = False,
    hand_unit: float = 1.0,
) -> dict[str, Population]:
    """One population for each model. Options beat the pilot, which beats the defaults."""
    known = [*parameters_of(models), *NOISES.values()]
    truth = dict(truth)
    for name, noise in (("motor_noise", motor_noise), ("process_noise", process_noise)):
        if noise is not None:
            if not 0 <= noise <= LARGEST_NOISE:
                flag = "--" + name.replace("_", "-")
                raise InputError(
                    f"{flag} must be from 0 to {LARGEST_NOISE:g} degrees, not {noise:g}."
                )
            truth[name] = noise
    check_values(truth, known)
    typical = {each.name: each.typical for each in known}
    check_values({name: typical.get(name, 0.0) for name in spread}, known)
    spread = {name: 0.0 for name in NOISES if name in truth} | dict(spread)

    def default(each: Parameter) -> Trait:
        unit = hand_unit if each.in_hand_units else 1.0
        if each.name not in NOISES:
            return Trait(each, unit * each.typical, unit * each.spread)
        if sampled:
            return Trait(each, unit * each.typical, unit * each.spread, "public data")
        if each.name == "motor_noise" and pilot.residual_sd is not None:
            return Trait(each, pilot.residual_sd, 0.0, "pilot's residuals")
        return Trait(each, unit * LEAST_SQUARES_NOISE[each.name], 0.0)

    result = {}
    for model in models:
        traits, noises = (
            {
                each.name: _with_options(pilot.trait(model.name, default(each)), truth, spread)
                for each in own
            }
            for own in (model.parameters, NOISES.values())
        )
        if model.exchangeable:
            _check_rates(traits)
        result[model.name] = Population(model, traits, noises)
    return result


def _with_options(trait: Trait, truth: Mapping[str, float], spread: Mapping[str, float]) -> Trait:
    name = trait.parameter.name
    if name in truth:
        trait = replace(trait.moved(truth[name], "option"), doubt=None)
    if name not in spread:
        return trait
    if not 0 <= spread[name] <= trait.room + 1e-12:
        raise InputError(
            f"With {name} at {trait.mean:g}, its spread must be from 0 to {trait.room:.3g} "
            f"to stay in range, not {spread[name]:g}. Change --spread or --truth."
        )
    return replace(trait, spread=spread[name], doubt=None)


def _check_rates(traits: Mapping[str, Trait]) -> None:
    if traits["fast_retention"].mean > traits["slow_retention"].mean:
        raise InputError(
            "fast_retention is above slow_retention, but the fast process is the one that "
            "forgets sooner. Swap the two in --truth."
        )
