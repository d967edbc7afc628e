"""What every paper's claims must carry, given the verdicts that the manual publishes."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from smtorch import RBM, GainField
from smtorch.papers.rbm import experiments
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.papers import select_papers
from smtorch.reproduce.verdicts import challenges_of, judge

PAPERS = select_papers()
CLAIMS = {claim.id: claim for paper in PAPERS.values() for claim in paper.claims}
STORED = Path(__file__).parents[2] / "docs" / "papers" / "verdicts.csv"
PUBLISHED = pd.read_csv(STORED, index_col="claim", keep_default_na=False)
TEXTS = {
    "lwpr": "marongelli2013_lwpr",
    "rbm": "degrazia2012_rbm",
    "redundant": "takiyama2012_redundancy",
    "rotation": "tanaka2009_rotation",
    "sparse": "takiyama2015_sparse",
}


def test_a_claim_that_falls_short_quotes_its_paper_and_a_failure_tries_other_readings():
    short = PUBLISHED.query("kind == 'claim' and verdict in ('partly', 'does not hold')")
    assert [name for name in short.index if not CLAIMS[name].quote] == []
    failed = short.query("verdict == 'does not hold'")["readings"]
    assert [name for name, tried in failed.items() if len(json.loads(tried or "{}")) < 2] == []


def test_every_claim_about_learning_has_a_null():
    expected = {name for name, claim in CLAIMS.items() if claim.checks and claim.about_learning}
    assert set(PUBLISHED.query("null_verdict != ''").index) == expected


def test_the_published_rbm_has_the_papers_classes_and_error():
    names = [f"rbm.fig4_{kind}" for kind in ("saturated", "none", "eye", "both")]
    assert set(PUBLISHED.loc[[*names, "rbm.error_results"], "verdict"]) == {"holds"}


def letters(text):
    """Without TeX, spacing and punctuation, in which copies of a text differ."""
    text = text.replace(r"\theta", "θ").replace(r"\sigma", "σ").replace(r"\eta", "η")
    return re.sub(r"\\[a-z]+|[\W_]", "", text)


@pytest.mark.parametrize("name", TEXTS)
def test_each_quote_is_short_and_in_its_paper(shared, name):
    text = letters((shared / "papers" / f"{TEXTS[name]}.txt").read_text(encoding="utf-8"))
    quotes = [claim.quote.words for claim in PAPERS[name].claims if claim.quote]
    assert [words for words in quotes if letters(words) not in text or len(words) > 120] == []


@pytest.mark.parametrize(
    ("name", "null_verdict"),
    [
        ("lwpr.fig2", "does not hold"),
        ("lwpr.fig5", "does not hold"),
        ("redundant.fig2a", "does not hold"),
        ("redundant.fig3f", "holds"),
        ("rotation.hyperadaptation", "does not hold"),
        ("sparse.fig5a", "partly"),
        ("sparse.lesion", "does not hold"),
    ],
)
def test_each_kind_of_null_removes_what_was_learned(name, null_verdict):
    lab, paper = Lab(quick=True), PAPERS[name.partition(".")[0]]
    outcome = judge(CLAIMS[name], lab, challenges_of(CLAIMS[name], paper, lab, robustness=False))
    assert (outcome.verdict, outcome.null_verdict) == ("holds", null_verdict)


def test_the_rbms_nulls_keep_the_weights_but_not_the_reconstruction():
    sizes = {"epochs": 20, "patterns": 104, "heldout_patterns": 20}
    arrays = experiments.train(0, in_full=True, neurons=30, readout_steps=100, **sizes)
    model = RBM(GainField(**sizes), neurons=30, readout_steps=100).learn()
    for name, value in model.metrics().items():
        assert arrays[name] == pytest.approx(value)
    for null in (experiments.UNTRAINED, experiments.SHUFFLED):
        assert null.view(arrays)["reconstruction_error"] > 1.5 * arrays["reconstruction_error"]
    (network,) = model.networks()
    orders = np.random.default_rng(0).random(network.weights.shape).argsort(axis=1)
    weights = experiments.shuffled(network, orders).weights
    np.testing.assert_array_equal(np.sort(weights), np.sort(network.weights))
