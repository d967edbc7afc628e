"""How time and memory grow with the trials, and how time falls with the cores."""

from collections.abc import Iterator

from smtorch.benchmark.long_runs import MODELS, bare_seconds, configure, full_run, trials_lasting
from smtorch.benchmark.runner import in_new_process
from smtorch.benchmark.timing import Row


def _time_and_memory(model: str, trials: int) -> tuple[float, float]:
    bare_seconds(configure(model, 100))  # Loads the kernels.
    configuration = configure(model, trials)
    return bare_seconds(configuration), full_run(configuration)[1]


def measure(quick: bool) -> Iterator[Row]:
    for model in MODELS[:1] if quick else MODELS:
        trials = trials_lasting(0.02 if quick else 1, model)
        short, short_mb = in_new_process(_time_and_memory, model, trials)
        long, long_mb = in_new_process(_time_and_memory, model, 10 * trials)
        yield Row(
            "scaling",
            f"{model}: ten times a tenth of the trials",
            long,
            10 * short,
            target=10 / 11,
            peak_mb=long_mb,
            note=f"From {trials:,} to {10 * trials:,} trials, the steps take {long / short:.2f} "
            f"times as long, and the whole run {long_mb / short_mb:.2f} times the memory.",
        )
        two, one = (bare_seconds(configure(model, trials, 4, threads)) for threads in (2, 1))
        yield Row(
            "scaling",
            f"{model}: one thread",
            two,
            one,
            note=f"Four runs of {trials:,} trials, shared between two threads.",
        )
