"""What Takiyama and Okada (2012) claim, and the other ways to read what they leave open."""

from dataclasses import replace

from smtorch.papers.claim import Arrays, Paper, Reading
from smtorch.papers.redundant import claims_generality, claims_main, claims_supplement
from smtorch.papers.redundant.experiments import UNTRAINED


def _rounded(result: Arrays) -> Arrays:
    """Without learning, networks differ by rounding alone, which a rank test would still detect."""
    return {name: values.round(12) for name, values in result.items()}


PAPER = Paper(
    title="Neuronal redundancy and learning speed",
    citation=(
        "Takiyama K, Okada M (2012). Maximization of learning speed in the motor cortex due to "
        "neuronal redundancy. PLoS Computational Biology 8(1): e1002348. "
        "doi:10.1371/journal.pcbi.1002348"
    ),
    question=(
        "Does a network with more neurons than outputs adapt faster? We reconstructed the "
        "equations from the paper's prose, without its numbers or Text S1, so claims are compared "
        "in kind."
    ),
    claims=[*claims_main.CLAIMS, *claims_generality.CLAIMS, *claims_supplement.CLAIMS],
    readings=[
        Reading("random first weights, SD 1", {"initial_weight_sd": 1.0}),
        Reading("decoder variance 1/4", {"decoder_variance": 0.25}),
        Reading("decoder variance 3/4", {"decoder_variance": 0.75}),
        Reading("speed fitted with an offset", {"offset": True}),
        Reading("another target sequence", {"sequence": 1}),
        Reading("4 targets", {"targets": 4}),
        Reading("16 targets", {"targets": 16}),
        Reading("a rotation of 30 degrees", {"perturbation": 30}),
    ],
    reading_sizes={"runs": 300},
    nulls=[replace(UNTRAINED, view=_rounded)],
)
