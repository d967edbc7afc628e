"""The simulation behind the RBM paper's claims."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smtorch.draws import Draws
from smtorch.models.rbm import analysis, fields
from smtorch.models.rbm.module import RBM
from smtorch.papers.claim import Arrays, Experiment, Null, stored_under
from smtorch.papers.flat import configure
from smtorch.tasks.gain_field import GainField

# Weights this large reach the sigmoid's bends, which the first weights of training do not.
_UNTRAINED_SD = 0.4


def train(seed: int, in_full: bool = False, **settings: Any) -> Arrays:
    """`in_full` adds the two nulls and all that the figures need."""
    model = configure(RBM, GainField, seed=seed, **settings).learn()
    networks = model.networks()
    sizes = np.array([*networks[0].weights.shape, networks[0].readout_weights.shape[-1]])
    arrays = _describe(model, networks) | {"sizes": sizes}
    if not in_full:
        return arrays
    arrays |= _columns("curves/", model.curves())
    arrays |= _columns("steps/", model.tables()["readout_steps"])
    arrays |= _columns("single/", fields.single_fields(networks[0]))
    arrays |= _columns("combined/", fields.combined_field(networks[0]))
    shape = networks[0].weights.shape
    fresh = _UNTRAINED_SD * Draws(seed, "null weights", model.runs).normal(*shape)
    orders = Draws(seed, "null shuffles", model.runs).permutations(shape[1], shape[0])
    nulls = {
        "untrained:": map(analysis.Network.untrained, networks, fresh),
        "shuffled:": map(shuffled, networks, orders),
    }
    for prefix, others in nulls.items():
        described = _describe(model, [_with_readout(model, other) for other in others])
        arrays |= {prefix + name: values for name, values in described.items()}
    return arrays


def shuffled(network: analysis.Network, orders: np.ndarray) -> analysis.Network:
    """Each input keeps its weights, but deals them out to the hidden units in its own order."""
    return replace(network, weights=np.take_along_axis(network.weights, orders, axis=1))


def _with_readout(model: RBM, network: analysis.Network) -> analysis.Network:
    weights = analysis.fit_readout(network, network.hidden, model.settings.readout_steps)
    return replace(network, readout_weights=weights)


def _describe(model: RBM, networks: list[analysis.Network]) -> Arrays:
    heldout = model.task.heldout_sets(model.seed, model.runs)
    rows = [
        analysis.measure(network, first_weights, patterns, model.settings.readout_steps)
        | fields.field_shapes(network)
        | {"centred_both_share": _both_share(replace(network, others_at_best=False))}
        for network, first_weights, patterns in zip(
            networks, model._initial_weights(), heldout, strict=True
        )
    ]
    units = pd.concat(dict(enumerate(map(analysis.unit_table, networks))), names=["run", "unit"])
    return _columns("", pd.DataFrame(rows)) | _columns("units/", units.reset_index())


def _both_share(network: analysis.Network) -> float:
    return float((analysis.unit_table(network)["class"] == "both").mean())


def _columns(prefix: str, frame: pd.DataFrame) -> Arrays:
    return {f"{prefix}{name}": frame[name].to_numpy() for name in frame}


def table(arrays: Arrays, name: str) -> pd.DataFrame:
    """One of the tables that `train` stored column by column."""
    prefix = f"{name}/"
    return pd.DataFrame(
        {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
    )


_QUICK = {"runs": 1, "heldout_patterns": 200}
# The classes take all 3000 epochs to form, so even a reduced reproduction trains that long.
PAPER_RUN = Experiment(train, _QUICK, runs=10, in_full=True)
SHORT_RUN = Experiment(train, _QUICK | {"epochs": 60}, runs=3, epochs=300)

UNTRAINED = Null(f"untrained weights of SD {_UNTRAINED_SD}", view=stored_under("untrained:"))
SHUFFLED = Null(
    "each input's trained weights shuffled across the units", view=stored_under("shuffled:")
)
