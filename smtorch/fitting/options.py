"""The choices of one fit, other than how its files are read."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, AllowInfNan, field_validator, model_validator

from smtorch.errors import InputError, suggest
from smtorch.settings import Settings, assumed, option, paper

FEWEST_DRAWS = 39  # with fewer, even the extreme draws do not span 95%

METHODS = ("least_squares", "likelihood", "hierarchical")


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise ValueError("it should be a number")
    return value


# Two terms are switched off by an infinite value.
MaybeInfinite = Annotated[float, AllowInfNan(), AfterValidator(_a_number)]


class FitOptions(Settings):
    prefix: ClassVar[str] = ""

    models: Sequence[str] = option([], "the models to fit; none means all that the design supports")
    method: str = option("least_squares", "how parameters are estimated")
    terms: Literal["auto", "none"] | None = option(None, "whether to try the terms")
    priors: Mapping[str, tuple[float, float]] = option({}, "central 95% intervals of priors")
    sweeps: int = assumed(2048, "the cap on sampling", ge=128, le=1_000_000)
    fix: Mapping[str, MaybeInfinite] = option({}, "parameters held at a value")
    pool: bool = option(False, "one parameter set for everyone")
    outlier_limit: float | None = option(None, "mask reaches this far from the target", gt=0)
    subtract_baseline: bool = option(False, "subtract each target's mean before the perturbation")
    starts: int = assumed(8, "seeded starts per fit", ge=1, le=10_000)
    bootstrap: int = paper(200, "bootstrap draws; 0 skips them", ge=0, le=100_000)
    seed: int = option(0, "decides the starts and the draws", ge=0)

    @field_validator("models", mode="before")
    @classmethod
    def _one_or_many(cls, models: Any) -> Any:
        return [models] if isinstance(models, str) else models

    @field_validator("bootstrap")
    @classmethod
    def _enough_draws(cls, draws: int) -> int:
        if 0 < draws < FEWEST_DRAWS:
            raise ValueError(f"a 95% interval needs at least {FEWEST_DRAWS} draws; 0 skips them")
        return draws

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}")
        return method

    @model_validator(mode="after")
    def _suits_the_method(self) -> "FitOptions":
        if self.pool and self.sampled:
            raise InputError(
                "--pool is for least squares. For parameters of the whole group, use "
                "--method hierarchical without --pool: summary.csv then holds the population."
            )
        if self.priors and not self.sampled:
            raise InputError(
                "Least squares has no priors. Add --method hierarchical, or drop --prior."
            )
        return self

    @property
    def sampled(self) -> bool:
        return self.method != "least_squares"

    @property
    def tries_terms(self) -> bool:
        return self.terms == "auto" if self.terms else self.sampled
