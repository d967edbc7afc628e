"""The RBM's settings. The paper gives the sizes, but no learning constant."""

from typing import Any, ClassVar, Literal

from pydantic import model_validator

from smtorch.models.visuomotor.settings import ONLY, ReachSettings
from smtorch.settings import assumed, fitted, option, paper

Saturation = Literal["best_posture", "training"]

# Every key of a checkpoint or config.yaml from before `saturation` was a setting.
_FIRST_KEYS = {
    *("neurons", "learning_rate", "batch_size", "momentum", "initial_momentum", "weight_decay"),
    *("initial_weight_sd", "sample_visible", "sparsity_cost", "sparsity_target", "readout"),
    *("readout_steps", "dtype"),
}


class RBMSettings(ReachSettings):
    # What work that was stored under the first defaults keeps.
    former_defaults: ClassVar[dict[str, Any]] = {
        "learning_rate": 0.05,
        "batch_size": 260,
        "readout_steps": 3000,
        "saturation": "training",
    }

    reaching_only: ClassVar[tuple[str, ...]] = (
        *ReachSettings.reaching_only,
        *("learning_fraction", "code_epochs", "shared_code"),
    )

    neurons: int = paper(250, "hidden units", ge=1)
    learning_rate: float = fitted(0.2, "rate of contrastive divergence", gt=0)
    batch_size: int = fitted(40, "patterns per update, reshuffled each epoch", ge=1)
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
    readout_steps: int = fitted(30_000, "batch steps of the delta rule", ge=1)
    saturation: Saturation = fitted(
        "best_posture",
        "where a saturated unit's mean activity exceeds 0.9: over the targets at its best "
        "posture, or over the training patterns",
    )
    learning_fraction: float = assumed(
        0.2, f"{ONLY}share of the error that one trial removes at an average target", ge=0
    )
    code_epochs: int = paper(3000, f"{ONLY}epochs of gain_field that train the code first", ge=1)
    shared_code: bool = option(True, f"{ONLY}train one code for all the runs, not one each")
    dtype: Literal["float32", "float64"] = option("float32", "precision of the weights")

    @model_validator(mode="before")
    @classmethod
    def _keep_a_stored_measure(cls, values: dict[str, Any]) -> dict[str, Any]:
        stored = values.keys() >= _FIRST_KEYS
        return {"saturation": cls.former_defaults["saturation"], **values} if stored else values

    @property
    def readout_length(self) -> int:
        """The positions that the readout's training takes."""
        return self.readout_steps if self.readout == "iterated" else 1

    def momentum_at(self, epoch: int) -> float:
        return self.initial_momentum if epoch < 5 else self.momentum
