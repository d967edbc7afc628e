"""Figures 6 and 7 and Table 1: what follows a switch of complexity."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import stats

from smtorch.papers.claim import Arrays, Check, Claim, Control, Quote, above, below, over_runs
from smtorch.papers.lwpr import switch_plots as plots
from smtorch.papers.lwpr.experiments import (
    ASYMPTOTE,
    MAIN,
    MATLAB_SWITCH,
    NO_SWITCH,
    PLAIN_SWITCH,
    RATE,
    SHUFFLED_TARGETS,
    SWITCH,
    SWITCHES,
)
from smtorch.papers.lwpr.measures import FIELD, MATLAB_READINGS, Measured, Series, mean_radius

Pairs = Iterable[tuple[int, int]]

HARDER = [(old, new) for old, new in SWITCHES if new > old]
EASIER = [(old, new) for old, new in SWITCHES if new < old]
_FITS = f"{FIELD}; exponentials are fitted to means of 10 trials, and of 100 after the switch"


def _each(quantity: str, pairs: Pairs, of_runs: Callable[[int, int], np.ndarray]) -> Measured:
    return {f"{quantity}, {old}→{new}": over_runs(of_runs(old, new)) for old, new in pairs}


def _all(check: Callable[..., Check], quantity: str, bound: float, pairs: Pairs) -> list[Check]:
    return [check(f"{quantity}, {old}→{new}", bound) for old, new in pairs]


def _change(result: Arrays, term: str) -> np.ndarray:
    return result[f"radius_{term}"] - result["radius_before"]


def _changes(term: str, pairs: Pairs) -> Callable[[Series], Measured]:
    return lambda runs: _each("change of radius", pairs, lambda a, b: _change(runs[a, b], term))


def _beyond_control(term: str, pairs: Pairs) -> Callable[[Series, Series], Measured]:
    return lambda runs, steady: _each(
        "change beyond no switch",
        pairs,
        lambda a, b: _change(runs[a, b], term) - _change(steady[a], term),
    )


def _rate_ratios(runs: Series) -> Measured:
    return _each(
        "decay rate after / before",
        SWITCHES,
        lambda a, b: runs[a, b]["decay_after"][:, RATE] / runs[a, b]["decay_before"][:, RATE],
    )


def _asymptote_changes(runs: Series) -> Measured:
    return _each(
        "change of asymptote",
        SWITCHES,
        lambda a, b: (runs[a, b]["decay_after"] - runs[a, b]["decay_before"])[:, ASYMPTOTE],
    )


def _anova(runs: Series) -> Measured:
    def p(term: str) -> np.ndarray:
        groups = ([_change(runs[pair], term) for pair in pairs] for pairs in (HARDER, EASIER))
        return stats.f_oneway(*groups).pvalue

    return {"p, long term": over_runs(p("long")), "p, short term": over_runs(p("short"))}


def _size_of_changes(runs: Series, main: Series) -> Measured:
    def share_of_way(old: int, new: int) -> np.ndarray:
        way = mean_radius(main[new]).mean() - runs[old, new]["radius_before"]
        return _change(runs[old, new], "long") / way

    def relative(old: int, new: int) -> np.ndarray:
        return abs(_change(runs[old, new], "long")) / runs[old, new]["radius_before"]

    return _each("relative change", SWITCHES, relative) | _each(
        "share of the way to Fig 5", SWITCHES, share_of_way
    )


def _against_equal_training(runs: Series, steady: Series) -> Measured:
    def share_of_way(old: int, new: int) -> np.ndarray:
        start = steady[old]["radius_long"]
        return (runs[old, new]["radius_long"] - start) / (steady[new]["radius_long"] - start)

    return _each("share of the way", SWITCHES, share_of_way)


def _runaways(ours: Series, fitted: Series) -> Measured:
    return _each("ours", SWITCHES, lambda a, b: ours[a, b]["runaway_fields"]) | _each(
        "that reading", SWITCHES, lambda a, b: fitted[a, b]["runaway_fields"]
    )


def _plain(term: str, pairs: Pairs) -> Control:
    experiments = {pair: PLAIN_SWITCH[pair] for pair in pairs}
    return Control("The plain reading, with nothing fitted.", [experiments], _changes(term, pairs))


CLAIMS = [
    Claim(
        id="lwpr.fig6_decay",
        figure="Fig 6, Table 1",
        statement="The error falls more slowly after a switch than before it.",
        paper_value="in all six switches",
        experiments=[SWITCH],
        measure=_rate_ratios,
        checks=_all(below, "decay rate after / before", 1, SWITCHES),
        plot=plots.FIG6,
        assumes=_FITS,
        nulls=[SHUFFLED_TARGETS],
    ),
    Claim(
        id="lwpr.fig6_asymptote",
        figure="Fig 6, Table 1",
        statement="The error settles higher after a switch to a harder field, and lower after "
        "one to an easier field.",
        paper_value="in all six switches",
        experiments=[SWITCH],
        measure=_asymptote_changes,
        checks=[
            *_all(above, "change of asymptote", 0, HARDER),
            *_all(below, "change of asymptote", 0, EASIER),
        ],
        plot=plots.TABLE1,
        assumes=_FITS,
        nulls=[SHUFFLED_TARGETS],
        readings=MATLAB_READINGS,
        controls=[
            Control(
                "Fields of the 100 that have run away by the end. They are why the MATLAB "
                "software's defaults at height 10 are not our reading.",
                [SWITCH, MATLAB_SWITCH],
                _runaways,
            )
        ],
    ),
    Claim(
        id="lwpr.fig7_short_term",
        figure="Fig 7",
        statement="25,000 trials after any switch, the fields are narrower than just before it.",
        paper_value="in all six switches",
        experiments=[SWITCH],
        measure=_changes("short", SWITCHES),
        checks=_all(below, "change of radius", 0, SWITCHES),
        controls=[_plain("short", SWITCHES)],
        plot=plots.FIG7,
        assumes=FIELD,
        central=True,
    ),
    Claim(
        id="lwpr.fig7_cause",
        figure="Fig 7",
        statement="The errors that the switch brings are what cause that narrowing.",
        paper_value="argued in the discussion; the figure has no run without a switch",
        experiments=[SWITCH, NO_SWITCH],
        measure=_beyond_control("short", SWITCHES),
        checks=_all(below, "change beyond no switch", 0, SWITCHES),
        why="Fields also narrow with no switch. After leaving m = 4 they do dip further than that "
        "at first, but by 25,000 trials they are widening again and have met the control.",
        controls=[
            Control(
                "The same 25,000 trials with no switch.",
                [NO_SWITCH],
                lambda steady: {
                    f"change of radius, m={m}": over_runs(_change(result, "short"))
                    for m, result in steady.items()
                },
            ),
            Control(
                "The same comparison sooner, 5,000 trials after the switch.",
                [SWITCH, NO_SWITCH],
                _beyond_control("soon", SWITCHES),
            ),
        ],
        plot=plots.FIG7,
        assumes=FIELD,
        readings=MATLAB_READINGS,
        quote=Quote(
            "Discussion",
            "the initial spike in error caused by a sudden switch in task would intuitively "
            "induce a narrowing",
        ),
    ),
    Claim(
        id="lwpr.fig7_harder",
        figure="Fig 7",
        statement="Long after a switch to a harder field, the fields are still narrower.",
        paper_value="in all three such switches",
        experiments=[SWITCH],
        measure=_changes("long", HARDER),
        checks=_all(below, "change of radius", 0, HARDER),
        controls=[_plain("long", HARDER)],
        plot=plots.FIG7,
        assumes=FIELD,
        central=True,
    ),
    Claim(
        id="lwpr.fig7_easier",
        figure="Fig 7",
        statement="Long after a switch to an easier field, the fields are wider than before it.",
        paper_value="in all three such switches",
        experiments=[SWITCH],
        measure=_changes("long", EASIER),
        checks=_all(above, "change of radius", 0, EASIER),
        why="Every switch to an easier field widens them against a run with no switch. Widths "
        "also keep shrinking under any field, and in the long term that can outweigh the "
        "gain.",
        controls=[
            Control(
                "Against an equally long run with no switch.",
                [SWITCH, NO_SWITCH],
                _beyond_control("long", EASIER),
            ),
            _plain("long", EASIER),
        ],
        plot=plots.FIG7,
        assumes=FIELD,
        central=True,
        quote=Quote("Results, on Fig 7", "the receptive fields eventually grew wider"),
    ),
    Claim(
        id="lwpr.fig7_anova",
        figure="Fig 7",
        statement="Switches to harder and to easier fields change the radius differently, and "
        "more clearly so in the long term.",
        paper_value="p = 0.029 in the long term and 0.049 in the short term",
        experiments=[SWITCH],
        measure=_anova,
        checks=[
            below("p, long term", 0.05),
            below("p, short term", 0.05),
            below("p, long term", "p, short term"),
        ],
        plot=plots.FIG7,
        assumes=f"{FIELD}; the ANOVA compares changes of radius, three against three",
    ),
    Claim(
        id="lwpr.fig7_small_changes",
        figure="Fig 7",
        statement="The changes are small beside the radii, and stop short of the radius that "
        "the new field gives in Fig 5.",
        paper_value="in all six switches",
        experiments=[SWITCH, MAIN],
        measure=_size_of_changes,
        checks=[
            *_all(below, "relative change", 0.25, SWITCHES),
            *_all(below, "share of the way to Fig 5", 1, SWITCHES),
        ],
        why="Widths keep shrinking, so the long runs after a switch to a harder field pass the "
        "radii that Fig 5 takes from short runs. Against equally long runs, every switch does "
        "stop short.",
        controls=[
            Control(
                "From the old field's radius to the new one's, in equally long steady runs.",
                [SWITCH, NO_SWITCH],
                _against_equal_training,
            )
        ],
        plot=plots.FIG7,
        assumes=f"{FIELD}; Fig 5 is taken after 33,000 trials",
        readings=MATLAB_READINGS,
        quote=Quote(
            "Discussion", "these changes are small compared to the mean receptive field widths"
        ),
    ),
]
