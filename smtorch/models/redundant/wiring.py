"""What surrounds the learned weights: the input code, the decoder and the muscles."""

import numpy as np

from smtorch.draws import Draws
from smtorch.errors import InputError
from smtorch.models.redundant.settings import RedundantSettings
from smtorch.tasks.directions import evenly_spaced, unit_vectors


def check_fit(settings: RedundantSettings, outputs: int) -> None:
    """Refuse the variants that have no meaning with this many outputs."""
    planar = {
        "model.decoder=bimodal": settings.decoder == "bimodal",
        "model.muscles": settings.muscles,
        "model.input_concentration": settings.input_concentration,
    }
    for setting, chosen in planar.items():
        if chosen and outputs != 2:
            raise InputError(
                f"{setting} is defined in the plane only, and task.outputs={outputs}. "
                "Leave it out, or set task.outputs=2."
            )
    if settings.decoder == "bimodal" and settings.muscles:
        raise InputError(
            "model.decoder=bimodal drives two outputs, not muscles. Use model.decoder=gaussian."
        )
    fewest = 2 * ((settings.muscles or outputs) // 2) + 1
    if settings.decoder == "even" and settings.neurons < fewest:
        raise InputError(
            f"model.decoder=even needs at least {fewest} neurons here, and "
            f"model.neurons={settings.neurons}. Add neurons, or choose another decoder."
        )


def input_count(settings: RedundantSettings, outputs: int) -> int:
    return settings.input_units if settings.input_concentration else outputs


def noise_shapes(settings: RedundantSettings, outputs: int) -> dict[str, tuple[int, ...]]:
    """One trial's draws from each stream that is in use."""
    nodes, weights = (settings.neurons,), (input_count(settings, outputs), settings.neurons)
    search = weights if settings.rule == "weight_perturbation" else nodes
    streams = {
        "activity": (settings.activity_noise, nodes),
        "plasticity": (settings.plasticity_noise, weights),
        "search": (settings.rule != "gradient", search),
    }
    return {name: shape for name, (used, shape) in streams.items() if used}


def encode(settings: RedundantSettings, targets: np.ndarray) -> np.ndarray:
    """The input s for each row of `targets`. It has unit length."""
    if settings.input_concentration is None:
        return targets
    cosines = targets @ unit_vectors(evenly_spaced(settings.input_units)).T
    code = np.exp(settings.input_concentration * (cosines - cosines.max(axis=1, keepdims=True)))
    return code / np.linalg.norm(code, axis=1, keepdims=True)


def muscle_pulls(muscles: int) -> np.ndarray:
    """P, shaped (2, muscles)."""
    return unit_vectors(evenly_spaced(muscles)).T if muscles else np.empty((2, 0))


def draw_decoder(settings: RedundantSettings, outputs: int, draws: Draws) -> np.ndarray:
    """Z, shaped (runs, outputs or muscles, neurons)."""
    neurons, rows = settings.neurons, settings.muscles or outputs
    # Each kind first gets entries of mean square 1.
    if settings.decoder == "even":
        columns = np.tile(_harmonics(neurons, rows), (draws.keys.size, 1, 1))
    elif settings.decoder == "bimodal":
        columns = _two_clusters(draws.normal(neurons, 3), settings.bimodal_offset)
    else:
        columns = draws.normal(neurons, rows)
    if settings.decoder == "homogeneous":
        columns /= np.sqrt(np.einsum("rnt,rnt->rn", columns, columns) / rows)[..., None]
    columns *= np.sqrt(settings.decoder_variance or _usual_variance(settings, outputs)) / neurons
    return columns.swapaxes(1, 2)


def _usual_variance(settings: RedundantSettings, outputs: int) -> float:
    if settings.muscles:
        return 2 / settings.muscles
    return 1.0 if settings.decoder == "adaptable" or outputs != 2 else 0.5


def _harmonics(neurons: int, rows: int) -> np.ndarray:
    """Evenly spaced force directions, and their harmonics for further rows: all orthogonal."""
    waves = unit_vectors(np.outer(evenly_spaced(neurons), np.arange(1, rows // 2 + 1)))
    return np.hstack([np.sqrt(2) * waves.reshape(neurons, -1), np.ones((neurons, rows % 2))])


def _two_clusters(normal: np.ndarray, offset: float) -> np.ndarray:
    """Clusters at +-(m, -m), each narrowed along that line so that second moments stay round."""
    along = 2 * offset * np.sign(normal[..., 0]) + np.sqrt(1 - 4 * offset**2) * normal[..., 1]
    across = normal[..., 2]
    return np.stack([across + along, across - along], axis=-1) / np.sqrt(2)
