"""The paper's figures, redrawn, and ours that set the readout beside its controls."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smtorch.models.rbm import analysis, plots
from smtorch.papers.claim import Arrays, Plot
from smtorch.papers.rbm.experiments import PAPER_RUN, table
from smtorch.reports.curves import draw_curve
from smtorch.reports.style import GREY, new_figure


def _error_table(run: Arrays) -> pd.DataFrame:
    rows = [
        (decoder, patterns, source, network, error)
        for decoder, key in analysis.DECODERS.items()
        for patterns, part in analysis.PATTERN_SETS.items()
        for source, prefix in analysis.SOURCES.items()
        for network, error in enumerate(run[f"{prefix}{part}{key}_error_deg"])
    ]
    return pd.DataFrame(rows, columns=["decoder", "patterns", "features", "run", "error_deg"])


def _draw_errors(errors: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, panel=(4.2, 3.2))
    for axes, (decoder, rows) in zip(panels, errors.groupby("decoder", sort=False), strict=True):
        for side, (patterns, part) in enumerate(rows.groupby("patterns", sort=False)):
            spread = part.groupby("features", sort=False)["error_deg"].agg(["mean", "std"])
            places = np.arange(len(spread))
            heights, sd = spread["mean"], spread["std"].fillna(0)
            axes.bar(places + 0.4 * side - 0.2, heights, 0.4, yerr=sd, label=patterns)
        axes.axhline(analysis.PAPER_BOUND, color=GREY, linestyle="--", label="the paper's bound")
        axes.set_xticks(places, spread.index)
        axes.set(title=f"Decoded by {decoder}", ylabel="Motor error (degrees, ± SD over runs)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw_learning(curves: pd.DataFrame) -> Figure:
    figure, (left, right) = new_figure(1, 2, panel=(4.2, 3.0))
    by_name = dict(list(curves.groupby("curve")))
    draw_curve(left, by_name["reconstruction"], "Squared error of a CD-1 reconstruction", True)
    draw_curve(right, by_name["readout_error"], "Squared error of the motor map")
    return figure


LEARNING = Plot(
    "rbm.learning",
    "Learning: the RBM, then its readout (not drawn in the paper)",
    [PAPER_RUN],
    lambda run: table(run, "curves"),
    _draw_learning,
)
ERRORS = Plot(
    "rbm.motor_error",
    "Motor error beside two controls (not drawn in the paper)",
    [PAPER_RUN],
    _error_table,
    _draw_errors,
)
STEPS = Plot(
    "rbm.readout_steps",
    "Motor error against the readout's steps, beside two controls (not drawn in the paper)",
    [PAPER_RUN],
    lambda run: table(run, "steps"),
    plots.errors_by_steps,
)
FIG3 = Plot(
    "rbm.fig3",
    "Fig 3: gain modulation index in the first network",
    [PAPER_RUN],
    lambda run: table(run, "units").query("run == 0"),
    plots.gmi_histograms,
)
FIG4 = Plot(
    "rbm.fig4",
    "Fig 4: hidden units by type of modulation",
    [PAPER_RUN],
    lambda run: analysis.class_shares(table(run, "units")),
    plots.class_shares,
)
FIG5 = Plot(
    "rbm.fig5",
    "Fig 5: receptive fields across eye and hand positions",
    [PAPER_RUN],
    lambda run: table(run, "single"),
    plots.single_fields,
)
FIG6 = Plot(
    "rbm.fig6",
    "Fig 6: one receptive field modulated by both",
    [PAPER_RUN],
    lambda run: table(run, "combined"),
    plots.combined_field,
)
