"""The claims' experiments and measures, and that a broken network turns their verdicts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import spearmanr

from smtorch import LWPRNetwork, SineField
from smtorch.lwpr.layout import named
from smtorch.models.lwpr import module
from smtorch.papers.lwpr import experiments
from smtorch.papers.lwpr.claims import PAPER
from smtorch.papers.lwpr.measures import partial_rank_correlation
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.verdicts import judge

CLAIMS = {claim.id: claim for claim in PAPER.claims}


@pytest.mark.parametrize(("claim", "factor"), [("lwpr.fig5", 0), ("lwpr.fig4", -1)])
def test_a_broken_rule_for_the_widths_turns_a_verdict(monkeypatch, claim, factor):
    assert judge(CLAIMS[claim], Lab(quick=True)).verdict == "holds"
    sound = module.fresh_field

    def broken(*arguments):
        fresh = sound(*arguments)
        named(fresh).rate[:] *= factor
        return fresh

    monkeypatch.setattr(module, "fresh_field", broken)
    assert judge(CLAIMS[claim], Lab(quick=True)).verdict == "does not hold"


def test_a_switch_experiment_reads_the_radius_at_the_right_trials():
    task = {"complexity": 1, "switch_to": 4, "switch_after": 2000}
    result = experiments.switch(0, neurons=16, init_D=3, trials=28_000, **task)
    for name, trials in {"radius_short": 27_000, "radius_long": 28_000}.items():
        network = LWPRNetwork(SineField(trials=trials, **task), neurons=16, init_D=3).learn()
        assert_allclose(result[name], network.metrics()["mean_radius"], rtol=1e-6)
    before = LWPRNetwork(SineField(trials=2000, complexity=1), neurons=16, init_D=3).learn()
    assert_allclose(result["radius_before"], before.metrics()["mean_radius"], rtol=1e-6)
    assert result["radius"][:, result["since_switch"] == 0] == result["radius_before"]


def test_a_sweep_keeps_each_setting_in_its_cell():
    cells = experiments.sweep(0, [4, 25, 100], [0, 10], runs=2, trials=3000)
    assert_allclose(cells["median_radius"][..., 0], [[0.5, 0.2, 0.1]] * 2)
    assert_allclose(experiments.useful(cells)["median_radius"][..., 0], [[0.5, 0.2]] * 2)


def test_a_partial_rank_correlation_removes_a_common_cause():
    cause, *noises = np.random.default_rng(0).normal(size=(3, 4000))
    x, y = np.exp(cause + noises[0]), cause + noises[1]
    assert partial_rank_correlation(x, y) == pytest.approx(spearmanr(x, y).statistic)
    assert partial_rank_correlation(x, y) > 0.4
    assert partial_rank_correlation(x, y, cause) == pytest.approx(0, abs=0.06)
