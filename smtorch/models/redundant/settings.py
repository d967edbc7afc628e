"""The redundant network's settings. The variants combine freely."""

from typing import Literal, Self

from pydantic import model_validator

from smtorch.models.visuomotor.settings import ReachSettings
from smtorch.settings import assumed, option, paper


class RedundantSettings(ReachSettings):
    neurons: int = assumed(100, "neurons, N", ge=1)
    learning_rate: float = paper(0.2, "B, which the update multiplies by N", gt=0)
    decoder: Literal["homogeneous", "gaussian", "bimodal", "adaptable", "even"] = paper(
        "homogeneous", "homogeneous, gaussian, bimodal, adaptable or (ours) even"
    )
    decoder_variance: float | None = assumed(
        None,
        "variance of each entry of N Z; by default 1/2, but 1 if the decoder is adaptable or the "
        "outputs are not two, and 2 / muscles with muscles",
        gt=0,
    )
    decoder_learning_rate: float = paper(0.1, "B_Z of the adaptable decoder", ge=0)
    bimodal_offset: float = assumed(0.47, "m, which parts the bimodal clusters", ge=0, le=0.5)
    initial_weight_sd: float = assumed(0.0, "SD of the first weights", ge=0)
    activity_noise: float = option(0.0, "SD of the noise in each neuron's activity", ge=0)
    plasticity_noise: float = option(0.0, "SD of each weight's drift per trial", ge=0)
    decay: float = option(0.0, "share of each weight that is lost per trial", ge=0, lt=1)
    input_concentration: float | None = option(
        None, "kappa of tuned inputs; without it the input is the target", gt=0
    )
    input_units: int = paper(100, "tuned input units", ge=3)
    recurrent_learning_rate: float = option(0.0, "B_M; above 0 it adds recurrence", ge=0)
    saturation: float | None = option(None, "c, the bound on activity", gt=0)
    muscles: int = option(0, "evenly spaced muscles that only pull; 0 for none", ge=0)
    rule: Literal["gradient", "weight_perturbation", "node_perturbation"] = paper(
        "gradient", "gradient, weight_perturbation or node_perturbation"
    )
    search_sd: float = assumed(0.01, "sigma, the size of those two rules' trial changes", gt=0)

    @model_validator(mode="after")
    def _check_variants(self) -> Self:
        if self.muscles in (1, 2):
            raise ValueError(
                f"model.muscles={self.muscles} cannot pull in every direction. "
                "Use 3 or more, or 0 for none."
            )
        for name, used, needs in (
            ("decoder_learning_rate", self.decoder == "adaptable", "decoder=adaptable"),
            ("bimodal_offset", self.decoder == "bimodal", "decoder=bimodal"),
            ("input_units", self.input_concentration is not None, "input_concentration=2"),
            ("search_sd", self.rule != "gradient", "rule=node_perturbation"),
        ):
            if not used and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(
                    f"model.{name}={getattr(self, name)} has no effect on this network. "
                    f"Leave it out, or choose its variant, as with model.{needs}."
                )
        return self

    @property
    def decoder_rate(self) -> float:
        return self.decoder_learning_rate if self.decoder == "adaptable" else 0.0

    @property
    def fixed_linear(self) -> bool:
        """Whether this is the network that the paper solves analytically."""
        nonlinear = self.saturation or self.muscles or self.recurrent_learning_rate
        return self.rule == "gradient" and not (self.decoder_rate or nonlinear)

    @property
    def has_floor(self) -> bool:
        """Whether noise or decay keeps the error from reaching zero."""
        return bool(self.activity_noise or self.plasticity_noise or self.decay)
