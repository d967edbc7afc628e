"""The claims that the paper makes in its text, without a figure."""

from smtorch.papers.claim import Claim, Control, above, below, near
from smtorch.papers.sparse import experiments, measures
from smtorch.papers.sparse.claims_coding import TANH_ASSUMED
from smtorch.papers.sparse.claims_learning import EXAMPLES, TASK_ASSUMED
from smtorch.papers.sparse.experiments import HIGH_THRESHOLDS, SPARSE, UNIFORM
from smtorch.papers.sparse.measures import each, median_error, solved, statistic_of

# The paper treats 2 runs in 10 as a difference that matters (Fig 6b).
_NO_EFFECT = 0.2
_POSTURES = {f"{degrees}° apart": run for degrees, run in experiments.POSTURES.items()}
_POSTURES |= {"as printed": UNIFORM[SPARSE]}
_LESIONS = {
    "no unit better fitted by a product": experiments.LESIONS["product_tuned"],
    "no unit that fires in several postures": experiments.LESIONS["multi_posture"],
}

CLAIMS = (
    Claim(
        id="sparse.dependable",
        figure="Results",
        statement="The sparse network learns more dependably than the tanh network of Fig 6b.",
        paper_value="the tanh network fails in 2 of 10 runs; no sparse failure is reported",
        experiments=[UNIFORM[SPARSE], experiments.TANH_BOTH],
        measure=measures.dependability,
        checks=[above("sparse minus tanh", _NO_EFFECT / 2)],
        why="Some sparse runs stall as well, when early steps leave too few muscles able to learn. "
        "How many depends on the pulling directions, which the paper does not list.",
        assumes=TANH_ASSUMED,
        controls=[
            Control(
                "Both networks lose muscles in the runs that fail.",
                [{"sparse": UNIFORM[SPARSE], "tanh": experiments.TANH_BOTH}],
                measures.dead_muscles_by_outcome,
            )
        ],
    ),
    Claim(
        id="sparse.settled",
        figure="Methods",
        statement="The error has settled by trial 20,000.",
        paper_value="converged by 20,000 of 1,000,000 trials",
        experiments=[EXAMPLES],
        measure=measures.settling,
        checks=[above(f"share of runs settled at θ={threshold:g}", 0.9) for threshold in EXAMPLES],
        why="A few runs are still creeping downwards then, by amounts that a plot would not show.",
        assumes="settled means within a tenth of the final error, or within 1e-6 of it; "
        + TASK_ASSUMED,
        controls=[
            Control(
                "The mean error then, and at the end.",
                [EXAMPLES],
                each(
                    {
                        "near trial 20,000 at θ={:g}": statistic_of("early_error"),
                        "final at θ={:g}": measures.mean_error,
                    }
                ),
            )
        ],
    ),
    Claim(
        id="sparse.neurons",
        figure="Methods",
        statement="The number of units hardly affects the results.",
        paper_value="no notable effect; the sizes tried are not given",
        experiments=[{**experiments.SIZES, 2000: UNIFORM[SPARSE]}],
        measure=each({"share solved with {:,} units": solved}),
        checks=[
            near(f"share solved with {size:,} units", "share solved with 2,000 units", _NO_EFFECT)
            for size in experiments.SIZES
        ],
        why="What counts is how many units fire in a condition, not what share of them, so the "
        "best threshold moves with the size. A sparse code that learns exists at each size.",
        assumes=f"a tenth of the units and ten times as many, at threshold 3; {TASK_ASSUMED}",
        controls=[
            Control(
                "Each size learns at a threshold of its own.",
                [experiments.RETUNED_SIZES],
                each({"share solved with {:,} units at θ={:g}": solved}),
            )
        ],
    ),
    Claim(
        id="sparse.postures",
        figure="Results",
        statement="The vectors that stand for the postures do not affect the results.",
        paper_value="no effect; the vectors tried are not given",
        experiments=[_POSTURES],
        measure=each({"share solved, postures {}": solved}),
        checks=[
            near(f"share solved, postures {label}", "share solved, postures as printed", _NO_EFFECT)
            for label in ("120° apart", "5° apart")
        ],
        why="The vectors decide how much the postures' codes overlap. Close ones give almost the "
        "same code for movements that need different muscles.",
        assumes=f"vectors 120° and 5° apart, beside the paper's 27°; {TASK_ASSUMED}",
        controls=[
            Control(
                "The cosine between the codes of the two most alike conditions.",
                [_POSTURES],
                each({"postures {}": statistic_of("highest_overlap")}),
            )
        ],
    ),
    Claim(
        id="sparse.silent",
        figure="Methods",
        statement="Above threshold 3.8 no unit fires, so the task cannot be learned.",
        paper_value="no active unit at 4.2, 4.6 or 5",
        experiments=[HIGH_THRESHOLDS],
        measure=each(
            {
                "units that fire at θ={:g}": statistic_of("firing_units"),
                "share solved at θ={:g}": solved,
            }
        ),
        checks=[
            *(below(f"units that fire at θ={threshold:g}", 1) for threshold in HIGH_THRESHOLDS),
            *(below(f"share solved at θ={threshold:g}", 0.05) for threshold in HIGH_THRESHOLDS),
        ],
        why="Some units still fire. But from 4.2 on, more and more conditions have none, and one "
        "such condition is enough to leave the task unsolved. That may be what the paper means.",
        assumes=TASK_ASSUMED,
        controls=[
            Control(
                "The share of conditions in which no unit fires.",
                [{3.8: UNIFORM[3.8], **HIGH_THRESHOLDS}],
                each({"at θ={:g}": statistic_of("silent_condition_share")}),
            )
        ],
    ),
    Claim(
        id="sparse.lesion",
        figure="Discussion",
        statement="The sparse network still learns without its product-tuned units.",
        paper_value="learns; no data are shown",
        experiments=[_LESIONS],
        measure=each({"share solved with {}": solved, "median error with {}": median_error}),
        checks=[above(f"share solved with {label}", 0.5) for label in _LESIONS],
        why="Nearly every unit that fires is better fitted by a product, so removing those leaves "
        "no code. Keeping the units of a single posture leaves conditions with none. The paper "
        "does not say how it chose the units, and a stricter test would remove fewer.",
        assumes=f"two ways to choose the units, both applied before training; {TASK_ASSUMED}",
        controls=[
            Control(
                "What is left of the code.",
                [{**_LESIONS, "all units": UNIFORM[SPARSE]}],
                each(
                    {
                        "units that fire with {}": statistic_of("firing_units"),
                        "share of silent conditions with {}": statistic_of(
                            "silent_condition_share"
                        ),
                    }
                ),
            )
        ],
    ),
)
