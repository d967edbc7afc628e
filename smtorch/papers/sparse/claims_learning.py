"""The claims of Figs 1 and 2: which codes learn the task."""

from smtorch.papers.claim import Claim, Control, Quote, Reading, above, below, near, rising
from smtorch.papers.sparse import experiments, measures
from smtorch.papers.sparse.experiments import (
    DENSE,
    MIXED,
    NEAR_OPTIMUM,
    SIGMOID,
    SPARSE,
    UNIFORM,
    at,
)
from smtorch.papers.sparse.measures import each, median_error, of_one, solved, statistic_of
from smtorch.papers.sparse.paper_plots import FIG1B, FIG2A, FIG2B_G

TASK_ASSUMED = (
    "the muscles' pulling directions, postures drawn uniformly, and that a muscle whose drive is "
    "exactly 0 still learns."
)
SLOPE_ASSUMED = f"a sigmoid slope of 100, chosen because it learns; {TASK_ASSUMED}"
EXAMPLES = at(UNIFORM, SPARSE, DENSE)

_OUTCOME = {"share solved": solved, "median error": median_error}
UNMASKED_LEARNS = Control(
    "The dense code solves the task when muscles with a negative drive learn too.",
    [experiments.UNMASKED],
    each(
        {
            "share solved at θ={:g}": solved,
            "median error near trial 20,000 at θ={:g}": measures.early_error,
        }
    ),
)
_LEARNING_CONTROLS = (
    Control(
        "The dense code loses muscles: an early step pushes a drive below 0 in every condition, "
        "where it stops learning. Conditions that share no active unit protect the sparse code.",
        [EXAMPLES],
        each(
            {
                "dead muscles (of 5) at θ={:g}": statistic_of("dead_muscles"),
                "share of condition pairs with no common unit at θ={:g}": measures.disjoint_share,
            }
        ),
    ),
    UNMASKED_LEARNS,
    Control(
        "The dense code also solves it with the mask kept, if every drive starts at 1.",
        [experiments.COCONTRACTED],
        of_one(_OUTCOME),
    ),
    Control(
        "As printed, the rule skips every inactive muscle. From zero weights that is all of them, "
        "so even the sparse code stays at its first error.",
        [experiments.PRINTED_MASK],
        of_one(_OUTCOME),
    ),
    Control(
        "How far posture turns the muscles (35° elsewhere) changes the counts, not their order.",
        [experiments.MUSCLE_TURNS],
        each({"share solved with a turn of {}° at θ={:g}": solved}),
    ),
)


def _varies_less(figure: str, code: str, sweep: dict, assumes: str, central: bool = False) -> Claim:
    """The paper's two optimal thresholds against its dense example."""
    compared = at(sweep, SPARSE, 3.4, DENSE)
    return Claim(
        id=f"sparse.fig{figure}",
        figure=f"Fig {figure}",
        statement=f"{code}, the final error varies less between sparse runs than dense ones.",
        paper_value="a smaller SD over 10 runs",
        experiments=[compared],
        measure=each({"SD at θ={:g}": measures.error_sd}),
        checks=[below("SD at θ=3", "SD at θ=-1"), below("SD at θ=3.4", "SD at θ=-1")],
        plot=FIG2B_G,
        why="Most sparse runs end near zero, but the rest stall on a plateau, and that split can "
        "make the SD larger than among dense runs, which all stall. Ten runs can miss the "
        "failures.",
        assumes=assumes,
        controls=[
            Control(
                "The sparse runs divide into solved and stalled ones.",
                [compared],
                measures.solved_by_threshold,
            )
        ],
        central=central,
        quote=Quote(
            "Results, on Fig 2c; Figs 2e and 2g are said to agree",
            "better average movement error as well as better standard deviation than dense coding",
        ),
    )


def _winners(sweep: dict) -> Control:
    return Control(
        "Which threshold has the least mean error in ten runs, drawn again and again from ours.",
        [at(sweep, *NEAR_OPTIMUM)],
        measures.winners_of_ten,
    )


CLAIMS = (
    Claim(
        id="sparse.fig1b",
        figure="Fig 1b",
        statement="The share of units that never fire rises with the threshold.",
        paper_value="rises; 0.9 at the best threshold, 3",
        experiments=[UNIFORM],
        measure=measures.sparseness,
        checks=[
            rising("sparseness at θ=-1", "sparseness at θ=1", "sparseness at θ=3"),
            below("steps of the grid on which it falls", 1),
            near("sparseness at θ=3", 0.9, 0.05),
        ],
        plot=FIG1B,
        about_learning=False,
    ),
    Claim(
        id="sparse.fig2a",
        figure="Fig 2a",
        statement="The sparse code learns the task, and the dense code does not.",
        paper_value="learned at threshold 3, not at -1",
        experiments=[EXAMPLES],
        measure=each({"share solved at θ={:g}": solved, "median error at θ={:g}": median_error}),
        checks=[above("share solved at θ=3", 0.5), below("share solved at θ=-1", 0.05)],
        plot=FIG2A,
        assumes=f"a run is solved below an error of 1e-6; {TASK_ASSUMED}",
        controls=_LEARNING_CONTROLS,
        central=True,
    ),
    Claim(
        id="sparse.fig2b_trend",
        figure="Fig 2b",
        statement="The mean final error falls as the code grows sparser, up to threshold 3.",
        paper_value="lower for sparse codes",
        experiments=[UNIFORM],
        measure=measures.trend,
        checks=[
            below("mean error at θ=3", "mean error at θ=-1"),
            below("rank correlation with the threshold, up to 3", -0.5),
        ],
        plot=FIG2B_G,
        assumes=TASK_ASSUMED,
    ),
    Claim(
        id="sparse.fig2b_optimum",
        figure="Fig 2b",
        statement="There is a best sparseness, and it lies at threshold 3.",
        paper_value="least mean error at θ=3",
        experiments=[at(UNIFORM, *NEAR_OPTIMUM)],
        measure=measures.optimum,
        checks=[near("threshold of the least mean error", 3, 0.2)],
        plot=FIG2B_G,
        why="The share of solved runs peaks at 3, but sparser codes fail by less "
        "when they fail, so their mean error is lower. One stalled run sets a mean of ten, so "
        "about one sample in five of the paper's size does favour 3. The pulling directions, "
        "which the paper does not list, are ours.",
        assumes=TASK_ASSUMED,
        controls=[
            _winners(UNIFORM),
            Control(
                "The share of runs that solve the task.",
                [at(UNIFORM, *NEAR_OPTIMUM)],
                measures.solved_by_threshold,
            ),
        ],
        central=True,
        revised="A second check asked that the share of solved runs peak at 3, and "
        "passed. That measure is ours and not the paper's, so it is now a control.",
        quote=Quote(
            "Results, on Fig 2b",
            "θ = 3 was the best sparsity value for this threshold linear network model",
        ),
        readings=[Reading("Ten runs, as in the paper", {"runs": experiments.PAPER_RUNS})],
    ),
    _varies_less("2c", "With one threshold for all units", UNIFORM, TASK_ASSUMED, central=True),
    Claim(
        id="sparse.fig2d",
        figure="Fig 2d",
        statement="With thresholds that differ between units, the sparse code still wins, and the "
        "best threshold moves up.",
        paper_value="least mean error at θ=3.4 instead of 3",
        experiments=[at(MIXED, DENSE, *NEAR_OPTIMUM), at(UNIFORM, *NEAR_OPTIMUM)],
        measure=measures.shifted_optimum,
        checks=[
            below("mean error at θ=3.4", "mean error at θ=-1"),
            near("threshold of the least mean error", 3.4, 0.2),
            above("threshold of the least mean error", "the same without mixing"),
        ],
        plot=FIG2B_G,
        why="A spread of 0.1 is small beside the SD of a unit's input, 1.4, and hardly changes the "
        "code. The best threshold of ten runs moves by a step or two from chance alone.",
        assumes=TASK_ASSUMED,
        controls=[_winners(MIXED)],
        quote=Quote("Results, on Fig 2d", "optimal values of θ shifted from 3 to 3.4"),
    ),
    _varies_less("2e", "With mixed thresholds", MIXED, TASK_ASSUMED),
    Claim(
        id="sparse.fig2f",
        figure="Fig 2f",
        statement="Only sparse codes learn with sigmoid units too.",
        paper_value="as with threshold-linear units; the slope is not given",
        experiments=[at(SIGMOID, DENSE, SPARSE, 3.4, 3.8)],
        measure=measures.steep_sigmoid,
        checks=[above("best share solved, sparse", 0.5), below("share solved at θ=-1", 0.05)],
        plot=FIG2B_G,
        assumes=SLOPE_ASSUMED,
        controls=[
            Control(
                "Gentler sigmoids. Learning needs one so steep that its tail rounds to exactly 0, "
                "leaving conditions with no unit in common.",
                [experiments.GENTLE_SIGMOIDS],
                measures.gentle_sigmoids,
            ),
            Control(
                "The share of condition pairs with no common unit, at threshold 3.8.",
                [
                    {s: experiments.GENTLE_SIGMOIDS[s, 3.8] for s in (1, 5, 20)}
                    | {100: SIGMOID[3.8]}
                ],
                each({"slope {}": measures.disjoint_share}),
            ),
        ],
        revised="A gentle sigmoid had to learn too, and did not. The paper shows one "
        "slope and does not name it, so the gentle ones are now a control.",
    ),
    _varies_less("2g", "With sigmoid units", SIGMOID, SLOPE_ASSUMED),
)
