"""What the terminal shows after training: the units' classes, then the motor errors."""

from collections.abc import Mapping

import pandas as pd

from smtorch.models.rbm.analysis import DECODERS, PAPER_SHARES, SOURCES, early_steps

Metrics = Mapping[str, float]


def class_table(metrics: Metrics) -> pd.DataFrame:
    kinds = [*PAPER_SHARES, "silent", "visual", "gain_field"]
    ours = ["ours", *(f"{100 * metrics[f'{kind}_share']:.1f}" for kind in kinds)]
    theirs = ["paper", *(f"{100 * share:.0f}" for share in PAPER_SHARES.values()), "", "", ""]
    return pd.DataFrame([ours, theirs], columns=["units (%)", *kinds])


def error_table(metrics: Metrics) -> pd.DataFrame:
    table = {"motor error (deg), training / held-out": list(SOURCES)}
    for title, decoder in DECODERS.items():
        table[title] = [
            " / ".join(
                f"{metrics[f'{source}{s}{decoder}_error_deg']:.2f}" for s in ("", "heldout_")
            )
            for source in SOURCES.values()
        ]
    return pd.DataFrame(table)


def effect_of_training(metrics: Metrics, steps: int) -> pd.DataFrame:
    """What this run's errors say, in words, as a table of one column."""
    early, late, centre = (
        (metrics[f"{name}_error_deg"], metrics[f"untrained_{name}_error_deg"])
        for name in ("early_peak", "peak", "motor")
    )
    head_start, ahead = early[0] < early[1], late[0] < late[1]
    outcome = {
        (True, True): "the trained code still leads",
        (True, False): "the untrained code has overtaken it",
        (False, True): "the trained code leads",
        (False, False): "the untrained code still leads",
    }[head_start, ahead]
    lines = [
        f"After {early_steps(steps):,} steps the peak error is {early[0]:.2f} deg, "
        f"against {early[1]:.2f} untrained.",
        f"By {steps:,} steps {outcome}: {late[0]:.2f} against {late[1]:.2f}.",
        f"By centre of mass, training {'helps' if centre[0] < centre[1] else 'does not help'}. "
        "See figures/readout_steps.png.",
    ]
    return pd.DataFrame(
        {f"Training gives the readout {'a' if head_start else 'no'} head start.": lines}
    )
