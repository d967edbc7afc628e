"""The rotation network's settings."""

from typing import Literal

from smtorch.models.base import ModelSettings
from smtorch.settings import assumed, option, paper


class RotationSettings(ModelSettings):
    neurons: int = paper(15, "units, with evenly spaced preferred directions", ge=3)
    tuning: Literal["narrow", "cosine", "bimodal", "mixed"] = paper(
        "narrow", "one Gaussian, a cosine, two opposite Gaussians, or the last two side by side"
    )
    tuning_width: float = paper(23.0, "SD of narrow tuning, degrees", ge=0.01, le=360)
    tuning_offset: float = paper(0.0, "constant added to every tuning curve", ge=-100, le=100)
    bimodal_width: float = paper(34.0, "SD of each bimodal peak, degrees", ge=0.01, le=360)
    bimodal_ratio: float = paper(1.7, "the main bimodal peak over the opposite one", ge=1)
    bimodal_peak: float = assumed(1.0, "height of the main peak; a cosine's is 1", gt=0, le=100)
    cosine_share: float = paper(0.2, "share of cosine units under mixed tuning", ge=0, le=1)
    plasticity: Literal["weights", "preferred_directions"] = paper(
        "weights", "what learning changes"
    )
    learning_fraction: float = assumed(
        0.2, "share of the error that one trial removes at its own target", ge=0
    )
    retention: float = option(1.0, "share of what was learned that outlasts a trial", ge=0, le=1)
    output_noise: float = paper(0.05, "SD per axis, as a share of the reach's length", ge=0)
    noise_drives_learning: bool = assumed(True, "learn from the noisy reach, not the planned one")
    recorded_trials: int | None = option(
        None, "trials per run in trials.csv; by default all, unless the run is very long", ge=1
    )
