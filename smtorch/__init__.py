"""Models of sensorimotor learning. The names here are the public API; submodules are private."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name loads on first use, because torch and Lightning take seconds to import.
_EXPORTS = {
    "Diverged": "errors",
    "InputError": "errors",
    "LWPR": "lwpr.estimator",
    "LWPRNetwork": "models.lwpr.module",
    "SineField": "tasks.sine_field",
    "ForceField": "tasks.force_field",
    "Learner": "models.base",
    "ModelSettings": "models.base",
    "Curve": "models.curve",
    "Task": "tasks.base",
    "collect": "training.summary",
    "load": "training.checkpoints",
    "GainField": "tasks.gain_field",
    "RBM": "models.rbm.module",
    "RotationNetwork": "models.rotation.module",
    "VisuomotorRotation": "tasks.visuomotor_rotation",
    "Reaching": "tasks.reaching",
    "RedundantNetwork": "models.redundant.module",
    "SparseNetwork": "models.sparse.module",
    "Wrist": "tasks.wrist",
    "FitResult": "fitting.result",
    "example_trials": "fitting.behaviour.synthetic",
    "fit": "fitting.pipeline",
    "load_fit": "fitting.result",
    "simulate": "fitting.behaviour.synthetic",
    "read_protocol": "tables.protocol",
    "read_trials": "tables.trials",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'smtorch' has no attribute {name!r}")
    return getattr(import_module(f"smtorch.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
