"""The sparse network's settings. The defaults are the sparse example of Fig 2a."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from smtorch.models.visuomotor.settings import ReachSettings, familiarisation
from smtorch.settings import assumed, fitted, option, paper

Lesion = Literal["none", "product_tuned", "multi_posture", "every_posture", "posture_and_target"]

_LARGEST = 1e6  # Far past any use, and well short of overflow in a squared activity.


class SparseSettings(ReachSettings):
    neurons: int = paper(2000, "units of the code; 200 in Fig 6", ge=1)
    code: Literal["threshold_linear", "sigmoid", "tanh"] = paper(
        "threshold_linear", "the units' response; also sigmoid (Fig 2f) or tanh (Fig 6)"
    )
    threshold: float = paper(
        3.0, "input at which a unit starts to fire; -1 is the dense code", ge=-_LARGEST
    )
    threshold_sd: float = paper(
        0.0, "SD of the threshold over units; 0.1 in Fig 2d", ge=0, le=_LARGEST
    )
    sigmoid_slope: float = fitted(
        100.0, "slope of the sigmoid code; gentle ones do not learn", gt=0
    )
    trained: Literal["output", "input", "both"] = paper(
        "output", "the weights that learn: output (W) or, with the tanh code, input (J) or both"
    )
    learning_rate: float = paper(0.4, "rate of gradient descent", ge=0)
    effort_cost: float = paper(0.0, "weight of squared muscle activity in the cost", ge=0)
    mask: Literal["negative", "inactive", "none"] = assumed(
        "negative", "muscles that do not learn: those with negative drive, inactive ones, or none"
    )
    input_weight_sd: float = paper(1.0, "SD of the first J; Fig 6 prints 0", ge=0, le=_LARGEST)
    initial_weight_norm: float = paper(
        0.0, "SD of the first W, times the root of the number of units; 1 in Fig 6", ge=0
    )
    initial_drive: float = option(0.0, "every muscle's first drive; 1 is co-contracted", ge=0)
    lesion: Lesion = option(
        "none",
        "units removed first: those best fitted by a product, or that fire in several postures, "
        "in every posture, or in several postures and for several targets",
    )
    familiarisation_trials: int = familiarisation(5000)

    @model_validator(mode="after")
    def _variant_exists(self) -> Self:
        if self.code != "tanh" and self.trains_input:
            raise ValueError(
                f"model.trained={self.trained} needs the tanh code. Add model.code=tanh, "
                "or start from experiment=sparse_tanh_both."
            )
        usual = (0, SparseSettings.model_fields["threshold"].default)
        if self.code == "tanh" and (
            self.threshold not in usual or self.threshold_sd or self.lesion != "none"
        ):
            raise ValueError(
                "model.code=tanh has no threshold and no lesion. Leave out model.threshold, "
                "model.threshold_sd and model.lesion, or use model.code=sigmoid."
            )
        if self.trained == "input" and not (self.initial_weight_norm or self.initial_drive):
            raise ValueError(
                "model.trained=input keeps the output weights at zero, so nothing can be learned. "
                "Add model.initial_weight_norm=1."
            )
        return self

    @property
    def trains_input(self) -> bool:
        return self.trained != "output"

    @property
    def trains_output(self) -> bool:
        return self.trained != "input"

    @property
    def least_learning_drive(self) -> float:
        """The mask as one number: a muscle learns when its drive is at least this."""
        just_above_zero = float(np.finfo(self.dtype).tiny)
        return {"negative": 0.0, "inactive": just_above_zero, "none": -np.inf}[self.mask]
