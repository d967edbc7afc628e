"""Claims on the state-space fit to the network's errors: Fig 6 and the Methods."""

import numpy as np

from smtorch.papers.claim import (
    Arrays,
    Claim,
    Control,
    Estimate,
    Experiment,
    Quote,
    Values,
    above,
    below,
    over_runs,
    share_of_runs,
)
from smtorch.papers.rotation import paper_plots
from smtorch.papers.rotation.experiments import (
    MANY_EARLY_FITS,
    MANY_FITS,
    NOISE_FREE_FIT,
    ONE_TARGET,
    TWELVE_FITS,
    fit,
)
from smtorch.papers.rotation.measures import (
    ASSUMED_FRACTION,
    NEARLY,
    NULL,
    fractions_at,
    largest_gap,
    pooled,
    transfer_at,
)

_PEOPLES_R_SQUARED = 0.715
_PEOPLE = "the errors of the paper's twelve participants"
_OVERLAP = (
    "Transfer follows the overlap of two tuning curves, which is √2 times as wide as one "
    "curve. That leaves about a quarter of the peak at 45°, just over our bound for close to "
    "zero. The paper judges by eye, and may count that as small."
)
_NARROWER = {"tuning_width": 15.0, "neurons": 30}


def _explained(whole: Arrays, early: Arrays) -> dict[str, Estimate]:
    return {
        "R², 264 trials": over_runs(whole["r_squared"]),
        "R², first 70": over_runs(early["r_squared"]),
    }


def _f_test(whole: Arrays, early: Arrays) -> dict[str, Estimate]:
    return {
        "share of runs with p < 0.01": share_of_runs(early["p_value"] < 0.01),
        "R², state space": over_runs(early["r_squared"]),
        "R², exponential": over_runs(early["exponential_r_squared"]),
        "the same share over 264 trials": share_of_runs(whole["p_value"] < 0.01),
    }


def _spread(fractions: np.ndarray) -> Values:
    return {
        "at 45° (% of at 0°)": float(fractions_at(fractions, 45).mean()),
        "largest from 90° on (% of at 0°)": np.abs(fractions_at(fractions, 90, 135, 180)).max(),
    }


def _pooled_shape(fits: Arrays) -> dict[str, Estimate | float]:
    pool = pooled(fits)
    at_zero = Estimate(pool.estimate[0], pool.lower[0], pool.upper[0])
    return {"learning fraction at 0°": at_zero, **_spread(pool.estimate)}


def _agreeing(fits: Arrays) -> dict[str, Estimate]:
    sse = fits["start_sse"]
    best = sse <= sse.min(axis=1, keepdims=True) * (1 + 1e-6)
    return {"starts that reach the best fit (%)": over_runs(100 * best.mean(axis=1))}


def _more_draws(fits: Arrays) -> Values:
    few, many = pooled(fits, 200), pooled(fits)
    shift = largest_gap(few.estimate, many.estimate) / many.estimate[0]
    return {
        "largest shift of an estimate (% of the peak)": 100 * shift,
        "largest change of an interval's width (%)": 100 * np.abs(few.sd / many.sd - 1).max(),
    }


CLAIMS = [
    Claim(
        id="rotation.fig6c",
        figure="Fig 6C",
        statement="The state-space model follows the network's noisy errors at least as well as it "
        "follows people's.",
        paper_value="a close fit; R² is 0.715 for people",
        experiments=[MANY_FITS, MANY_EARLY_FITS],
        measure=_explained,
        checks=[above(name, _PEOPLES_R_SQUARED) for name in ("R², 264 trials", "R², first 70")],
        plot=paper_plots.FIG6,
        assumes=ASSUMED_FRACTION,
        kind="control",
    ),
    Claim(
        id="rotation.fig6d",
        figure="Fig 6D",
        statement="The learning fractions fitted to the network peak at the target of the error, "
        "and reach no further than 45°.",
        paper_value="a narrow peak, within 45°",
        experiments=[TWELVE_FITS],
        measure=_pooled_shape,
        checks=[
            above("learning fraction at 0°", 0),
            below("at 45° (% of at 0°)", NEARLY),
            below("largest from 90° on (% of at 0°)", NEARLY),
        ],
        plot=paper_plots.FIG6,
        assumes="twelve runs with one order of targets, pooled like the twelve people. The wider "
        "bound applies, since a pooled estimate's own interval is about a tenth of the peak.",
        central=True,
        why=_OVERLAP,
        quote=Quote("Results, on Fig 6D", "a narrow pattern that is localized to no more than 45°"),
        revised="It allowed 80% of the peak at 45°, and held, where "
        "rotation.width_bound allows 20% for the same thing. Both now allow 20%.",
    ),
    Claim(
        id="rotation.width_bound",
        figure="Methods",
        statement="A width of 23° meets the paper's own requirement that trial-by-trial transfer "
        "be close to zero from 45° on.",
        paper_value="close to 0 at 45° and beyond",
        experiments=[NOISE_FREE_FIT],
        measure=lambda fits: _spread(fits["fractions"][0]),
        checks=[
            below("at 45° (% of at 0°)", NEARLY),
            below("largest from 90° on (% of at 0°)", NEARLY),
        ],
        plot=paper_plots.FIG6,
        why=_OVERLAP,
        controls=[
            Control(
                "A width of 15° with 30 units meets it, and still leaves the transfer at 22.5° "
                "that the paper also requires.",
                [NOISE_FREE_FIT.but(**_NARROWER), ONE_TARGET.but(**_NARROWER)],
                lambda fits, run: {
                    **_spread(fits["fractions"][0]),
                    "after training, at 22.5° (%)": transfer_at(run, 22.5),
                },
            )
        ],
        quote=Quote(
            "Methods, Simulation details",
            "required that trial-by-trial generalization fall close to zero for ≥45° separation",
        ),
    ),
    Claim(
        id="rotation.f_test",
        figure="Text on Fig 6",
        statement="Over the first 70 trials, the state-space model beats one exponential. The "
        "paper tests people; we put the network to the same test.",
        paper_value="p < 0.01 for all 12 people",
        experiments=[MANY_FITS, MANY_EARLY_FITS],
        measure=_f_test,
        checks=[above("share of runs with p < 0.01", 1 - NULL / 100)],
        plot=paper_plots.FIG6,
        assumes="an exponential without an offset, and residual degrees of freedom equal to the "
        "trials used less the 16 parameters.",
        kind="control",
    ),
    Claim(
        id="rotation.global_minimum",
        figure="Methods",
        statement="Fits from random starting values end in the same minimum.",
        paper_value="confirmed by restarts",
        experiments=[Experiment(fit, quick={"runs": 3}, runs=12, starts=50)],
        measure=_agreeing,
        checks=[above("starts that reach the best fit (%)", 100 - NULL)],
        assumes="the network's errors in place of people's, and Levenberg-Marquardt in place of "
        "the simplex method.",
        about_learning=False,
    ),
    Claim(
        id="rotation.bootstrap",
        figure="Methods",
        statement="More than 200 bootstrap samples do not change the pooled result.",
        paper_value="no significant effect",
        experiments=[Experiment(fit, quick={"runs": 3, "draws": 300}, runs=12, draws=2000)],
        measure=_more_draws,
        checks=[
            below("largest shift of an estimate (% of the peak)", NULL),
            below("largest change of an interval's width (%)", NULL),
        ],
        assumes="the network's errors in place of people's, and a bootstrap that reweights trials.",
        about_learning=False,
    ),
    Claim(
        id="rotation.fig6ab",
        figure="Figs 6A, 6B",
        statement="The state-space model fits people's errors, with narrow learning fractions.",
        paper_value="R² 0.806 in the example and 0.715 on average; 2.0% of trials excluded",
        needs_data=_PEOPLE,
    ),
    Claim(
        id="rotation.people_f_test",
        figure="Text on Fig 6",
        statement="For every participant, the state-space model beats one exponential.",
        paper_value="exponential R² 0.301; at worst F(14, 70) = 2.63",
        needs_data=_PEOPLE,
    ),
    Claim(
        id="rotation.figs6",
        figure="Fig S6",
        statement="Three single participants each show a noisy but narrow peak.",
        paper_value="narrow, with one peak",
        needs_data=_PEOPLE,
    ),
]
