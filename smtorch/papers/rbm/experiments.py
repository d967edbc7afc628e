"""The simulation behind the RBM paper's claims."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smtorch.models.rbm import analysis, fields
from smtorch.models.rbm.module import RBM
from smtorch.papers.claim import Arrays, Experiment
from smtorch.papers.flat import configure
from smtorch.tasks.gain_field import GainField


def train(seed: int, **settings: Any) -> Arrays:
    model = configure(RBM, GainField, seed=seed, **settings).learn()
    networks = model.networks()
    per_run = pd.DataFrame(map(fields.field_shapes, networks)).join(model.run_metrics())
    tables = {
        "": per_run,
        "units/": model.tables()["units"],
        "curves/": model.curves(),
        "single/": fields.single_fields(networks[0]),
        "combined/": fields.combined_field(networks[0]),
    }
    arrays = {
        f"{at}{name}": table[name].to_numpy() for at, table in tables.items() for name in table
    }
    centred = np.array(
        [analysis.gain_modulation(replace(n, others_at_best=False)) for n in networks]
    )
    both = centred.reshape(model.runs, 2, 2, -1).max(axis=2).min(axis=1) > analysis.GMI_THRESHOLD
    saturated = (arrays["units/class"] == "saturated").reshape(both.shape)
    sizes = [*model.weights.shape[1:], model.readout_weights.shape[-1]]
    return arrays | {
        "centred_both_share": (both & ~saturated).mean(axis=1),
        "sizes": np.array(sizes),
    }


def table(arrays: Arrays, name: str) -> pd.DataFrame:
    """One of the tables that `train` stored column by column."""
    prefix = f"{name}/"
    return pd.DataFrame(
        {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
    )


PAPER_RUN = Experiment(train, quick={"runs": 1, "epochs": 600}, runs=10)
SPARSE_RUN = Experiment(train, quick={"runs": 1, "epochs": 300}, runs=3, sparsity_cost=0.01)
SHORT_RUN = Experiment(train, quick={"runs": 1, "epochs": 150}, runs=3, epochs=300)
