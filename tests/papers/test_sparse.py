"""Verdicts come from the simulation: breaking the model turns them."""

from dataclasses import replace

import numpy as np
import pytest

from smtorch.models.sparse.network import Network
from smtorch.models.sparse.settings import SparseSettings
from smtorch.papers.sparse import measures
from smtorch.papers.sparse.claims import PAPER
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.verdicts import FAILS, HOLDS, PARTLY, judge

CLAIMS = {claim.id: replace(claim, controls=()) for claim in PAPER.claims}


def verdicts(*names):
    lab = Lab(quick=True)
    return [judge(CLAIMS[f"sparse.{name}"], lab).verdict for name in names]


def test_the_intact_model_passes():
    assert verdicts("fig2a", "fig3", "fig4", "fig5a") == [HOLDS] * 4


def test_the_mask_as_printed_loses_the_claims_on_learning(monkeypatch):
    monkeypatch.setattr(SparseSettings, "least_learning_drive", 1e-300)
    assert verdicts("fig2a", "fig4") == [PARTLY, FAILS]


def test_units_that_never_cut_off_lose_the_claims_on_the_code(monkeypatch):
    monkeypatch.setattr(Network, "_rates", lambda _, excess: excess)
    assert verdicts("fig5a") == [PARTLY]  # A product still fits well, but a sum is exact.


def test_thresholds_that_solve_every_run_share_the_win():
    errors = {1: np.full(20, 0.2), 2: np.full(20, 1e-31), 3: np.full(20, 1e-29)}
    shares = measures.winners_of_ten({t: {"final_error": e} for t, e in errors.items()})
    assert list(shares.values()) == [0, 0.5, 0.5]


def test_the_difference_of_two_shares_has_newcombes_interval():
    # 56 of 70 against 48 of 80, whose Wilson intervals are 0.692 to 0.877 and 0.490 to 0.700.
    runs = ({"solved_share": np.arange(n) < k} for k, n in ((56, 70), (48, 80)))
    gain = measures.dependability(*runs)["sparse minus tanh"]
    assert (gain.value, gain.lower, gain.upper) == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)
