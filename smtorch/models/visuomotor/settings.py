"""The settings that a network needs for the reaching experiment, and its paper lacks."""

from typing import ClassVar

from smtorch.models.base import ModelSettings
from smtorch.settings import assumed, option

ONLY = "on visuomotor_rotation: "


def familiarisation(trials: int) -> int:
    return assumed(trials, f"{ONLY}unperturbed reaches before the first trial", ge=0)


class ReachSettings(ModelSettings):
    reaching_only: ClassVar[tuple[str, ...]] = (
        "output_noise",
        "noise_drives_learning",
        "recorded_trials",
        "familiarisation_trials",
    )

    output_noise: float = option(0.0, f"{ONLY}SD per axis, as a share of the reach's length", ge=0)
    noise_drives_learning: bool = assumed(
        True, f"{ONLY}learn from the noisy reach, not the planned one"
    )
    recorded_trials: int | None = option(
        None, f"{ONLY}trials per run in trials.csv; by default all, unless very many", ge=1
    )
    familiarisation_trials: int = familiarisation(2000)
