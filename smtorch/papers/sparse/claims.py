"""The claims of Takiyama (2015), and the other readings of what it leaves open."""

from smtorch.papers.claim import Paper, Reading
from smtorch.papers.sparse import claims_coding, claims_learning, claims_text
from smtorch.papers.sparse.experiments import UNTRAINED

_READINGS = (
    Reading("Posture turns the muscles by 15°", {"muscle_turns": [-15, 0, 15]}),
    Reading("Posture turns the muscles by 60°", {"muscle_turns": [-60, 0, 60]}),
    Reading(
        "Posture turns the muscles by 90°, as far as the forearm", {"muscle_turns": [-90, 0, 90]}
    ),
    Reading("Posture turns the muscles the other way", {"muscle_turns": [35, 0, -35]}),
    Reading(
        "Each muscle turns by its own angle, from 20° to 50°",
        {"muscle_turns": [[-20, -50, -35, -45, -25], 0, [45, 25, 35, 20, 50]]},
    ),
    Reading("The muscles lie 18° further round", {"muscle_directions": [18, 90, 162, 234, 306]}),
    Reading("The muscles are unevenly spaced", {"muscle_directions": [10, 60, 110, 200, 290]}),
    Reading(
        "The mask as printed, from tiny random weights",
        {"mask": "inactive", "initial_weight_norm": 0.001},
    ),
)

PAPER = Paper(
    title="Sparse coding in a sensorimotor transformation",
    citation="Takiyama K (2015). Sensorimotor transformation via sparse coding. "
    "Scientific Reports 5:9648. doi:10.1038/srep09648",
    question="With total activity held equal, can a sparse random code learn wrist movements in "
    "several postures where a dense one cannot? A higher threshold θ makes the code sparser.",
    claims=(*claims_learning.CLAIMS, *claims_coding.CLAIMS, *claims_text.CLAIMS),
    readings=_READINGS,
    reading_sizes={"runs": 30, "trials": 100_000, "test_targets": 100, "with_tuning": False},
    nulls=[UNTRAINED],
)
