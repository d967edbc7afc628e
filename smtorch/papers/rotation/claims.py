"""The claims of Tanaka, Sejnowski and Krakauer (2009)."""

import math

from smtorch.papers.claim import Claim, Paper, Reading
from smtorch.papers.rotation import (
    claims_learning,
    claims_rule,
    claims_state_space,
    claims_supplement,
    claims_tuning,
)
from smtorch.papers.rotation.experiments import EARLY_TRIALS, UNTRAINED

_ANATOMY = Claim(
    id="rotation.anatomy",
    figure="Discussion",
    statement="The weights that learn run from parietal to motor cortex, the cerebellum supplies "
    "the error, and force fields are learned elsewhere.",
    paper_value="proposed; not simulated",
    needs_data="neural recordings and force-field experiments, which are outside this model",
)

PAPER = Paper(
    title="A narrowly tuned population learns a rotation",
    citation="Tanaka, Sejnowski and Krakauer (2009). Adaptation to visuomotor rotation through "
    "interaction between posterior parietal and motor cortical areas. Journal of Neurophysiology "
    "102, 2921-2932. doi:10.1152/jn.90834.2008",
    question="What must the tuning of neurons look like, if a rotation learned in one direction "
    "spreads to others as it does in people?",
    claims=[
        *claims_tuning.CLAIMS,
        *claims_learning.CLAIMS,
        *claims_rule.CLAIMS,
        *claims_state_space.CLAIMS,
        *claims_supplement.CLAIMS,
        _ANATOMY,
    ],
    readings=[
        Reading("a learning fraction of 0.1", {"learning_fraction": 0.1}),
        Reading(
            "bimodal units scaled as in Eq 16, in radians",
            {"bimodal_peak": claims_tuning.NORMALISED_PEAK},
        ),
        Reading(
            "bimodal units scaled as in Eq 16, in degrees",
            {"bimodal_peak": math.radians(claims_tuning.NORMALISED_PEAK)},
        ),
        Reading("a learning fraction of 0.05", {"learning_fraction": 0.05}),
        Reading("a learning fraction of 0.5", {"learning_fraction": 0.5}),
        Reading("output noise that learning does not see", {"noise_drives_learning": False}),
        Reading("noise of 5% over both axes together", {"output_noise": 0.05 / math.sqrt(2)}),
        Reading("noise on while training to asymptote", {"noisy": True}),
        Reading("a pair of targets 90° apart", {"pair_separation": 90.0}),
        Reading("a pair of targets 45° apart", {"pair_separation": 45.0}),
        Reading("a fit to the first 70 trials only", {"fitted_trials": EARLY_TRIALS}),
    ],
    nulls=[UNTRAINED],
)
