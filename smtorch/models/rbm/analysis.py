"""Motor error and gain modulation of one network, as tables and numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch
from scipy.special import expit

from smtorch.models.rbm import readout
from smtorch.models.rbm.settings import Saturation
from smtorch.tasks.gain_field import (
    MOTOR_GRID,
    POSTURAL_VARIABLES,
    POSTURES,
    RETINAL_TARGETS,
    RETINAL_UNITS,
    GainField,
)

GMI_COLUMNS = tuple("gmi_" + variable.replace(" ", "_") for variable in POSTURAL_VARIABLES)
# How the names of the motor errors spell each source of features, and each decoder.
SOURCES = {"trained RBM": "", "untrained RBM": "untrained_", "raw input": "raw_input_"}
DECODERS = {"centre of mass": "motor", "peak": "peak"}
PATTERN_SETS = {"training": "", "held-out": "heldout_"}
PAPER_BOUND = 4  # Degrees of motor error.
PAPER_SHARES = {"saturated": 0.10, "none": 0.09, "eye": 0.26, "hand": 0.19, "both": 0.34}
GMI_THRESHOLD = 0.5  # The paper's. The four limits below are ours.
SATURATED_MEAN = 0.9
SILENT_PEAK = 0.1
VISUAL_PEAK = 0.2
VISUAL_CONTRAST = 0.5
READOUT_STEPS = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)  # Those that the figure shows.

Features = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Network:
    task: GainField
    patterns: np.ndarray
    weights: np.ndarray
    visible_bias: np.ndarray
    hidden_bias: np.ndarray
    readout_weights: np.ndarray
    others_at_best: bool = True  # As the paper says. Otherwise they rest at 0 degrees.
    saturation: Saturation = "best_posture"

    def hidden(self, patterns: np.ndarray) -> np.ndarray:
        return expit(self.task.encode(patterns) @ self.weights + self.hidden_bias)

    def untrained(self, weights: np.ndarray) -> "Network":
        biases = {"visible_bias": 0 * self.visible_bias, "hidden_bias": 0 * self.hidden_bias}
        return replace(self, weights=weights, **biases)

    def fields(self, *variables: int) -> np.ndarray:
        """Activity as `variables` run over POSTURES, with the others at each unit's best.

        The axes are one per variable, then the retinal target, then the unit. Activity rises
        with the summed input, so each variable's best value is that of its largest input.
        """
        posture_weights = self.weights[RETINAL_UNITS:].reshape(4, -1, self.weights.shape[1])
        postural = self.task.posture_code(POSTURES) @ posture_weights
        retinal = self.task.retina_code(RETINAL_TARGETS) @ self.weights[:RETINAL_UNITS]
        held = postural.max(axis=1) if self.others_at_best else postural[:, POSTURES.size // 2]
        total = retinal + self.hidden_bias + held.sum(axis=0)
        for variable in reversed(variables):
            change = postural[variable] - held[variable]
            total = total + np.expand_dims(change, tuple(range(1, total.ndim)))
        return expit(total)


def _contrast(values: np.ndarray) -> np.ndarray:
    """1 - min / max down the first axis; 0 for a unit that is never active."""
    most = values.max(axis=0)
    return 1 - np.divide(values.min(axis=0), most, out=np.ones_like(most), where=most > 0)


def gain_modulation(network: Network) -> np.ndarray:
    """The gain modulation index, shaped (4 postural variables, units)."""
    return np.array([_contrast(network.fields(variable).sum(axis=1)) for variable in range(4)])


def unit_table(network: Network) -> pd.DataFrame:
    gmi, activity = gain_modulation(network), network.hidden(network.patterns)
    eye, hand = gmi.reshape(2, 2, -1).max(axis=1) > GMI_THRESHOLD
    field = network.fields()
    judged = field if network.saturation == "best_posture" else activity
    saturated = judged.mean(axis=0) > SATURATED_MEAN
    visual = (field.max(axis=0) > VISUAL_PEAK) & (_contrast(field) > VISUAL_CONTRAST)
    kind = np.select(
        [saturated, eye & hand, eye, hand], ["saturated", "both", "eye", "hand"], "none"
    )
    return pd.DataFrame(
        {
            **dict(zip(GMI_COLUMNS, gmi, strict=True)),
            "mean_activity": activity.mean(axis=0),
            "class": kind,
            "silent": activity.max(axis=0) <= SILENT_PEAK,
            "visual": visual,
            "gain_field": visual & (eye | hand) & ~saturated,
            "best_posture_activity": field.mean(axis=0),
        }
    )


def class_shares(units: pd.DataFrame) -> pd.DataFrame:
    """The share of each class, as mean and SD over runs, beside the paper's."""
    shares = pd.crosstab(units["run"], units["class"], normalize="index")
    shares = shares.reindex(columns=list(PAPER_SHARES), fill_value=0.0)
    table = {"share": shares.mean(), "sd": shares.std(), "paper": pd.Series(PAPER_SHARES)}
    return pd.DataFrame(table).rename_axis("class").reset_index()


def centre_of_mass(maps: np.ndarray) -> np.ndarray:
    # Negative outputs stay: clipping them would stop the side lobes from cancelling.
    return maps @ MOTOR_GRID / maps.sum(axis=-1, keepdims=True)


def peak(maps: np.ndarray) -> np.ndarray:
    return MOTOR_GRID[maps.argmax(axis=-1)]


def _solve_readout(network: Network, features: Features) -> readout.Solution:
    pair = features(network.patterns), network.task.motor_map(network.patterns)
    return readout.Solution(*(readout.centred(torch.from_numpy(values)) for values in pair))


def fit_readout(network: Network, features: Features, steps: int) -> np.ndarray:
    return _solve_readout(network, features).weights(steps).numpy()


def produced_maps(
    network: Network, features: Features, weights: np.ndarray, patterns: np.ndarray
) -> np.ndarray:
    inputs = features(patterns) - features(network.patterns).mean(axis=0)
    return inputs @ weights + network.task.motor_map(network.patterns).mean(axis=0)


def motor_errors(
    network: Network, features: Features, weights: np.ndarray, heldout: np.ndarray
) -> dict[str, float]:
    errors = {}
    for prefix, patterns in (("", network.patterns), ("heldout_", heldout)):
        maps = produced_maps(network, features, weights, patterns)
        for name, decode in (("motor", centre_of_mass), ("peak", peak)):
            miss = decode(maps) - network.task.motor_target(patterns)
            errors[f"{prefix}{name}_error_deg"] = float(np.hypot(*miss.T).mean())
    return errors


def _codes(network: Network, untrained: Network) -> dict[str, Features]:
    features = network.hidden, untrained.hidden, network.task.encode
    return dict(zip(SOURCES, features, strict=True))


def errors_by_steps(
    network: Network, initial_weights: np.ndarray, heldout: np.ndarray, counts: Iterable[int]
) -> pd.DataFrame:
    """The motor errors of the learned code and both controls, after each count of readout steps."""
    rows, counts = [], sorted(set(counts))
    for source, features in _codes(network, network.untrained(initial_weights)).items():
        solution = _solve_readout(network, features)
        for steps in counts:
            errors = motor_errors(network, features, solution.weights(steps).numpy(), heldout)
            rows.append({"features": source, "steps": steps, **errors})
    return pd.DataFrame(rows)


def early_steps(readout_steps: int) -> int:
    """When the head start is measured: after a tenth of the readout's steps."""
    return max(1, readout_steps // 10)


def reconstruction_error(network: Network) -> float:
    """Mean squared error of a reconstruction from probabilities, with no sampling."""
    rebuilt = expit(network.hidden(network.patterns) @ network.weights.T + network.visible_bias)
    return float(np.mean((rebuilt - network.task.encode(network.patterns)) ** 2))


def has_run_away(network: Network) -> bool:
    """Nearly every activity is stuck at 0 or 1, and the mean input would reconstruct better."""
    stuck = np.abs(network.hidden(network.patterns) - 0.5) > 0.499
    variance = network.task.encode(network.patterns).var(axis=0).mean()
    return stuck.mean() > 0.9 and reconstruction_error(network) > variance


def measure(
    network: Network, initial_weights: np.ndarray, heldout: np.ndarray, readout_steps: int
) -> dict[str, float]:
    """Every metric, with the two controls: the untrained RBM and the raw input."""
    untrained = network.untrained(initial_weights)
    results = motor_errors(network, network.hidden, network.readout_weights, heldout)
    for control, features in (("untrained", untrained.hidden), ("raw_input", network.task.encode)):
        weights = fit_readout(network, features, readout_steps)
        errors = motor_errors(network, features, weights, heldout)
        results |= {f"{control}_{name}": error for name, error in errors.items()}
    for source, code in _codes(network, untrained).items():
        weights = fit_readout(network, code, early_steps(readout_steps))
        early = motor_errors(network, code, weights, heldout[:1])
        results[f"{SOURCES[source]}early_peak_error_deg"] = early["peak_error_deg"]
    units = unit_table(network)
    flags = {kind: units["class"] == kind for kind in PAPER_SHARES}
    flags["modulated"] = units["class"].isin(["eye", "hand", "both"])
    flags |= {kind: units[kind] for kind in ("silent", "visual", "gain_field")}
    flags["training_saturated"] = units["mean_activity"] > SATURATED_MEAN
    flags["untrained_gain_field"] = unit_table(untrained)["gain_field"]
    results |= {f"{kind}_share": float(flag.mean()) for kind, flag in flags.items()}
    results["reconstruction_error"] = reconstruction_error(network)
    results["untrained_reconstruction_error"] = reconstruction_error(untrained)
    return results
