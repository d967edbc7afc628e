"""The claims of Marongelli and Thoroughman (2013)."""

from smtorch.papers.claim import Paper, Reading
from smtorch.papers.lwpr import claims_learning, claims_switch, claims_widths
from smtorch.papers.lwpr.experiments import FROZEN_WIDTHS, PLAIN
from smtorch.papers.lwpr.measures import MATLAB_READINGS

PAPER = Paper(
    title="Receptive fields that change their width",
    citation="Marongelli EN, Thoroughman KA (2013). The advantage of flexible neuronal tunings in "
    "neural network models for motor learning. Front. Comput. Neurosci. 7:100. "
    "doi:10.3389/fncom.2013.00100",
    question="Does a network that learns the widths of its receptive fields generalise less in a "
    "more complex environment, as people do, and what happens when the environment switches?",
    claims=[*claims_learning.CLAIMS, *claims_widths.CLAIMS, *claims_switch.CLAIMS],
    readings=[
        *MATLAB_READINGS,
        Reading("the plain reading: height 1 on a square of side 2π", PLAIN),
        Reading("a sum of sines, not a product", {"form": "sum"}),
        Reading("height 1", {"amplitude": 1.0}),
        Reading("height 5", {"amplitude": 5.0}),
        Reading("a square of side 3", {"extent": 1.5}),
        Reading("a square of side 6", {"extent": 3.0}),
        Reading("a pool of 32 × 32 points", {"lattice": 32}),
        Reading("a penalty of 1e-4 on narrow fields", {"penalty": 1e-4}),
        Reading("faster forgetting, at a constant 0.999", {"final_lambda": 0.999}),
        Reading("learnt learning rates", {"meta": True}),
    ],
    reading_sizes={"runs": 1},
    nulls=[FROZEN_WIDTHS],
)
