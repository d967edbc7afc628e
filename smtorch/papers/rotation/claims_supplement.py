"""Claims on the estimators, tested on a simulated learner with known learning fractions."""

from typing import Any

import numpy as np

from smtorch.papers.claim import (
    Arrays,
    Claim,
    Control,
    Estimate,
    Experiment,
    Quote,
    below,
    over_runs,
)
from smtorch.papers.rotation import paper_plots
from smtorch.papers.rotation.experiments import (
    EM_ITERATIONS,
    PEAK_FRACTION,
    recover_by_em,
    recoveries,
)
from smtorch.papers.rotation.measures import NEARLY

_NOISE_BY_FIGURE = {1: (0.4, 0.0), 2: (0.0, 3.0), 3: (0.2, 2.0), 4: (0.4, 2.0), 5: (0.2, 4.0)}
_FURTHER_NOISE = {
    f"noise {process:g}° and {motor:g}°": recoveries(process, motor)[30]
    for process, motor in ((0.1, 1.0), (0.1, 6.0), (0.4, 4.0), (0.8, 2.0), (0.8, 6.0))
}
_ASSUMED = "a peak learning fraction of 0.2, 264 trials, and initial states of 0."
_EM = Experiment(
    recover_by_em, quick={"runs": 3}, runs=20, starts=20, width=30, process_noise=0.2, motor_noise=2
)


def _biases(runs: dict[Any, Arrays], label: str = "{}") -> dict[str, Estimate]:
    """The mean miss at the separation where it is largest."""
    values = {}
    for key, run in runs.items():
        misses = 100 * (run["fractions"] - run["truth"]) / PEAK_FRACTION
        worst = misses[:, np.abs(misses.mean(axis=0)).argmax()]
        name = f"largest bias, {label.format(key)} (% of the peak)"
        values[name] = over_runs(worst * np.sign(worst.mean()))
    return values


def _recovery(runs: dict[int, Arrays]) -> dict[str, Estimate | float]:
    sd = max(run["fractions"].std(axis=0, ddof=1).max() for run in runs.values())
    scatter = {"largest SD between runs (% of the peak)": 100 * sd / PEAK_FRACTION}
    return {**_biases(runs, "width {}°"), **scatter}


def _recovery_claim(number: int, process: float, motor: float) -> Claim:
    runs = recoveries(process, motor)
    return Claim(
        id=f"rotation.figs{number}",
        figure=f"Fig S{number}",
        statement=f"With process noise of {process:g}° and observation noise of {motor:g}°, the "
        "fit recovers learning fractions of width 1°, 30° and 60° on average.",
        paper_value="recovered reasonably well",
        experiments=[runs],
        measure=_recovery,
        checks=[below(f"largest bias, width {width}° (% of the peak)", NEARLY) for width in runs],
        plot=paper_plots.recovery_figure(number, process, motor),
        assumes=_ASSUMED,
        about_learning=False,
    )


def _dependence(run: Arrays, counts: tuple[int, ...]) -> dict[str, Estimate]:
    ranges = 100 * np.ptp(run["fractions"], axis=2).max(axis=2) / PEAK_FRACTION
    return {
        f"range over starts, {count} iterations (% of the peak)": over_runs(
            ranges[:, EM_ITERATIONS.index(count)]
        )
        for count in counts
    }


CLAIMS = [
    *(_recovery_claim(number, *noise) for number, noise in _NOISE_BY_FIGURE.items()),
    Claim(
        id="rotation.further_noise",
        figure="Supplement",
        statement="Recovery also works over a wide range of other process and observation noise.",
        paper_value="reasonably robust; levels not given",
        experiments=[_FURTHER_NOISE],
        measure=_biases,
        checks=[below(f"largest bias, {name} (% of the peak)", NEARLY) for name in _FURTHER_NOISE],
        why="The fit has no term for the random drift of the states. Strong process "
        "noise biases the learning fractions, and averaging over runs does not undo that. The "
        "paper's range is not given, and may be narrower than ours.",
        assumes=f"a width of 30°, noise up to twice the largest that is shown, {_ASSUMED}",
        controls=[
            Control(
                "The same observation noise of 2°, without process noise.",
                [{"noise 0° and 2°": recoveries(0.0, 2.0)[30]}],
                _biases,
            )
        ],
        about_learning=False,
        quote=Quote("Supplement", "reasonably robust for a wide range of noise values"),
    ),
    Claim(
        id="rotation.em",
        figure="Methods",
        statement="Estimates by expectation maximisation depend strongly on the starting values.",
        paper_value="highly sensitive; no details given",
        experiments=[_EM],
        measure=lambda run: _dependence(run, EM_ITERATIONS[-1:]),
        assumes="the learner of Fig S3 at a width of 30°; free learning fractions, initial states "
        "and two variances; starting fractions from 0 to 0.4 and variances from 0.01 to 100; "
        "1000 iterations.",
        controls=[
            Control(
                "The same starts, stopped earlier.",
                [_EM],
                lambda run: _dependence(run, EM_ITERATIONS[:-1]),
            )
        ],
        untestable="The paper does not describe its estimator or when it stopped. Ours "
        "depends strongly on the start after 100 iterations, and hardly at all after 1000.",
        revised="It did not hold after our 1000 iterations, and now gets no verdict.",
    ),
]
