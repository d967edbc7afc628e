"""Claims that the paper derives from its learning rule (Eqs 13 to 15), tested by simulation."""

from typing import Any

from smtorch.claim import Arrays, Claim, Control, Values, above, below
from smtorch.models.rotation import paper_plots
from smtorch.models.rotation.experiments import ONE_TARGET
from smtorch.models.rotation.measures import NEARLY, NULL, asymmetry, largest_gap, transfer_at

_SMALL_STEP = ONE_TARGET.but(neurons=60, trials=1, learning_fraction=0.01)
_MOVING = {
    rho: _SMALL_STEP.but(plasticity="preferred_directions", perturbation=rho) for rho in (30, 1)
}


def _differences(reference: Arrays, runs: dict[Any, Arrays]) -> Values:
    return {
        f"largest change {when} (points)": max(
            largest_gap(run[kind], reference[kind]) for run in runs.values()
        )
        for when, kind in {"after training": "transfer", "per trial": "trial_transfer"}.items()
    }


def _two_kinds(run: Arrays) -> Values:
    return {
        "largest gap (points)": largest_gap(run["transfer"], run["trial_transfer"]),
        "after training, at 45° (%)": transfer_at(run, 45),
        "per trial, at 45° (%)": transfer_at(run, 45, "trial_transfer"),
    }


def _lopsidedness(runs: dict[int, Arrays]) -> Values:
    return {
        f"gap between the sides, error of {rho}° (points)": asymmetry(run["trial_transfer"])
        for rho, run in runs.items()
    }


_UNCHANGED = [
    below("largest change after training (points)", NULL),
    below("largest change per trial (points)", NULL),
]

CLAIMS = [
    Claim(
        id="rotation.two_kinds",
        figure="Discussion",
        statement="One trial's correction spreads in the same shape as the finished adaptation.",
        paper_value="identical",
        experiments=[ONE_TARGET],
        measure=_two_kinds,
        checks=[below("largest gap (points)", NULL)],
        plot=paper_plots.FIG1,
    ),
    Claim(
        id="rotation.eq13",
        figure="Eq 13",
        statement="The learning rate changes neither kind of transfer.",
        paper_value="no effect",
        experiments=[ONE_TARGET, {b: ONE_TARGET.but(learning_fraction=b) for b in (0.05, 0.5, 1)}],
        measure=_differences,
        checks=_UNCHANGED,
        assumes="learning fractions from 0.05 to 1.",
    ),
    Claim(
        id="rotation.eq14",
        figure="Eq 14",
        statement="More than 15 units change neither kind of transfer, once the learning rate is "
        "scaled to match.",
        paper_value="no effect",
        experiments=[ONE_TARGET, {n: ONE_TARGET.but(neurons=n) for n in (20, 30, 60, 360)}],
        measure=_differences,
        checks=_UNCHANGED,
        controls=[
            Control(
                "Eight units are too few for the sum to approach the integral.",
                [ONE_TARGET, {8: ONE_TARGET.but(neurons=8)}],
                _differences,
            )
        ],
    ),
    Claim(
        id="rotation.eq15",
        figure="Eq 15",
        statement="If learning moved the preferred directions, trial-by-trial transfer would be "
        "lopsided, because the slope of an even tuning curve is odd.",
        paper_value="asymmetric; not simulated",
        experiments=[_MOVING],
        measure=_lopsidedness,
        checks=[
            above(f"gap between the sides, error of {rho}° (points)", NEARLY) for rho in _MOVING
        ],
        why="The odd slope enters twice, in the update and in its effect on the next reach, and "
        "the product is even. What is lopsided comes from the part of a large error that lies along "
        "the reach, so it fades as the error shrinks.",
        assumes="60 units and one small step. The argument does not mention the size of the error, "
        "so we test a large and a small one.",
        controls=[
            Control(
                "Learning in the weights is lopsided for the same reason, though less so.",
                [{rho: _SMALL_STEP.but(perturbation=rho) for rho in _MOVING}],
                _lopsidedness,
            )
        ],
    ),
]
