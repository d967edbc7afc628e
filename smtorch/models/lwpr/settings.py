"""The network's settings: those of the LWPR estimator, with the paper's values as defaults."""

from typing import Any, Literal, Self

from pydantic import model_validator

from smtorch.models.visuomotor.settings import ReachSettings
from smtorch.settings import assumed, option, paper

# The defaults on visuomotor_rotation. The forgetting factor was chosen by fit: with the usual
# one, what familiarisation taught outweighs each new error, and the network hardly adapts.
ON_REACHES: dict[str, Any] = {"neurons": 24, "init_lambda": 0.95, "final_lambda": 0.95}


class LWPRSettings(ReachSettings):
    neurons: int = paper(100, "receptive fields per output at the start, on a square grid", ge=0)
    fixed_centres: bool = paper(True, "neither add nor prune fields")
    init_D: float = paper(15.0, "first metric; the radius is its inverse square root", gt=0)
    init_alpha: float = paper(10.0, "first learning rate of the metric", ge=0)
    update_D: bool = paper(True, "learn the widths; false freezes them")
    diag_only: bool = paper(False, "keep each field's axes along those of the inputs")
    transient_multiplier: bool = paper(False, "slow the metric while a field's fit settles")
    kernel: Literal["Gaussian", "Bisquare"] = paper("Gaussian", "shape of a field")
    penalty: float = assumed(1e-6, "cost of narrow fields", ge=0)
    meta: bool = assumed(False, "learn the metric's learning rates")
    meta_rate: float = assumed(250.0, "how fast they are learnt", ge=0)
    init_lambda: float = assumed(0.999, "first forgetting factor", ge=0, le=1)
    final_lambda: float = assumed(0.99999, "its limit", ge=0, le=1)
    tau_lambda: float = assumed(0.9999, "share of the gap that each sample leaves", ge=0, le=1)
    init_S2: float = assumed(1e-10, "first summed squared score of a projection", ge=1e-100)
    w_gen: float = option(0.1, "add a field where none is more active than this", ge=0, le=1)
    w_prune: float = option(1.0, "of two fields more active than this, drop one", ge=0, le=1)
    max_fields: int = option(500, "the most fields that an output may grow", ge=1)
    dtype: Literal["float64"] = option("float64", "precision; the algorithm needs float64")

    @model_validator(mode="after")
    def _fields_can_be_placed(self) -> Self:
        if self.capacity == 0:
            raise ValueError(
                "With model.neurons=0 fields must grow. Set model.fixed_centres=false."
            )
        if self.neurons > self.capacity:
            raise ValueError(f"Raise model.max_fields to model.neurons={self.neurons} or more.")
        return self

    @property
    def capacity(self) -> int:
        return self.neurons if self.fixed_centres else self.max_fields

    def of_estimator(self) -> dict[str, Any]:
        ours = {"neurons", "dtype", *self.reaching_only}
        return self.model_dump(exclude=ours) | {"max_fields": self.capacity}
