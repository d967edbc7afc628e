import pandas as pd
import pytest

import smtorch
from smtorch import GainField, VisuomotorRotation

NETWORKS = {
    "rbm": (smtorch.RBM, {"neurons": 30, "code_epochs": 4, "readout_steps": 300}),
    "sparse": (smtorch.SparseNetwork, {"neurons": 300, "threshold": 2.0}),
    "redundant": (smtorch.RedundantNetwork, {"neurons": 12}),
    "rotation": (smtorch.RotationNetwork, {"output_noise": 0.0}),
    "lwpr": (smtorch.LWPRNetwork, {}),
}


@pytest.fixture(params=NETWORKS)
def name(request):
    return request.param


@pytest.fixture(scope="session")
def small():
    """Makes a small, briefly familiarised network, from the task's keys and the model's."""

    def make(name, **keys):
        kind, settings = NETWORKS[name]
        task = {key: keys.pop(key) for key in keys.keys() & VisuomotorRotation.model_fields.keys()}
        if isinstance(task.get("protocol"), list):
            columns = ["target", "perturbation", "feedback"]
            task["protocol"] = pd.DataFrame(task["protocol"], columns=columns)
        brief = {} if name == "rotation" else {"familiarisation_trials": 144}
        return kind(VisuomotorRotation(**task), **{"dtype": "float64"} | settings | brief | keys)

    return make


@pytest.fixture(scope="session")
def trained_rbm():
    """The default network, with a thirtieth of the default training."""
    return smtorch.RBM(GainField(epochs=100), dtype="float64").learn()
