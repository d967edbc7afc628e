import numpy as np
import pytest

from smtorch import RedundantNetwork
from smtorch.models.redundant import kernel, wiring
from smtorch.papers.redundant import experiments
from smtorch.papers.redundant.claims import PAPER
from smtorch.papers.redundant.trends import Trend
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.verdicts import FAILS, HOLDS, judge

CLAIMS = {claim.id: claim for claim in PAPER.claims}


def verdict(name):
    return judge(CLAIMS[f"redundant.{name}"], Lab(quick=True)).verdict


def test_a_decoder_whose_extra_neurons_are_silent_turns_the_main_verdict(monkeypatch):
    assert verdict("fig2a") == HOLDS
    draw = wiring.draw_decoder

    def four_neurons_only(*arguments):
        decoder = draw(*arguments)
        decoder[..., 4:] = 0
        return decoder

    monkeypatch.setattr(wiring, "draw_decoder", four_neurons_only)
    assert verdict("fig2a") == FAILS


def test_scrambled_weights_lose_the_two_lobes(monkeypatch):
    assert verdict("fig3e") == HOLDS
    learn = kernel.learn_reduced

    def scrambled(weights, *arguments):
        learn(weights, *arguments)
        weights[:] = np.random.default_rng(0).normal(size=weights.shape)

    monkeypatch.setattr(kernel, "learn_reduced", scrambled)
    assert verdict("fig3e") != HOLDS


@pytest.mark.parametrize(
    ("means", "ties", "passes"),
    [
        ((0, 1, 2), False, True),
        ((0, 1, 1), False, False),
        ((0, 1, 1), True, True),
        ((0, 2, 1), True, False),
        ((1, 1, 1), True, False),
    ],
)
def test_a_trend_needs_a_real_rise_and_no_reversal(means, ties, passes):
    scatter = np.random.default_rng(0).normal(size=30)
    results = {at: {"speed": mean + scatter} for at, mean in zip("abc", means, strict=True)}
    trend = Trend(dict.fromkeys(results), "speed", rises=True, ties=ties)
    values = {name: getattr(x, "value", x) for name, x in trend.measure(results).items()}
    assert all(check.passes(values) for check in trend.checks) == passes


def test_batches_have_their_own_decoders_and_one_target_order(monkeypatch):
    monkeypatch.setattr(experiments, "_BATCH_WEIGHTS", 80)
    random = experiments.train(3, neurons=10, runs=5)
    assert np.unique(random["smallest_gain"]).size == 5
    even = experiments.train(3, neurons=10, runs=5, decoder="even")
    expected = RedundantNetwork(seed=3, decoder="even").learn().rotated_errors()[0][0]
    np.testing.assert_allclose(even["mean"], expected, atol=1e-14)
