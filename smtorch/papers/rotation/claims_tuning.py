"""Claims on what the shape of the tuning does to transfer after training: Figs 1, 2 and 5."""

import math

from smtorch.models.visuomotor.analysis import circle_mean
from smtorch.papers.claim import (
    Arrays,
    Claim,
    Control,
    Quote,
    Reading,
    Values,
    above,
    below,
    near,
    rising,
)
from smtorch.papers.rotation import paper_plots
from smtorch.papers.rotation.experiments import ASYMPTOTES, MIXTURES, OFFSETS, SHAPES, WITH_CONSTANT
from smtorch.papers.rotation.measures import NEARLY, NULL, asymmetry, far_transfer, transfer_at

# Eq 16's factor at the bimodal width of 34 degrees, taken in radians.
NORMALISED_PEAK = 1 / math.sqrt(2 * math.pi * math.radians(34) ** 2)
_PROBES = (45, 90, 135, 180)


def _shapes(runs: dict[str, Arrays]) -> Values:
    far = {f"{shape}, largest from 90° on (%)": far_transfer(run) for shape, run in runs.items()}
    return far | {f"{shape}, at 45° (%)": transfer_at(run, 45) for shape, run in runs.items()}


def _opposite(runs: dict[str, Arrays]) -> Values:
    return {
        f"{shape} {kind} at 180° (%)": transfer_at(runs[shape], 180, kind)
        for shape in ("bimodal", "cosine")
        for kind in ("transfer", "overlap")
    }


def _cancelling(runs: dict[float, Arrays], chosen: float) -> Values:
    others = [far_transfer(run) for label, run in runs.items() if label != chosen]
    return {
        "largest from 90° on (%)": far_transfer(runs[chosen]),
        "the same, next best on the grid (%)": min(others),
        "at 45° (%)": transfer_at(runs[chosen], 45),
    }


def _by_peak(runs: dict[float, Arrays]) -> Values:
    return {f"at 180°, peak {peak:.2f} (%)": transfer_at(run, 180) for peak, run in runs.items()}


def _by_count(runs: dict[int, Arrays]) -> Values:
    means = {f"mean with {n} (%)": float(circle_mean(run["transfer"])) for n, run in runs.items()}
    return means | {
        "with 1, largest from 90° on (%)": far_transfer(runs[1]),
        "with 2, at 90° (%)": transfer_at(runs[2], 90),
    }


def _symmetry(runs: dict[int, Arrays]) -> Values:
    gaps = (asymmetry(run["transfer"]) for run in runs.values())
    return {"largest gap between the sides (points)": max(gaps)}


def _lift(run: Arrays) -> Values:
    lifts = {x: transfer_at(run, x) - transfer_at(run, x, "plain_transfer") for x in _PROBES}
    return {
        "smallest lift (points)": min(lifts.values()),
        "range of the lifts (points)": max(lifts.values()) - min(lifts.values()),
        **{f"lift at {x}° (points)": lift for x, lift in lifts.items()},
    }


def _overlap_and_turn(run: Arrays) -> Values:
    values = {}
    for x in (135, 180):
        overlap = transfer_at(run, x, "overlap")
        values[f"overlap at {x}° (%)"] = overlap
        values[f"overlap × cos {x}° (%)"] = overlap * math.cos(math.radians(x))
        values[f"transfer at {x}° (%)"] = transfer_at(run, x)
    return values


CLAIMS = [
    Claim(
        id="rotation.fig1a",
        figure="Fig 1A",
        statement="After training at one target, transfer stays local with narrow tuning, but "
        "reaches the far side of the circle with cosine or bimodal tuning.",
        paper_value="none beyond 90° with narrow tuning only",
        experiments=[SHAPES],
        measure=_shapes,
        checks=[
            below("narrow, largest from 90° on (%)", NULL),
            above("cosine, largest from 90° on (%)", NEARLY),
            above("bimodal, largest from 90° on (%)", NEARLY),
        ],
        plot=paper_plots.FIG1,
        central=True,
    ),
    Claim(
        id="rotation.fig1b",
        figure="Fig 1B",
        statement="At the opposite target, activity that overlaps positively works against the "
        "rotation, and activity that overlaps negatively helps.",
        paper_value="bimodal: interference; cosine: positive transfer",
        experiments=[SHAPES],
        measure=_opposite,
        checks=[
            above("bimodal overlap at 180° (%)", NULL),
            below("bimodal transfer at 180° (%)", -NULL),
            below("cosine overlap at 180° (%)", -NULL),
            above("cosine transfer at 180° (%)", NULL),
        ],
        plot=paper_plots.FIG1,
    ),
    Claim(
        id="rotation.fig2a",
        figure="Fig 2A",
        statement="One cosine unit to four bimodal ones cancels transfer beyond 90°, yet leaves "
        "about half of it at 45°.",
        paper_value="null beyond 90°; about 50% at 45°",
        experiments=[MIXTURES],
        measure=lambda runs: _cancelling(runs, 20),
        checks=[
            below("largest from 90° on (%)", NULL),
            below("largest from 90° on (%)", "the same, next best on the grid (%)"),
            near("at 45° (%)", 50, NULL),
        ],
        plot=paper_plots.FIG2,
        why="The two kinds of unit cancel only at one ratio of their heights, which the paper does "
        "not state. With the printed formulas the bimodal units win, and with Eq 16's factor on "
        "them the cosines do.",
        assumes="both kinds of tuning curve peak at 1, as their formulas are printed.",
        controls=[
            Control(
                "Lowering the bimodal peak carries the transfer at 180° through zero.",
                [{p: MIXTURES[20].but(bimodal_peak=p) for p in (1.0, 0.82, NORMALISED_PEAK)}],
                _by_peak,
            )
        ],
        central=True,
        quote=Quote(
            "Results, on Fig 2A",
            "20% cosine and 80% two-Gaussian tuning indeed showed null generalization beyond 90°",
        ),
    ),
    Claim(
        id="rotation.fig2b",
        figure="Fig 2B",
        statement="A cosine raised by 0.6 nearly cancels transfer beyond 90°, but is still too "
        "wide at 45°.",
        paper_value="almost null beyond 90°; considerable at 45°",
        experiments=[OFFSETS],
        measure=lambda runs: _cancelling(runs, 0.6),
        checks=[
            below("largest from 90° on (%)", NEARLY),
            below("largest from 90° on (%)", "the same, next best on the grid (%)"),
            above("at 45° (%)", 50 - NULL),
        ],
        plot=paper_plots.FIG2,
    ),
    Claim(
        id="rotation.fig5b",
        figure="Fig 5B",
        statement="The more targets are trained, the more of the circle adapts. Two targets leave "
        "the direction 90° away almost untouched.",
        paper_value="rises from 1 to 8 targets; almost 0 at 90° with 2",
        experiments=[ASYMPTOTES],
        measure=_by_count,
        checks=[
            rising(*(f"mean with {count} (%)" for count in ASYMPTOTES)),
            below("with 1, largest from 90° on (%)", NULL),
            near("with 2, at 90° (%)", 0, NEARLY),
        ],
        plot=paper_plots.FIG5,
        assumes="evenly spaced targets. We put the pair 180° apart because that gives the paper's "
        "zero at 90°, so the last check is not an independent test.",
        central=True,
    ),
    Claim(
        id="rotation.symmetry",
        figure="Fig 5B",
        statement="Transfer after training is nearly the same on both sides of a trained target.",
        paper_value="nearly symmetric",
        experiments=[ASYMPTOTES],
        measure=_symmetry,
        checks=[below("largest gap between the sides (points)", NEARLY)],
        plot=paper_plots.FIG5,
    ),
    Claim(
        id="rotation.constant",
        figure="Text on Fig 5",
        statement="A constant added to the tuning curves would raise transfer by the same amount "
        "in every direction.",
        paper_value="a uniform contribution; not simulated",
        experiments=[WITH_CONSTANT],
        measure=_lift,
        checks=[above("smallest lift (points)", 0), below("range of the lifts (points)", NULL)],
        why="The constant does pass the same vector to every distant target. But a vector that "
        "turns the hand one way at the trained target turns it the other way at the opposite one.",
        assumes="a constant of a tenth of the peak, and transfer measured as an angle.",
        controls=[
            Control(
                "Far from the target the overlap is flat, and transfer follows it times a cosine.",
                [WITH_CONSTANT],
                _overlap_and_turn,
            )
        ],
        quote=Quote(
            "Results, on Fig 5B",
            "a constant term, which would have contributed uniformly to generalization for "
            "all target directions",
        ),
        readings=[
            Reading("a constant of 0.02", {"constant": 0.02}),
            Reading("a constant of 0.3", {"constant": 0.3}),
            Reading(
                "two opposite targets, as in that passage",
                {"targets": 2, "order": "shuffled", "trials": 2000},
            ),
            Reading("a rotation of 1°", {"perturbation": 1}),
        ],
    ),
]
