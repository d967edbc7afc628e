"""The claims of De Filippo De Grazia et al. (2012), and the other readings of what it omits."""

from smtorch.models.rbm.settings import RBMSettings
from smtorch.papers.claim import (
    Paper,
    Reading,
)
from smtorch.papers.rbm import claims_readout, claims_units
from smtorch.papers.rbm.experiments import SHUFFLED, UNTRAINED

PAPER = Paper(
    title="Gain fields from unsupervised learning",
    citation="De Filippo De Grazia M, Cutini S, Lisi M, Zorzi M (2012). Space coding for "
    "sensorimotor transformations can emerge through unsupervised learning. Cognitive Processing.",
    question="Does a network that only models retinal, eye and hand signals grow gain fields, "
    "and can a linear readout turn them into a hand-centred motor program?",
    claims=(*claims_readout.CLAIMS, *claims_units.CLAIMS),
    readings=[
        Reading(
            "a rate of 0.05, batches of 260 and 3000 readout steps", RBMSettings.former_defaults
        ),
        Reading("a sampled reconstruction", {"sample_visible": True}),
        Reading("a retina that spans ±9 degrees", {"retina_extent": 9.0, "retina_width": 2.25}),
        Reading("a sparsity cost of 0.01", {"sparsity_cost": 0.01}),
        Reading("a rate of 0.05 and batches of 10", {"learning_rate": 0.05, "batch_size": 10}),
        Reading("no weight decay", {"weight_decay": 0.0}),
        Reading("first weights of SD 0.01", {"initial_weight_sd": 0.01}),
        Reading("postural sigmoids twice as steep", {"posture_scale": 2.0}),
    ],
    reading_sizes={"runs": 1, "in_full": False},
    nulls=[UNTRAINED, SHUFFLED],
)
