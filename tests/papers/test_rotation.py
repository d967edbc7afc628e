import numpy as np
import pytest

from smtorch.models.rotation import module, population
from smtorch.papers.rotation.claims import PAPER
from smtorch.papers.rotation.expectation_maximisation import learning_fractions_by_em
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.verdicts import judge

CLAIMS = {claim.id.removeprefix("rotation."): claim for claim in PAPER.claims}


def verdicts(*names):
    lab = Lab(quick=True)
    return [judge(CLAIMS[name], lab).verdict for name in names]


def test_tuning_that_is_too_wide_turns_verdicts(monkeypatch):
    assert verdicts("fig1a", "fig5b", "width_bound") == ["holds", "holds", "partly"]
    tuning_of = population.tuning_of
    monkeypatch.setattr(population, "tuning_of", lambda s: tuning_of(s)._replace(width=70.0))
    assert verdicts("fig1a", "fig5b", "width_bound") == ["partly", "partly", "does not hold"]


def test_a_network_that_cannot_learn_turns_verdicts(monkeypatch):
    assert verdicts("fig7") == ["holds"]
    monkeypatch.setattr(module.RotationNetwork, "_learning_rate", lambda self: 1e-6)
    assert verdicts("fig7", "hyperadaptation") == ["does not hold"] * 2


def test_an_em_step_matches_conditioning_on_every_disturbance():
    """The E step as one Gaussian over all the states' drifts, then the textbook M step."""
    generator, trials = np.random.default_rng(0), 20
    slots, errors = generator.integers(8, size=trials), generator.normal(20, 5, trials)
    first = generator.uniform(0, 0.3, 8)
    fractions, initial, process, motor = first, np.zeros(8), 0.5, 2.0
    felt = np.kron(np.tri(trials), np.eye(8))[8 * np.arange(trials) + slots]
    pushes = [
        -error * np.roll(np.eye(8), j, axis=0) for error, j in zip(errors, slots, strict=True)
    ]
    design = np.vstack(
        [np.eye(8, 16, 8), *(np.pad(push, ((0, 0), (0, 8))) for push in pushes[:-1])]
    )
    for _ in range(3):
        prior = design @ np.r_[fractions, initial]
        covariance = np.linalg.inv(np.eye(8 * trials) / process + felt.T @ felt / motor)
        mean = covariance @ (prior / process + felt.T @ (errors - 30) / motor)
        values = np.linalg.lstsq(design, mean)[0]
        fractions, initial = values[:8], values[8:]
        process = np.mean((mean - design @ values) ** 2 + np.diag(covariance))
        motor = np.mean((errors - 30 - felt @ mean) ** 2 + np.diag(felt @ covariance @ felt.T))
    ours = learning_fractions_by_em(
        45.0 * slots, errors, 30, first[None], np.array([[0.5, 2]]), [3]
    )
    assert ours[0, 0] == pytest.approx(fractions, abs=1e-10)
