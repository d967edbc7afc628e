"""Figures 2 to 4, and the analysis behind them: two outputs and ever more neurons."""

from itertools import pairwise

import numpy as np

from smtorch.models.redundant import analysis
from smtorch.papers.claim import (
    Arrays,
    Claim,
    Control,
    Estimate,
    Kind,
    above,
    below,
    falling,
    near,
    over_runs,
    share_of_runs,
)
from smtorch.papers.redundant import experiments as runs
from smtorch.papers.redundant import paper_plots
from smtorch.papers.redundant.trends import (
    Measured,
    Results,
    area_falls,
    control,
    judged_by,
    p_value,
    speed_rises,
)

DESIGN = "the sizes, 8 targets, a rotation of 60 degrees and weights that start at zero"
_FIT = f"{DESIGN}; the fitted exponential has no offset"
_ADAPTABLE = f"{_FIT}; the decoder's rate is divided by N"
_TOP_GAIN = 0.1  # B / 2, the most that the smaller eigenvalue of a homogeneous decoder can be.


def _shortfalls(results: Results) -> Measured:
    *smaller, (_, top) = results.items()
    gaps = {f"shortfall at {at}": over_runs(top["speed"] - run["speed"]) for at, run in smaller}
    sizes, means = runs.SATURATION_SIZES[:-1], [gap.value for gap in gaps.values()]
    law = analysis.power_law(np.array(sizes), np.array(means))
    return {"exponent": law.exponent, "R² on log axes": law.r_squared, **gaps}


def _directions(result: Arrays) -> Measured:
    return {
        "bimodality": over_runs(np.abs(result["axial_mean"])),
        "unimodality": over_runs(np.abs(result["circular_mean"])),
    }


def _lobes(result: Arrays) -> Measured:
    axis = over_runs(np.angle(result["axial_mean"], deg=True) / 2)
    return _directions(result) | {"axis of the lobes, degrees": axis}


def _closest_pair(results: Results) -> Measured:
    tests = {
        f"p, {first} against {second}": p_value(
            results[second]["speed"] - results[first]["speed"], "two-sided"
        )
        for first, second in pairwise(results)
    }
    return {"largest p": max(tests.values()), **tests}


def _last_step(results: Results) -> Measured:
    *_, before, last = (result["speed"] for result in results.values())
    return {
        "relative gain in speed": over_runs((last - before) / before.mean()),
        "p with the first 100 runs": p_value((last - before)[:100], "two-sided"),
    }


def _necessity(large: Arrays, small: Arrays) -> Measured:
    def near_top(result: Arrays) -> Estimate:
        return share_of_runs(result["smallest_gain"] > 0.9 * _TOP_GAIN)

    return {
        "share near the top gain, 1000 random neurons": near_top(large),
        "share near the top gain, 4 random neurons": near_top(small),
    }


def _even_against_random(even: Arrays, large: Arrays) -> Measured:
    return {
        "speed of 3 even neurons over 1000 random": even["speed"].mean() / large["speed"].mean()
    }


def _uneven(panel: str, name: str, series: runs.Series, assumes: str) -> Claim:
    return Claim(
        id=f"redundant.fig3{panel.lower()}",
        figure=f"Fig 3{panel}",
        statement=f"More neurons also learn faster with a {name} decoder.",
        paper_value="as with the homogeneous decoder",
        **judged_by(speed_rises(series)),
        plot=paper_plots.FIG3,
        assumes=f"{_FIT}; {assumes}",
    )


def _skewed_depths(panel: str, decoder: str, name: str, kind: Kind = "claim") -> Claim:
    return Claim(
        id=f"redundant.fig3{panel.lower()}",
        figure=f"Fig 3{panel}",
        kind=kind,
        statement=f"Modulation depths are skewed with a {name} decoder.",
        paper_value="skewed",
        experiments=[runs.TUNING[decoder]],
        measure=lambda result: {"skewness": over_runs(result["depth_skewness"])},
        checks=[above("skewness", 0.25)],
        plot=paper_plots.FIG3,
        assumes="20,000 neurons, and weights that start at zero",
    )


_THREE_EVEN = runs.HOMOGENEOUS["N=4"].but(decoder="even", neurons=3)

CLAIMS = [
    Claim(
        id="redundant.fig2a",
        figure="Fig 2A",
        statement="With two outputs, more neurons learn a rotation faster.",
        paper_value="speed rises with N",
        **judged_by(speed_rises(runs.HOMOGENEOUS)),
        plot=paper_plots.FIG2,
        assumes=_FIT,
        controls=[
            control(
                "The two eigenvalues of the gain always add up to B = 0.2. More neurons only even "
                "them out, which raises the smaller one towards 0.1.",
                runs.HOMOGENEOUS,
                "smallest_gain",
            )
        ],
        central=True,
    ),
    Claim(
        id="redundant.fig2b",
        figure="Fig 2B",
        statement="The learning curves of larger networks fall sooner.",
        paper_value="curves ordered by N",
        **judged_by(area_falls(runs.HOMOGENEOUS)),
        plot=paper_plots.FIG2,
        assumes=DESIGN,
    ),
    Claim(
        id="redundant.fig2c",
        figure="Fig 2C",
        statement="Further neurons keep adding speed, but ever less, as a power of N.",
        paper_value="a saturating power law",
        experiments=[runs.MANY_SIZES],
        measure=_shortfalls,
        checks=[
            falling(*(f"shortfall at N={size}" for size in runs.SATURATION_SIZES[:-1])),
            above("R² on log axes", 0.95),
        ],
        plot=paper_plots.FIG2,
        assumes=f"{_FIT}; the power law describes the shortfall from the speed at N=1000",
    ),
    Claim(
        id="redundant.necessary",
        figure="Text",
        statement="With random force directions, learning reaches its top speed if, and only if, "
        "there are many spare neurons.",
        paper_value="necessary and sufficient",
        experiments=[runs.HOMOGENEOUS["N=1000"], runs.HOMOGENEOUS["N=4"]],
        measure=_necessity,
        checks=[
            above("share near the top gain, 1000 random neurons", 0.95),
            below("share near the top gain, 4 random neurons", 0.5),
        ],
        assumes=f"{_FIT}; near the top means within 10% of B / 2",
        controls=[
            Control(
                "Evenly spaced neurons need no redundancy: three already have the top gain.",
                [_THREE_EVEN, runs.HOMOGENEOUS["N=1000"]],
                _even_against_random,
            ),
            Control(
                "Three evenly spaced neurons against a thousand.",
                [_THREE_EVEN, _THREE_EVEN.but(neurons=1000)],
                lambda few, many: {"largest gap in E": np.abs(few["mean"] - many["mean"]).max()},
            ),
        ],
        revised="Three evenly spaced neurons had to be slower than 1000 random ones, "
        "and were not. The paper's proof is for random directions, so they are now a control.",
    ),
    _uneven("A", "Gaussian", runs.GAUSSIAN, "the decoder's variance"),
    Claim(
        id="redundant.fig3b",
        figure="Fig 3B",
        statement="A Gaussian decoder yields uniformly spread preferred directions.",
        paper_value="uniform",
        experiments=[runs.TUNING["gaussian"]],
        measure=_directions,
        checks=[below("bimodality", 0.05), below("unimodality", 0.05)],
        plot=paper_plots.FIG3,
        assumes="20,000 neurons, and weights that start at zero",
        kind="by construction",
    ),
    _skewed_depths("C", "gaussian", "Gaussian", "by construction"),
    _uneven("D", "bimodal", runs.BIMODAL, "the place and shape of the two clusters"),
    Claim(
        id="redundant.fig3e",
        figure="Fig 3E",
        statement="A bimodal decoder yields two opposite lobes of preferred directions.",
        paper_value="skewed and bimodal",
        experiments=[runs.TUNING["bimodal"]],
        measure=_lobes,
        checks=[above("bimodality", 0.1), near("axis of the lobes, degrees", -45, 20)],
        plot=paper_plots.FIG3,
        assumes="clusters along -45 degrees; skewed means that the lobes lie obliquely",
        kind="by construction",
    ),
    _skewed_depths("F", "bimodal", "bimodal"),
    Claim(
        id="redundant.fig4a",
        figure="Fig 4A",
        statement="More neurons learn faster when the decoder learns too.",
        paper_value="speed rises with N, but for one tie",
        **judged_by(speed_rises(runs.ADAPTABLE, ties=True)),
        plot=paper_plots.FIG4,
        assumes=_ADAPTABLE,
        central=True,
    ),
    Claim(
        id="redundant.fig4a_tie",
        figure="Fig 4A",
        statement="With an adaptable decoder, two of the sizes do not differ in speed.",
        paper_value="one difference is not significant",
        experiments=[runs.ADAPTABLE],
        measure=_closest_pair,
        plot=paper_plots.FIG4,
        assumes=_ADAPTABLE,
        controls=[Control("The step from 100 to 1000 neurons.", [runs.ADAPTABLE], _last_step)],
        untestable="The two sizes are lost from our copy, and a test that was not "
        "significant is no result to repeat. Our last step is tiny, though a thousand runs "
        "detect it.",
        revised="It did not hold at our sizes, and now gets no verdict.",
    ),
    Claim(
        id="redundant.fig4b",
        figure="Fig 4B",
        statement="With an adaptable decoder, the curves of larger networks fall sooner.",
        paper_value="curves ordered by N",
        **judged_by(area_falls(runs.ADAPTABLE, ties=True)),
        plot=paper_plots.FIG4,
        assumes=_ADAPTABLE,
    ),
]
