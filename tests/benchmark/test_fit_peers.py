import numpy as np
import pytest

from smtorch.benchmark.cases import fit as case
from smtorch.fitting.estimation.state_space import (
    fit_state_space,
    gaussian_generalisation,
    simulate_learner,
)


@pytest.mark.parametrize("cost", [case._python_cost, case._compiled_cost.py_func])
def test_the_peers_minimise_the_same_error(cost):
    slots = np.random.default_rng(0).integers(8, size=100)
    errors = simulate_learner(45.0 * slots, 30.0, gaussian_generalisation(30.0), motor_noise=3.0)
    ours = fit_state_space(45.0 * slots, errors, case.ROTATION)
    assert cost(ours.values, slots, errors) == pytest.approx(ours.sse)
