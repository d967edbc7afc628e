"""Receptive fields and motor maps: the examples that the figures show, and their shapes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from smtorch.models.rbm.analysis import (
    GMI_COLUMNS,
    Network,
    centre_of_mass,
    peak,
    produced_maps,
    unit_table,
)
from smtorch.tasks.gain_field import POSTURAL_VARIABLES, POSTURES, RETINAL_TARGETS

EYE_X, HAND_X = 0, 2
SHOWN_POSTURES = (0, 6, 12)  # -18, 0 and 18 degrees


def _example(network: Network, *variables: int, taken: Iterable[int] = ()) -> pd.DataFrame:
    """The field of the visual unit that `variables` modulate most, in long form.

    A unit that is `taken` by another figure comes last.
    """
    units = unit_table(network)
    score = units[[GMI_COLUMNS[variable] for variable in variables]].min(axis=1)
    # A GMI is below 1, so it only ranks units that are otherwise alike.
    unit = int((score + units["visual"] - 2 * units.index.isin(list(taken))).idxmax())
    fields = network.fields(*variables)[..., unit]
    panels = [
        pd.DataFrame(
            {
                "unit": unit,
                "visual": units["visual"][unit],
                "gmi": score[unit],
                **{POSTURAL_VARIABLES[v]: POSTURES[i] for v, i in zip(variables, at, strict=True)},
                "x": RETINAL_TARGETS[:, 0],
                "y": RETINAL_TARGETS[:, 1],
                "activity": fields[at],
            }
        )
        for at in np.ndindex(fields.shape[:-1])
        if all(index in SHOWN_POSTURES for index in at)
    ]
    return pd.concat(panels, ignore_index=True)


def single_fields(network: Network) -> pd.DataFrame:
    """The paper's Fig 5: one unit across eye positions, and one across hand positions."""
    eye = _example(network, EYE_X)
    return pd.concat([eye, _example(network, HAND_X, taken=eye["unit"])], ignore_index=True)


def combined_field(network: Network) -> pd.DataFrame:
    """The paper's Fig 6: a third unit across both."""
    return _example(network, EYE_X, HAND_X, taken=single_fields(network)["unit"])


def product_and_sum(field: np.ndarray) -> tuple[float, float]:
    """The share of a table's variance that its best product, and its best sum, of a row term and
    a column term explain."""
    total = np.sum((field - field.mean()) ** 2)
    off_product = np.sum(np.linalg.svd(field, compute_uv=False)[1:] ** 2)
    additive = field.mean(axis=0) + field.mean(axis=1, keepdims=True) - field.mean()
    return 1 - off_product / total, 1 - np.sum((field - additive) ** 2) / total


def centroid_shift(field: np.ndarray, axis: int) -> float:
    """Degrees on the retina per degree of posture: 0 for a retinotopic field."""
    centroids = field @ RETINAL_TARGETS[:, axis] / field.sum(axis=1)
    return abs(np.polyfit(POSTURES, centroids, 1)[0])


def field_shapes(network: Network) -> dict[str, float]:
    """Medians over the gain-field units, each along its strongest variable, and the examples."""
    units, fields = unit_table(network), [network.fields(variable) for variable in range(4)]
    strongest = units[list(GMI_COLUMNS)].to_numpy().argmax(axis=1)
    rows = []
    for unit in np.flatnonzero(units["gain_field"]):
        field = fields[strongest[unit]][..., unit]
        rows.append((*product_and_sum(field), centroid_shift(field, strongest[unit] % 2)))
    shapes = pd.DataFrame(
        rows, columns=["product_r_squared", "sum_r_squared", "centroid_shift"], dtype=float
    )
    results = shapes.median().to_dict()
    for name, variable in (("eye", EYE_X), ("hand", HAND_X)):
        example = _example(network, variable)
        peaks = example.groupby(POSTURAL_VARIABLES[variable])["activity"].max().to_numpy()
        results[f"{name}_example_gmi"] = example["gmi"][0] * example["visual"][0]
        results[f"{name}_example_is_monotone"] = np.prod(np.diff(peaks)) > 0
    combined = combined_field(network)
    return results | {"combined_example_gmi": combined["gmi"][0] * combined["visual"][0]}


@dataclass(frozen=True)
class MotorMap:
    kind: str
    wanted: np.ndarray
    produced: np.ndarray
    positions: dict[str, np.ndarray]


def example_maps(network: Network, heldout: np.ndarray) -> list[MotorMap]:
    """The first two training and held-out patterns, unselected."""
    examples = []
    for kind, patterns in (("training", network.patterns[:2]), ("held-out", heldout[:2])):
        maps = produced_maps(network, network.hidden, network.readout_weights, patterns)
        for pattern, produced in zip(patterns, maps, strict=True):
            positions = {
                "target": network.task.motor_target(pattern),
                "centre of mass": centre_of_mass(produced),
                "peak": peak(produced),
            }
            examples.append(MotorMap(kind, network.task.motor_map(pattern), produced, positions))
    return examples
