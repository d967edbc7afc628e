"""The experiment for a network whose paper has another task: familiarise it, turn it, probe it."""

from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.draws import Draws
from smtorch.errors import InputError
from smtorch.limits import check_length
from smtorch.models.results import LearnerResults
from smtorch.models.visuomotor import analysis, plots
from smtorch.models.visuomotor.experiment import Experiment, Subject, Transfer
from smtorch.models.visuomotor.lesson import Lesson, TorchReaches
from smtorch.parallel import CANCELLED
from smtorch.tasks.directions import CIRCLE, evenly_spaced, unit_vectors
from smtorch.tasks.reach_schedule import CLAMP, CURSOR, Trials

FAMILIAR = evenly_spaced(72)
State = Mapping[str, Tensor]  # Tensors whose first axis is the run.
Model = TypeVar("Model", bound=Subject[Any, Any])

_INACCURATE = 3.0  # Degrees of RMS error.
_WILD_REACH = 3.0  # Times the target's distance.
_SHORTEST_REACH, _LONGEST_REACH = 1e-3, 1e6
_VALUES_AT_ONCE = 500_000  # Few enough to stay in the cache.
_TORCH_BLOCK = 500


class Reacher(Generic[Model]):
    """One network's side of the experiment. Like `Experiment`, it is a view that holds no state.

    A subclass declares the class attributes, and writes the methods down to `learn_compiled`.
    """

    plastic: ClassVar[tuple[str, ...]]  # The model's buffers that a trial may change.
    fixed: ClassVar[tuple[str, ...]] = ()  # Those that differ between runs but do not learn.
    rate_setting: ClassVar[str] = "model.learning_rate"
    gap_advice: ClassVar[str] = "Raise model.familiarisation_trials or model.neurons."

    def __init__(self, model: Model) -> None:
        self.model, self.settings, self.experiment = model, model.settings, Experiment(model)

    def build_network(self) -> None:
        raise NotImplementedError

    @property
    def width(self) -> int:
        """About how many numbers one run's reach to one target passes through."""
        raise NotImplementedError

    def network_bytes(self) -> float:
        raise NotImplementedError

    def outputs(self, state: State, targets: Tensor) -> Tensor:
        """The noise-free reaches to the unit vectors `targets`, shaped (runs, targets, 2)."""
        raise NotImplementedError

    def activity(self, targets: Tensor) -> Tensor:
        """The first run's units, shaped (targets, units)."""
        raise NotImplementedError

    def learn_torch(self, state: State, reaches: TorchReaches) -> None:
        raise NotImplementedError

    def learn_compiled(self, state: State, lesson: Lesson) -> np.ndarray:
        """Returns what `lesson.run_compiled` does."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Whatever a new network needs before its own rule can familiarise it."""

    # The run.

    @property
    def lead(self) -> int:
        """Positions that come before the first trial."""
        return 0

    @property
    def length(self) -> int:
        return self.lead + self.experiment.schedule.length

    def state(self) -> dict[str, Tensor]:
        return {name: self.model.get_buffer(name) for name in (*self.plastic, *self.fixed)}

    def memory_bytes(self) -> float:
        return self.experiment.memory_bytes() + self.network_bytes()

    def build(self) -> None:
        model = self.model
        check_length(self.settings.familiarisation_trials, model.runs, "familiarisation trial")
        self.build_network()
        self.experiment.build()
        # Reaches at each separation: at the start, after one trial, and after the adaptation.
        for name in ("reaches_before", "reaches_after_one", "reaches_adapted"):
            model.add_record(name, np.zeros((model.runs, len(analysis.SEPARATIONS), 2)))
        if not (model.continued_from or self.lead):
            self.prepare()
            self.familiarise()

    def take_over(self, old: Any) -> None:
        """The model already has the weights of `old`."""
        if not self.model.reached_last:
            self.familiarise()

    def familiarise(self) -> None:
        """Unperturbed reaches without motor noise, in shuffled cycles of each run's own."""
        count, size = self.settings.familiarisation_trials, self.block_size()
        shuffles = Draws(self.model.seed, "familiarisation", self.model.runs)
        for start in range(0, count, size):
            if CANCELLED.is_set():
                raise KeyboardInterrupt
            block = range(start, min(start + size, count))
            first, skipped = divmod(start, len(FAMILIAR))
            order = shuffles.permutations(
                len(FAMILIAR), range(first, block.stop // len(FAMILIAR) + 1)
            )
            slots = order.reshape(len(order), -1)[:, skipped : skipped + len(block)].copy()
            trials = Trials(slots, np.zeros(len(block)), np.full(len(block), CURSOR, np.int8))
            lesson = self._noiseless(trials, FAMILIAR, block, streams="familiarisation")
            self._learn(self.state(), lesson)
        self._refuse_gaps()

    def _noiseless(
        self, trials: Trials, directions: np.ndarray, counters: range, **options: Any
    ) -> Lesson:
        scatter = np.zeros((self.model.runs, len(counters), 2))
        return Lesson(self.model, trials, directions, counters, scatter, **options)

    def _refuse_gaps(self) -> None:
        probed = np.union1d(FAMILIAR, self.experiment.schedule.directions)
        lengths = self._probe(self.state(), probed).norm(dim=2).cpu().numpy()
        if not lengths.max() < _LONGEST_REACH:
            raise self.model.diverged("its reaches ran away during familiarisation")
        if lengths.min() < _SHORTEST_REACH:
            run, target = np.unravel_index(lengths.argmin(), lengths.shape)
            raise InputError(
                f"After familiarisation, run {run} of the {self.model.name} network makes no "
                f"movement towards a target at {probed[target]:g} degrees. {self.gap_advice}"
            )

    def block_size(self) -> int:
        runs = self.model.runs
        if self.model.backend == "torch":
            return int(np.clip(_VALUES_AT_ONCE // runs, 16, _TORCH_BLOCK))
        return int(np.clip(400_000_000 // (runs * max(self.width, 400)), 50, 100_000))

    def block_from(self, start: int) -> range:
        stop = min(start + self.model.block_size(), self.length)
        trials = self.experiment.cut(range(start - self.lead, stop - self.lead))
        return range(start, trials.stop + self.lead)

    def learn(self, positions: range) -> None:
        experiment, state = self.experiment, self.state()
        block = range(positions.start - self.lead, positions.stop - self.lead)
        if block.start == 0:
            self._probe_into("reaches_before", state)
            self._probe_into("reaches_after_one", self._after_one_trial(state))
        lesson = experiment.lesson(block, experiment.scatter(block))
        experiment.record(block, *self._learn(state, lesson))
        if experiment.ends_adaptation(block):
            self._probe_into("reaches_adapted", state)

    def _learn(self, state: State, lesson: Lesson) -> Any:
        if self.model.backend == "compiled":
            return self.learn_compiled(state, lesson)
        reaches = TorchReaches(lesson)
        self.learn_torch(state, reaches)
        return reaches.score()

    def check(self) -> None:
        # Errors are angles, so they stay small while noise blows the weights up.
        if analysis.at(self._lengths("adapted"), 0).max() > _LONGEST_REACH:
            raise self.model.diverged("its reaches ran away")

    # Probes, which leave the network as it is.

    def _probe(self, state: State, directions: np.ndarray) -> Tensor:
        return self.reach(self.model.tensor(unit_vectors(directions)), state)

    def reach(self, targets: Tensor, state: State) -> Tensor:
        """`outputs`, a few runs at a time."""
        size = max(1, _VALUES_AT_ONCE // max(len(targets) * self.width, 1))
        runs = len(next(iter(state.values())))
        # Filled in place: small results left between large temporaries fragment the heap.
        reaches = targets.new_empty(runs, len(targets), 2)
        for first in range(0, runs, size):
            some = slice(first, first + size)
            reaches[some] = self.outputs({k: values[some] for k, values in state.items()}, targets)
        return reaches

    def _probe_into(self, name: str, state: State) -> None:
        probes = self.experiment.schedule.adaptation.target + analysis.SEPARATIONS
        self.model.get_buffer(name).copy_(self._probe(state, probes))

    @property
    def _probe_error(self) -> float:
        return self.experiment.schedule.adaptation.perturbation or 1.0

    def _after_one_trial(self, state: State) -> State:
        """A copy after one clamp, which shows the same error whatever the network's own bias."""
        copy = {k: values.clone() if k in self.plastic else values for k, values in state.items()}
        error, target = self._probe_error, self.experiment.schedule.adaptation.target
        trial = Trials(np.zeros((1, 1), np.int64), np.array([error]), np.array([CLAMP], np.int8))
        options = {"streams": "probe", "quiet": True}
        self._learn(copy, self._noiseless(trial, np.array([target]), range(1), **options))
        return copy

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        return self.experiment.probes()

    def probe_errors(self, directions: Tensor, goals: Tensor) -> Tensor:
        return self.experiment.probe_errors(directions, goals)

    # Results.

    def _reaches(self, when: str) -> np.ndarray:
        return self.model.get_buffer(f"reaches_{when}").cpu().double().numpy()

    def _lengths(self, when: str) -> np.ndarray:
        return np.hypot(*np.moveaxis(self._reaches(when), -1, 0))

    def _wild(self) -> np.ndarray:
        """Where, far from what was trained, the network's extrapolation has run away."""
        lengths = self._lengths("adapted")
        return lengths > _WILD_REACH * np.maximum(analysis.at(lengths, 0), 1)[:, None]

    def transfer(self) -> Transfer:
        before, error = self._reaches("before"), self._probe_error
        perturbation = self.experiment.schedule.adaptation.perturbation
        change = analysis.turn(before, self._reaches("adapted"), perturbation)
        return Transfer(
            np.where(self._wild(), np.nan, change),
            -analysis.turn(before, self._reaches("after_one"), error) / error,
        )

    def baseline_errors(self) -> np.ndarray:
        """Each run's RMS error round the circle, before the first trial."""
        probes = self.experiment.schedule.adaptation.target + analysis.SEPARATIONS
        errors = analysis.turn(unit_vectors(probes), self._reaches("before"), 0)
        return np.sqrt(analysis.circle_mean(errors**2))

    def measure(self) -> dict[str, np.ndarray]:
        return self.experiment.measure(self.transfer()) | {"baseline_error": self.baseline_errors()}

    def summary(self, metrics: Mapping[str, float]) -> list[pd.DataFrame]:
        errors, notes = self.baseline_errors(), []
        if errors.max() > _INACCURATE and not self.model.reached_last:
            notes.append(
                f"{(errors > _INACCURATE).sum()} of {len(errors)} runs started out inaccurate, "
                f"with an RMS error of up to {errors.max():.1f} degrees. {self.gap_advice}"
            )
        if wild := self._wild().any(axis=1).sum():
            notes.append(
                f"In {wild} of {len(errors)} runs, reaches to untrained directions ran away while "
                "the same few targets were repeated. Transfer leaves those directions out, and is "
                "unreliable near them. Use fewer trials or more targets."
            )
        return LearnerResults.summary(self.model, metrics) + self.experiment.notes(*notes)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.experiment.tables(self.transfer())

    def draw(self) -> dict[str, Figure]:
        return self.experiment.draw(self.transfer())

    def histograms(self) -> Mapping[str, Tensor]:
        state = self.state()
        return {name: state[name][0] for name in self.plastic if state[name].numel()}

    def draw_tuning(self) -> Figure | None:
        targets = unit_vectors(CIRCLE)
        first = {name: values[:1] for name, values in self.state().items()}
        hands = analysis.turn(targets, self._probe(first, CIRCLE)[0].cpu().numpy(), 0)
        activity = self.activity(self.model.tensor(targets)).cpu().numpy()
        trained, done = self.experiment.schedule.directions, self.model.error.recorded
        return plots.tuning(activity, hands, trained, done)
