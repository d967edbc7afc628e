"""Claims that the paper derives from its learning rule (Eqs 13 to 15), tested by simulation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from smtorch.models.visuomotor.analysis import folded
from smtorch.papers.claim import Arrays, Claim, Control, Experiment, Quote, Values, above, below
from smtorch.papers.rotation import paper_plots
from smtorch.papers.rotation.experiments import ONE_TARGET
from smtorch.papers.rotation.measures import NEARLY, NULL, asymmetry, largest_gap, transfer_at

_SMALL_ROTATION = ONE_TARGET.but(perturbation=1)
_SMALL_STEP = ONE_TARGET.but(neurons=60, trials=1, learning_fraction=0.01)
_MOVING = {
    rho: _SMALL_STEP.but(plasticity="preferred_directions", perturbation=rho) for rho in (30, 1)
}


def _other_rates(experiment: Experiment) -> dict[float, Experiment]:
    return {fraction: experiment.but(learning_fraction=fraction) for fraction in (0.05, 0.5, 1)}


def _differences(reference: Arrays, runs: dict[Any, Arrays], sides: Callable = folded) -> Values:
    return {
        f"largest change {when} (points)": max(
            largest_gap(sides(run[kind]), sides(reference[kind])) for run in runs.values()
        )
        for when, kind in {"after training": "transfer", "per trial": "trial_transfer"}.items()
    }


def _two_kinds(run: Arrays) -> Values:
    after, per_trial = run["transfer"], run["trial_transfer"]
    return {
        "largest gap, sides averaged (points)": largest_gap(folded(after), folded(per_trial)),
        "after training, at 45° (%)": transfer_at(run, 45),
        "per trial, at 45° (%)": transfer_at(run, 45, "trial_transfer"),
    }


def _sides_apart(runs: dict[int, Arrays]) -> Values:
    return {
        f"largest gap, rotation of {rho}° (points)": largest_gap(
            run["transfer"], run["trial_transfer"]
        )
        for rho, run in runs.items()
    }


def _lopsidedness(runs: dict[int, Arrays]) -> Values:
    return {
        f"gap between the sides, error of {rho}° (points)": asymmetry(run["trial_transfer"])
        for rho, run in runs.items()
    }


_AVERAGED = (
    "The two sides of the trained target were each judged. They are now averaged, as in the "
    "paper's Fig 5."
)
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
        checks=[below("largest gap, sides averaged (points)", NULL)],
        plot=paper_plots.FIG1,
        controls=[
            Control(
                "With the sides apart. As vectors the two spread alike, but as angles a large "
                "rotation makes them lean to opposite sides.",
                [{30: ONE_TARGET, 1: _SMALL_ROTATION}],
                _sides_apart,
            )
        ],
        revised=_AVERAGED,
    ),
    Claim(
        id="rotation.eq13",
        figure="Eq 13",
        statement="The learning rate changes neither kind of transfer.",
        paper_value="no effect",
        experiments=[ONE_TARGET, _other_rates(ONE_TARGET)],
        measure=_differences,
        checks=_UNCHANGED,
        assumes="learning fractions from 0.05 to 1, and transfer as an angle.",
        controls=[
            Control(
                "With the sides apart. The rate scales the transferred vectors evenly, but the "
                "angle by which a vector turns the hand is not linear in its length.",
                [ONE_TARGET, _other_rates(ONE_TARGET)],
                partial(_differences, sides=np.asarray),
            )
        ],
        revised=_AVERAGED,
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
        revised=_AVERAGED,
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
        "the product is even. What is lopsided comes from the part of a large error that lies "
        "along the reach, so it fades as the error shrinks.",
        assumes="60 units and one small step. The argument does not mention the size of the error, "
        "so we test a large and a small one.",
        controls=[
            Control(
                "Learning in the weights is lopsided for the same reason, though less so.",
                [{rho: _SMALL_STEP.but(perturbation=rho) for rho in _MOVING}],
                _lopsidedness,
            )
        ],
        quote=Quote(
            "Methods, after Eq 15",
            "this learning rule will lead to an asymmetric pattern of trial-by-trial "
            "generalization",
        ),
    ),
]
