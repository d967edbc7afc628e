"""What the paper says of the network as a whole: its size, its input and its readout."""

from typing import Any

import numpy as np

from smtorch.models.rbm.analysis import SOURCES
from smtorch.papers.claim import (
    Arrays,
    Check,
    Claim,
    Control,
    Estimate,
    Reading,
    below,
    near,
    over_runs,
)
from smtorch.papers.rbm import paper_plots
from smtorch.papers.rbm.experiments import PAPER_RUN
from smtorch.papers.rbm.measures import means

_DECODERS = (
    "the two decoders, the learning constants and the tuning widths. The count of readout "
    "steps was chosen by fit."
)
_NARROW_BUMP = Reading("a motor bump of half the width", {"motor_width": 3.0})


def _motor_error(id: str, figure: str, bound: float, **details: Any) -> Claim:
    return Claim(
        id=id,
        figure=figure,
        statement=f"A linear readout reaches the training targets to within {bound} degrees.",
        paper_value=f"below {bound} degrees",
        experiments=[PAPER_RUN],
        measure=means({"centre of mass": "motor_error_deg", "peak": "peak_error_deg"}),
        plot=paper_plots.ERRORS,
        why="The paper names no decoder, and no count of readout steps.",
        assumes=_DECODERS,
        controls=[
            Control(
                "The same errors on patterns that the networks never saw.",
                [PAPER_RUN],
                means(
                    {"centre of mass": "heldout_motor_error_deg", "peak": "heldout_peak_error_deg"}
                ),
            )
        ],
        **details,
    )


_RATIOS = {
    "peak error after a tenth of the steps, over the better control": "early_peak_error_deg",
    "peak error, over the better control": "peak_error_deg",
    "centre error, over the better control": "motor_error_deg",
}


def _against_controls(run: Arrays) -> dict[str, Estimate]:
    return {
        name: over_runs(run[key] / np.minimum(run[f"untrained_{key}"], run[f"raw_input_{key}"]))
        for name, key in _RATIOS.items()
    }


CLAIMS = [
    Claim(
        id="rbm.fig2",
        figure="Fig 2",
        statement="The network has 357 visible, 250 hidden and 35 × 35 motor units.",
        paper_value="357, 250, 1225",
        experiments=[PAPER_RUN],
        measure=lambda run: dict(zip(("visible", "hidden", "motor"), run["sizes"], strict=True)),
        checks=[near("visible", 357, 0), near("hidden", 250, 0), near("motor", 1225, 0)],
        plot=paper_plots.LEARNING,
        kind="by construction",
        about_learning=False,
    ),
    Claim(
        id="rbm.learns_input",
        figure="Method",
        statement="Contrastive divergence learns to reconstruct the sensory input.",
        paper_value="no number",
        experiments=[PAPER_RUN],
        measure=lambda run: {
            "error after / before": over_runs(
                run["reconstruction_error"] / run["untrained_reconstruction_error"]
            )
        },
        checks=[below("error after / before", 0.1)],
        plot=paper_plots.LEARNING,
    ),
    _motor_error(
        "rbm.error_abstract",
        "Abstract",
        3,
        checks=[
            Check(
                "centre of mass < 3 or peak < 3",
                lambda values: min(values["centre of mass"], values["peak"]) < 3,
            )
        ],
        revised="Both decoders had to meet the bound. The paper names none, so either now may.",
    ),
    _motor_error(
        "rbm.error_results",
        "Results",
        4,
        checks=[below("centre of mass", 4), below("peak", 4)],
        readings=[_NARROW_BUMP],
        central=True,
    ),
    Claim(
        id="rbm.code_helps",
        figure="Ours",
        statement="The learned code is what lets a linear readout compute the motor program.",
        paper_value="not claimed; the paper has no control",
        experiments=[PAPER_RUN],
        measure=_against_controls,
        checks=[below(name, 1) for name in _RATIOS],
        plot=paper_plots.STEPS,
        why="Training gives the readout a head start, not a lower floor: on the "
        "training patterns, the untrained code overtakes it by about 30,000 steps. The centre "
        "of mass is nearly linear in the inputs, and needs no learned code at all.",
        assumes=_DECODERS,
        controls=[
            Control(
                "The centre-of-mass error, in degrees, without any unsupervised learning.",
                [PAPER_RUN],
                means(
                    {
                        "untrained RBM": "untrained_motor_error_deg",
                        "raw input": "raw_input_motor_error_deg",
                    }
                ),
            ),
            Control(
                "The peak error, in degrees, on patterns that training never showed.",
                [PAPER_RUN],
                means(
                    {
                        source: f"{prefix}heldout_peak_error_deg"
                        for source, prefix in SOURCES.items()
                    }
                ),
            ),
        ],
        central=True,
        kind="control",
        readings=[_NARROW_BUMP],
    ),
]
