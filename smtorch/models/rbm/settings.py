"""The RBM's settings. The paper gives the sizes, but no learning constant."""

from typing import Literal

from smtorch.models.base import ModelSettings
from smtorch.settings import assumed, option, paper


class RBMSettings(ModelSettings):
    neurons: int = paper(250, "hidden units", ge=1)
    learning_rate: float = assumed(0.05, "rate of contrastive divergence", gt=0)
    batch_size: int = assumed(260, "patterns per update, reshuffled each epoch", ge=1)
    momentum: float = assumed(0.9, "share of the last update that is kept", ge=0, lt=1)
    initial_momentum: float = assumed(0.5, "the same in the first five epochs", ge=0, lt=1)
    weight_decay: float = assumed(2e-4, "pull of the weights towards zero", ge=0)
    initial_weight_sd: float = assumed(0.1, "SD of the first weights", ge=0)
    sample_visible: bool = assumed(False, "make the reconstruction binary too")
    sparsity_cost: float = option(0.0, "pull of mean activity towards its target", ge=0)
    sparsity_target: float = option(0.1, "that target", gt=0, lt=1)
    readout: Literal["closed_form", "iterated"] = option(
        "closed_form", "take the delta-rule steps all at once, or one by one"
    )
    readout_steps: int = assumed(3000, "batch steps of the delta rule", ge=1)
    dtype: Literal["float32", "float64"] = option("float32", "precision of the weights")

    def momentum_at(self, epoch: int) -> float:
        return self.initial_momentum if epoch < 5 else self.momentum
