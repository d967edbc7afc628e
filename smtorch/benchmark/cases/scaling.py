"""How time and memory grow with the trials, and how time falls with the cores."""

from collections.abc import Iterator

from smtorch.benchmark.long_runs import MODELS, bare_seconds, configure, full_run, trials_lasting
from smtorch.benchmark.processes import in_new_process
from smtorch.benchmark.timing import Row
from smtorch.training.configuration import Configuration


def _memory(model: str, trials: int) -> float:
    return full_run(configure(model, trials))[1]


def _best_in_turn(*configurations: Configuration) -> Iterator[float]:
    rounds = [[bare_seconds(each) for each in configurations] for _ in range(3)]
    return map(min, zip(*rounds, strict=True))


def measure(quick: bool) -> Iterator[Row]:
    for model in MODELS[:1] if quick else MODELS:
        trials = trials_lasting(0.02 if quick else 0.5, model)
        short, long = _best_in_turn(configure(model, trials), configure(model, 10 * trials))
        short_mb, long_mb = (in_new_process(_memory, model, n) for n in (trials, 10 * trials))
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
        two, one = _best_in_turn(*(configure(model, trials, 4, threads) for threads in (2, 1)))
        yield Row(
            "scaling",
            f"{model}: one thread",
            two,
            one,
            note=f"Four runs of {trials:,} trials, shared between two threads.",
        )
