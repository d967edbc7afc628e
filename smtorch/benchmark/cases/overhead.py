"""What Lightning, TensorBoard and checkpoints add to a long run."""

from collections.abc import Iterator

from smtorch.benchmark.long_runs import MODELS, bare_seconds, configure, full_run, trials_lasting
from smtorch.benchmark.timing import Row


def measure(quick: bool) -> Iterator[Row]:
    for model in MODELS[:1] if quick else MODELS:
        trials = trials_lasting(0.05 if quick else 15, model)
        configuration = configure(model, trials)
        ours, bare = full_run(configuration)[0], bare_seconds(configuration)
        yield Row(
            "overhead",
            f"{model}: the bare compiled steps",
            ours,
            bare,
            target=1 / 1.2,
            note=f"{trials:,} trials on one thread. Lightning, logging, tuning plots and "
            f"checkpoints add {ours / bare - 1:.1%}.",
        )
