"""The choices of one fit, other than how its files are read."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pydantic import field_validator

from smtorch.settings import Settings, assumed, option, paper

FEWEST_DRAWS = 39  # with fewer, even the extreme draws do not span 95%


class FitOptions(Settings):
    prefix: ClassVar[str] = ""

    models: Sequence[str] = option([], "the models to fit; none means all that the design supports")
    fix: Mapping[str, float] = option({}, "parameters held at a value")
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
