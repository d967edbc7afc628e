"""The samplers draw from the posterior, and the measures of convergence are ArviZ's."""

import warnings

import numpy as np
import pytest
from scipy import signal, stats
from scipy.special import logsumexp

from smtorch.fitting.behaviour.catalogue import find_model, simulate_person
from smtorch.fitting.behaviour.schedule import make_schedule
from smtorch.fitting.estimation.chains import Chains, sample
from smtorch.fitting.estimation.convergence import convergence
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.kalman import log_likelihoods
from smtorch.fitting.estimation.likelihood import find_posterior, joined
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.population import SPREAD_PRIOR_SD
from smtorch.fitting.inference.population_chains import PopulationChains
from smtorch.parallel import limit_threads

SCHEDULE = make_schedule(
    np.zeros(30), np.repeat([0.0, 20.0, 0.0], 10), np.repeat(["cursor", "clamp"], [20, 10])
)
MODEL = find_model("one_state")
PRIORS = {"motor_noise": (1.0, 8.0), "process_noise": (0.1, 3.0)}
FIVE = Coordinates(MODEL, 1, {"stray_share": 0.0}, PRIORS)
THREE = Coordinates(MODEL, 1, {"stray_share": 0.0, "bias": 0.0, "motor_noise": 4.0}, PRIORS)


@pytest.fixture(autouse=True)
def one_thread():
    with limit_threads(1):
        yield


def people_at(coordinates, z, seed):
    found = []
    for index, own in enumerate(z):
        hand = simulate_person("one_state", SCHEDULE, coordinates.values(own), seed=[seed, index])
        found.append(
            find_posterior(Problem(MODEL, SCHEDULE, hand, coordinates.fixed), coordinates, 1, 0)
        )
    return found


def assert_calibrated(shares_below):
    """The truth's rank among the draws is uniform. Its distance from the middle shows the width."""
    for shares in np.transpose(shares_below):
        assert stats.kstest(shares, "uniform").pvalue > 0.002
        assert stats.kstest(np.abs(2 * shares - 1), "uniform").pvalue > 0.002


def test_people_alone_pass_simulation_based_calibration():
    truth = FIVE.prior[0] + FIVE.prior[1] * np.random.default_rng(0).standard_normal((200, 5))
    people = people_at(FIVE, truth, 0)
    draws = sample(Chains(FIVE, joined(people), [each.mode for each in people], [0]), 128)["z"]
    assert_calibrated((draws < truth).mean(axis=(0, 1)))


def test_a_population_passes_simulation_based_calibration():
    random, group, shares = np.random.default_rng(0), np.array([0, 0, 1, 1]), []
    for seed in range(50):
        means = THREE.prior[0] + THREE.prior[1] * random.standard_normal((2, 3))
        spreads = THREE.between * np.exp(SPREAD_PRIOR_SD * random.standard_normal(3))
        z = means[group] + spreads * random.standard_normal((4, 3))
        chains, draws = PopulationChains(people_at(THREE, z, seed), group, [seed]), []
        for _ in range(45):
            chains.sweep()
            state = chains.state()
            draws.append(np.concatenate([state["population"], state["z"][:, :1]], axis=1))
        shares.append((np.array(draws[15:]) < [*means, spreads, z[0]]).mean(axis=(0, 1)).ravel())
    assert_calibrated(shares)


def test_without_data_the_chains_return_the_prior_however_wrong_their_approximation():
    """A missing Jacobian in any move would show here."""
    chains = PopulationChains(people_at(THREE, [THREE.prior[0]] * 3, 0), np.array([0, 1, 1]), [0])
    chains.reaches = chains.reaches._replace(counted=~chains.reaches.counted)
    chains.log_likelihood = chains.filter(chains.z)
    chains.information, chains.pull, draws = 0.1 * chains.information, 0.1 * chains.pull, []
    for _ in range(1200):
        chains.sweep()
        draws.append(chains.state()["population"])
    draws = np.array(draws[100:]).reshape(-1, 3, 3)
    means = (draws[:, :2] - THREE.prior[0]) / THREE.prior[1]
    spreads = np.log(draws[:, 2:] / THREE.between) / SPREAD_PRIOR_SD
    scores = np.concatenate([means, spreads], axis=1)
    assert np.abs(scores.mean(axis=0)).max() < 0.15
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.1)


def test_the_evidence_is_near_the_integral_that_it_approximates():
    (person,) = people_at(THREE, [THREE.prior[0]], 0)
    z = THREE.prior[0] + THREE.prior[1] * np.random.default_rng(0).standard_normal((4000, 8, 3))
    found = log_likelihoods(THREE.form, person.reaches, np.zeros(4000, dtype=int), z)
    assert person.mode.log_evidence == pytest.approx(logsumexp(found) - np.log(found.size), abs=0.5)


def test_convergence_is_measured_as_arviz_does():
    with warnings.catch_warnings(action="ignore"):
        import arviz
    noise = np.random.default_rng(0).standard_normal((8, 128, 3))
    draws = signal.lfilter([1], [1, -0.7], noise, axis=1)
    draws[0, :, 1] += 3
    draws[0, :, 2] *= 8
    found = convergence(draws)
    assert not found.settled[1:].any()
    assert convergence(noise).settled.all()
    for index in range(3):
        assert found.r_hat[index] == pytest.approx(float(arviz.rhat(draws[..., index])), rel=1e-6)
        assert found.effective_draws[index] == pytest.approx(
            float(arviz.ess(draws[..., index])), rel=0.1
        )
