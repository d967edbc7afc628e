"""Claims that the paper derives from its learning rule (Eqs 13 to 15), tested by simulation."""

from typing import Any

from smtorch.models.rotation.analysis import folded
from smtorch.papers.claim import Arrays, Claim, Control, Experiment, Values, above, below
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


def _differences(reference: Arrays, runs: dict[Any, Arrays]) -> Values:
    return {
        f"largest change {when} (points)": max(
            largest_gap(run[kind], reference[kind]) for run in runs.values()
        )
        for when, kind in {"after training": "transfer", "per trial": "trial_transfer"}.items()
    }


def _two_kinds(run: Arrays) -> Values:
    after, per_trial = run["transfer"], run["trial_transfer"]
    return {
        "largest gap, sides averaged (points)": largest_gap(folded(after), folded(per_trial)),
        "largest gap, sides apart (points)": largest_gap(after, per_trial),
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
        checks=[below(f"largest gap, sides {how} (points)", NULL) for how in ("averaged", "apart")],
        plot=paper_plots.FIG1,
        why="As vectors the two spread alike. As angles, a rotation of 30° makes them lean to "
        "opposite sides, which averaging the sides, as the paper's Fig 5 does, hides.",
        controls=[Control("Under a rotation of 1°, neither leans.", [_SMALL_ROTATION], _two_kinds)],
    ),
    Claim(
        id="rotation.eq13",
        figure="Eq 13",
        statement="The learning rate changes neither kind of transfer.",
        paper_value="no effect",
        experiments=[ONE_TARGET, _other_rates(ONE_TARGET)],
        measure=_differences,
        checks=_UNCHANGED,
        why="The rate scales the transferred vectors evenly, as Eq 13 says. But the angle by which "
        "a vector turns the hand is not linear in its length, so a step that removes a whole error "
        "of 30° at once spreads a little differently.",
        assumes="learning fractions from 0.05 to 1, and transfer as an angle on each side.",
        controls=[
            Control(
                "Under a rotation of 1°, angles are linear in the vectors.",
                [_SMALL_ROTATION, _other_rates(_SMALL_ROTATION)],
                _differences,
            )
        ],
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
    ),
]
