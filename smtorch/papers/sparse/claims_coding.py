"""The claims of Figs 3 to 6: what the codes look like, and how other networks compare."""

import numpy as np

from smtorch.papers.claim import Claim, Control, Quote, above, below
from smtorch.papers.sparse import experiments, measures
from smtorch.papers.sparse.claims_learning import EXAMPLES, TASK_ASSUMED, UNMASKED_LEARNS
from smtorch.papers.sparse.experiments import DENSE, SPARSE, UNIFORM
from smtorch.papers.sparse.measures import each, median_error, of_one, solved, statistic_of
from smtorch.papers.sparse.paper_plots import FIG3, FIG4, FIG5, FIG6

TANH_ASSUMED = f"a random first J, where the paper prints 0; a rate of 0.4 for J; {TASK_ASSUMED}"
_FORM_ASSUMED = "the paper shows one unit, and we fit all that fire in more than one posture."

_test_errors = each(
    {
        "mean test error at θ={:g}": statistic_of("test_error"),
        "median test error at θ={:g}": statistic_of("test_error", np.median),
    }
)
_tuning_form = of_one(
    {
        "share of units better fitted by a product": statistic_of("product_share"),
        "R² of a product": statistic_of("product_r_squared"),
        "R² of a sum": statistic_of("sum_r_squared"),
    }
)
_outcome = of_one({"share solved": solved, "median error": median_error})

CLAIMS = (
    Claim(
        id="sparse.fig3",
        figure="Fig 3",
        statement="Sparse activity spreads over more dimensions than dense activity.",
        paper_value="more components with a large share of the variance",
        experiments=[EXAMPLES],
        measure=each(
            {
                "components for 95% of the variance at θ={:g}": measures.components,
                "participation ratio at θ={:g}": statistic_of("dimension"),
            }
        ),
        checks=[
            above(
                "components for 95% of the variance at θ=3",
                "components for 95% of the variance at θ=-1",
            ),
            above("participation ratio at θ=3", "participation ratio at θ=-1"),
        ],
        plot=FIG3,
        about_learning=False,
    ),
    Claim(
        id="sparse.decorrelation",
        figure="Text on Fig 3",
        statement="Decorrelation is a reason why the sparse code learns: correlated "
        "activity does not tell the conditions apart well enough.",
        paper_value="inferred from Fig 3; not tested",
        experiments=[UNIFORM, experiments.UNMASKED[DENSE]],
        measure=measures.decorrelation,
        checks=[
            below("rank correlation of dimension with error, over thresholds", -0.5),
            below("share solved by the dense code, unmasked", 0.5),
        ],
        plot=FIG3,
        quote=Quote(
            "Results, on Fig 3",
            "decorrelation was a reason for why a sparse coding network enabled the learning",
        ),
        why="Codes of more dimensions do learn better. But the dense code, just as "
        "correlated, solves the task once silent muscles may learn, so it does tell the "
        "conditions apart. What decorrelation does here is to keep muscles from falling "
        "silent.",
        assumes=TASK_ASSUMED,
        controls=[
            UNMASKED_LEARNS,
            Control(
                "The dense code under the paper's own rule, if every drive starts at 1.",
                [experiments.COCONTRACTED],
                _outcome,
            ),
        ],
    ),
    Claim(
        id="sparse.fig4",
        figure="Fig 4",
        statement="The sparse code does better than the dense one on untrained targets too.",
        paper_value="a lower error on 500 targets in 3 postures",
        experiments=[EXAMPLES],
        measure=_test_errors,
        checks=[below("mean test error at θ=3", "mean test error at θ=-1")],
        plot=FIG4,
        assumes=TASK_ASSUMED,
        controls=[
            Control(
                "The dense code tests badly because it has not learned. Without the mask both "
                "codes learn, and the advantage is gone.",
                [experiments.UNMASKED],
                _test_errors,
            )
        ],
        central=True,
    ),
    Claim(
        id="sparse.fig5a",
        figure="Fig 5a",
        statement="In the sparse code, posture multiplies a unit's tuning to the target.",
        paper_value="a product, in one example",
        experiments=[UNIFORM[SPARSE]],
        measure=_tuning_form,
        checks=[
            above("share of units better fitted by a product", 0.5),
            above("R² of a product", "R² of a sum"),
            above("R² of a product", 0.9),
        ],
        plot=FIG5,
        assumes=_FORM_ASSUMED,
        nulls=[experiments.SHUFFLED],
        revised="Shuffled activities passed the first two checks, since a product fits "
        "any table that is mostly zeros better than a sum. It must now also fit well.",
    ),
    Claim(
        id="sparse.fig5b",
        figure="Fig 5b",
        statement="In the dense code, posture adds to a unit's tuning to the target.",
        paper_value="a sum, in one example",
        experiments=[UNIFORM[DENSE]],
        measure=_tuning_form,
        checks=[
            below("share of units better fitted by a product", 0.5),
            above("R² of a sum", "R² of a product"),
        ],
        plot=FIG5,
        assumes=_FORM_ASSUMED,
        controls=[
            Control(
                "At -1 a quarter of the units are still cut off in each condition. At -3 few are, "
                "and the sum wins clearly.",
                [UNIFORM[-3.0]],
                _tuning_form,
            )
        ],
        nulls=[experiments.SHUFFLED],
    ),
    Claim(
        id="sparse.fig6a",
        figure="Fig 6a",
        statement="A dense tanh network fails the task when it trains only its input weights.",
        paper_value="fails",
        experiments=[experiments.TANH_INPUT],
        measure=_outcome,
        checks=[below("share solved", 0.05)],
        plot=FIG6,
        assumes=TANH_ASSUMED,
    ),
    Claim(
        id="sparse.fig6b",
        figure="Fig 6b",
        statement="When it trains both sets of weights it learns in most runs, but not in all.",
        paper_value="8 of 10 runs",
        experiments=[experiments.TANH_BOTH],
        measure=_outcome,
        checks=[above("share solved", 0.5), below("share solved", 1)],
        plot=FIG6,
        assumes=f"100,000 trials; {TANH_ASSUMED}",
        controls=[
            Control(
                "From J = 0, as printed, with the undefined first activity taken as 0 and ten "
                "times the trials.",
                [experiments.TANH_FROM_ZERO],
                _outcome,
            )
        ],
    ),
    Claim(
        id="sparse.fig6c",
        figure="Fig 6c",
        statement="The units of that trained network are not tuned as a product.",
        paper_value="no product, in one example",
        experiments=[experiments.TANH_BOTH],
        measure=_tuning_form,
        checks=[below("share of units better fitted by a product", 0.5)],
        plot=FIG6,
        assumes=TANH_ASSUMED,
    ),
)
