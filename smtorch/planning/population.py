"""The truth that people are simulated from: each parameter's mean and spread, and the noise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from smtorch.errors import InputError
from smtorch.fitting.behaviour.catalogue import check_values
from smtorch.fitting.behaviour.definition import Model, Parameter
from smtorch.fitting.behaviour.schedule import Floats

# Assumed.
MOTOR_NOISE = 3.0
PROCESS_NOISE = 0.2
LARGEST_NOISE = 90.0
_SLOW = ["slow_retention", "slow_learning_fraction"]
_FAST = ["fast_retention", "fast_learning_fraction"]


@dataclass(frozen=True)
class Trait:
    """One parameter across people: a beta distribution over the parameter's range."""

    parameter: Parameter
    mean: float
    spread: float
    source: str = "default"

    @property
    def room(self) -> float:
        """The distance to the nearer end of the range; a wider spread would pile people on it."""
        lower, upper = self.parameter.lower, self.parameter.upper
        return min(self.mean - lower, upper - self.mean, (upper - lower) / math.sqrt(12))

    def moved(self, mean: float, source: str) -> "Trait":
        trait = replace(self, mean=mean, source=source)
        return replace(trait, spread=min(trait.spread, trait.room))

    def at(self, quantiles: Floats) -> Floats:
        """Values by quantile, so that a person keeps their rank when the mean is moved."""
        span = self.parameter.upper - self.parameter.lower
        if self.spread < 1e-7 * span:
            return np.full(len(quantiles), self.mean)
        share = (self.mean - self.parameter.lower) / span
        weight = share * (1 - share) / (self.spread / span) ** 2 - 1
        shares = betaincinv(share * weight, (1 - share) * weight, quantiles)
        return np.asarray(self.parameter.lower + span * shares)


@dataclass(frozen=True)
class Population:
    """People who learn by one model. Noise is a standard deviation in degrees."""

    model: Model
    traits: dict[str, Trait]
    motor_noise: float
    process_noise: float

    @property
    def means(self) -> dict[str, float]:
        return {name: trait.mean for name, trait in self.traits.items()}

    def draw(self, people: int, seed: int) -> pd.DataFrame:
        quantiles = np.random.default_rng(seed).random((people, len(self.traits)))
        pairs = zip(self.traits.items(), quantiles.T, strict=True)
        drawn = pd.DataFrame({name: trait.at(own) for (name, trait), own in pairs})
        if "fast_retention" in drawn:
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

    def trait(self, model: str, parameter: Parameter) -> Trait:
        """From this model's fit, else from another model with that parameter, else the default."""
        trait = Trait(parameter, parameter.typical, parameter.spread)
        fitted = [other for other, name in self.found if name == parameter.name]
        if not fitted:
            return trait
        source = model if model in fitted else fitted[0]
        mean, spread = self.found[source, parameter.name]
        trait = trait if math.isnan(spread) else replace(trait, spread=spread)
        return trait.moved(mean, f"pilot ({source})")


def populations(
    models: Sequence[Model],
    pilot: Pilot,
    truth: Mapping[str, float],
    spread: Mapping[str, float],
    motor_noise: float | None,
    process_noise: float | None,
) -> dict[str, Population]:
    """One population for each model. Options beat the pilot, which beats the defaults."""
    check_values(truth, models)
    known = {each.name: each.typical for model in models for each in model.parameters}
    check_values({name: known.get(name, 0.0) for name in spread}, models)
    if motor_noise is None:
        motor_noise = MOTOR_NOISE if pilot.residual_sd is None else pilot.residual_sd
    if process_noise is None:
        process_noise = PROCESS_NOISE
    for flag, noise in (("--motor-noise", motor_noise), ("--process-noise", process_noise)):
        if not 0 <= noise <= LARGEST_NOISE:
            raise InputError(f"{flag} must be from 0 to {LARGEST_NOISE:g} degrees, not {noise:g}.")
    result = {}
    for model in models:
        traits = {
            each.name: _with_options(pilot.trait(model.name, each), truth, spread)
            for each in model.parameters
        }
        _check_rates(traits)
        result[model.name] = Population(model, traits, motor_noise, process_noise)
    return result


def _with_options(trait: Trait, truth: Mapping[str, float], spread: Mapping[str, float]) -> Trait:
    name = trait.parameter.name
    if name in truth:
        trait = trait.moved(truth[name], "option")
    if name not in spread:
        return trait
    if not 0 <= spread[name] <= trait.room + 1e-12:
        raise InputError(
            f"With {name} at {trait.mean:g}, its spread must be from 0 to {trait.room:.3g} "
            f"to stay in range, not {spread[name]:g}. Change --spread or --truth."
        )
    return replace(trait, spread=spread[name])


def _check_rates(traits: Mapping[str, Trait]) -> None:
    if "fast_retention" in traits and traits["fast_retention"].mean > traits["slow_retention"].mean:
        raise InputError(
            "fast_retention is above slow_retention, but the fast process is the one that "
            "forgets sooner. Swap the two in --truth."
        )
