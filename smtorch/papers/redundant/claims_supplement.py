"""Figures S1 to S5 and Text S1, as far as their captions and the main text describe them."""

import numpy as np

from smtorch.papers.claim import (
    Arrays,
    Check,
    Claim,
    Control,
    Plot,
    Quote,
    Reading,
    below,
    near,
    over_runs,
    rising,
)
from smtorch.papers.redundant import experiments as runs
from smtorch.papers.redundant import paper_plots
from smtorch.papers.redundant.claims_main import DESIGN
from smtorch.papers.redundant.trends import (
    Measured,
    Results,
    Trend,
    area_falls,
    control,
    judged_by,
    mean_curve_speed,
    speed_rises,
)

_RECURRENCE = f"{DESIGN}; one recurrent pass, with connections that start at zero"


def _still_faster(
    name: str, figure: str, when: str, series: runs.Series, plot: Plot, assumes: str
) -> Claim:
    noisy = "rule" in series["N=10"].settings
    return Claim(
        id=f"redundant.{name}",
        figure=f"Fig {figure}",
        statement=f"More neurons learn faster {when}.",
        paper_value="speed rises with N",
        **judged_by(speed_rises(series, ties=noisy), area_falls(series, ties=noisy)),
        plot=plot,
        assumes=assumes,
    )


def _decaying(panels: str, decay: float) -> Claim:
    series = runs.DECAY[decay]
    residual = Trend(series, "residual", rises=False)

    def measure(results: Results) -> Measured:
        speeds = {f"speed at {at}": mean_curve_speed(run) for at, run in results.items()}
        return residual.measure(results) | speeds

    def slowest_modes(results: Results) -> Measured:
        return {
            f"gain plus decay at {at}": over_runs(run["smallest_gain"] + decay)
            for at, run in results.items()
        }

    return Claim(
        id=f"redundant.figs5{panels[0].lower()}",
        figure=f"Fig S5{panels}",
        statement=f"With a decay of {decay:g}, more neurons end closer and get there faster.",
        paper_value="residual falls and speed rises with N",
        experiments=[series],
        measure=measure,
        checks=[*residual.checks, rising(*(f"speed at {at}" for at in series))],
        plot=paper_plots.FIGS5,
        why="Under strong decay a weak direction is hardly learned at all. It adds to the floor "
        "and not to the fall, so the fit sees mostly a small network's strong direction.",
        assumes=f"{DESIGN}; the decay, whose values are lost; speed is fitted to the mean curve, "
        "with an offset",
        controls=[
            Control("The rate of the slowest direction.", [series], slowest_modes),
            control("The strongest direction's gain.", series, "largest_gain"),
        ],
        quote=Quote(
            "Methods, Learning curve",
            "the faster the learning speed becomes and the smaller the residual error becomes",
        ),
        readings=[Reading("a decay of 0.02", {"decay": 0.02})] if decay > 0.02 else [],
    )


def _best_rate(results: Results) -> Measured:
    speeds = {key: mean_curve_speed(result) for key, result in results.items()}
    best = {
        size: max(speed.value for (outputs, _), speed in speeds.items() if outputs == size)
        for size in (10, 50)
    }
    named = {f"speed at T={outputs}, gain {gain:g}": s for (outputs, gain), s in speeds.items()}
    return {"best speed at T=10 over T=50": best[10] / best[50], **named}


def _best_gain_is_one(outputs: int) -> Check:
    low, one, high = (f"speed at T={outputs}, gain {gain}" for gain in (0.5, 1, 1.5))
    return Check(
        f"gain 1 is the fastest at T={outputs}",
        lambda values: values[one] > max(values[low], values[high]),
    )


def _scaling_gap(scaled: Arrays, unscaled: Arrays) -> Measured:
    return {"largest gap in speed": np.abs(scaled["speed"] - unscaled["speed"]).max()}


CLAIMS = [
    *(
        _still_faster(
            f"figs1{panel.lower()}",
            f"S1A, {panel}",
            f"with recurrent connections that learn at the rate {rate:g}",
            runs.RECURRENT[rate],
            paper_plots.FIGS1,
            _RECURRENCE,
        )
        for panel, rate in (("B", 0.05), ("C", 0.1))
    ),
    Claim(
        id="redundant.figs1d",
        figure="Fig S1D",
        statement="With recurrent connections, larger networks have smoother curves.",
        paper_value="the caption names the variance, but no trend",
        **judged_by(Trend(runs.RECURRENT[0.1], "roughness", rises=False)),
        plot=paper_plots.FIGS1,
        assumes=f"{_RECURRENCE}; the panel shows a fall with N, as Fig 6 does",
        kind="control",
    ),
    _still_faster(
        "figs2",
        "S2",
        "when their activity saturates",
        runs.SATURATING,
        paper_plots.FIGS2,
        f"{DESIGN}; the activation is 3 tanh(h / 3)",
    ),
    _still_faster(
        "figs3",
        "S3",
        "through muscles that only pull",
        runs.MUSCLES,
        paper_plots.FIGS3,
        f"{DESIGN}; six evenly spaced, rectified muscles",
    ),
    *(
        _still_faster(
            f"figs4_{kind}",
            panels,
            f"by {kind} perturbation",
            series,
            paper_plots.FIGS4,
            f"{DESIGN}; trial changes of SD 0.01",
        )
        for kind, panels, series in (
            ("weight", "S4A, B", runs.WEIGHT_PERTURBATION),
            ("node", "S4C, D", runs.NODE_PERTURBATION),
        )
    ),
    _decaying("A-C", 0.005),
    _decaying("D-F", 0.01),
    _decaying("G-I", 0.05),
    Claim(
        id="redundant.best_rate",
        figure="Text S1",
        statement="At the best learning rate, speed is inversely proportional to the outputs.",
        paper_value="speed goes as 1/T",
        experiments=[runs.GAINS],
        measure=_best_rate,
        checks=[
            near("best speed at T=10 over T=50", 5, 1),
            _best_gain_is_one(10),
            _best_gain_is_one(50),
        ],
        assumes="the same gain along every output, and random targets that are also the inputs",
    ),
    Claim(
        id="redundant.decoder_scale",
        figure="Text S1",
        statement="A decoder that is not divided by N gives the same results at a rescaled rate.",
        paper_value="no change",
        experiments=[
            runs.HOMOGENEOUS["N=100"],
            runs.HOMOGENEOUS["N=100"].but(decoder_variance=100**2 / 2, learning_rate=0.2 / 100**2),
        ],
        measure=_scaling_gap,
        checks=[below("largest gap in speed", 1e-6)],
        assumes="the rate is divided by the square of the decoder's scale",
        kind="by construction",
    ),
]
