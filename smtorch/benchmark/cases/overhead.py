"""What Lightning, TensorBoard and checkpoints add to a long run."""

from collections.abc import Iterator

from smtorch.benchmark.long_runs import MODELS, bare_seconds, configure, full_run, trials_lasting
from smtorch.benchmark.timing import Row


def measure(quick: bool) -> Iterator[Row]:
    for model in MODELS[:1] if quick else MODELS:
        trials = trials_lasting(0.05 if quick else 15, model)
        configuration = configure(model, trials)
        # In turn, so that a busy spell of the machine does not fall on one side only.
        pairs = [(full_run(configuration)[0], bare_seconds(configuration)) for _ in range(2)]
        ours, bare = map(min, zip(*pairs, strict=True))
        yield Row(
            "overhead",
            f"{model}: the bare compiled steps",
            ours,
            bare,
            target=1 / 1.2,
            note=f"{trials:,} trials on one thread. Lightning, logging, tuning plots and "
            f"checkpoints add {ours / bare - 1:.1%}.",
        )
