"""What a run of the reaching experiment presents, records and reports, whatever the network."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.base import Learner, SettingsT, TaskT
from smtorch.models.curve import MAX_BINS, Curve, bin_edges
from smtorch.models.visuomotor import analysis, plots
from smtorch.models.visuomotor.kernel import NO_REACH
from smtorch.models.visuomotor.lesson import Lesson, headings
from smtorch.tasks.base import Task, restore_task, with_subclasses
from smtorch.tasks.directions import unit_vectors
from smtorch.tasks.reach_schedule import CLAMP, ReachSchedule, Trials
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

_DEFAULT_ROWS = 1_000_000  # Of trials.csv; about as many as a spreadsheet opens.
_CHANCE_ERROR = 90.0  # Degrees: what a test counts for no movement at all.
_SEPARATIONS_MEASURED = (45, 90, 180)


class Subject(Learner[SettingsT, TaskT]):
    """A learner that can take part in the experiment."""

    hands: Tensor  # (runs, recorded trials)
    error: Curve

    def _accept(self, task: Any) -> Any:
        accepted = super()._accept(task)
        return accepted.loaded(self.seed) if isinstance(accepted, VisuomotorRotation) else accepted

    @cached_property
    def schedule(self) -> ReachSchedule:
        task: Task = self.task
        if not isinstance(task, VisuomotorRotation):
            raise InputError(
                f"This {self.name} model runs task={self.task.name}, which has no reaches to list. "
                "Give it the task VisuomotorRotation."
            )
        earlier = [
            (restore_task(stage["task"], (VisuomotorRotation,)), stage["trials"])
            for stage in self.earlier_stages(VisuomotorRotation)
        ]
        return task.schedule(self.seed, self.runs, earlier)

    def earlier_stages(self, kind: type[Task]) -> list[dict[str, Any]]:
        """Those of the network's earlier runs that had this kind of task, oldest first."""
        names = {each.name for each in with_subclasses((kind,))}
        return [stage for stage in self.continued_from if stage["task"]["name"] in names]

    @property
    def reached_last(self) -> bool:
        """Whether this run continues a run of the experiment."""
        stages = self.continued_from
        return bool(stages) and stages[-1] in self.earlier_stages(VisuomotorRotation)

    def as_input(self, values: Any, width: int | None, meaning: str) -> Tensor:
        """What `forward` was given, as a batch on this device and in this precision."""
        batch = (values if torch.is_tensor(values) else self.tensor(values)).to(
            self.device, self.float_type
        )
        if batch.dim() != (1 if width is None else 2) or width not in (None, batch.shape[-1]):
            shape = "(n,)" if width is None else f"(n, {width})"
            raise InputError(
                f"On task={self.task.name} the {self.name} model takes {meaning}, shaped {shape}, "
                f"not {tuple(batch.shape)}."
            )
        return batch

    def as_directions(self, values: Any) -> Tensor:
        return self.as_input(values, None, "target directions in degrees")

    def trial_table(self) -> pd.DataFrame:
        """The simulated behaviour so far, as a tidy trial table with one participant per run."""
        return Experiment(self).trial_table()


class Transfer(NamedTuple):
    """Each is shaped (runs, separations); one row serves where all runs are alike."""

    change: np.ndarray  # The noise-free turn of the hand when the adaptation ended.
    one_trial: np.ndarray  # The share of one noise-free error that is corrected.


class Experiment:
    """A view of a model, which holds all the state. Trials count from the schedule's first."""

    def __init__(self, model: Subject[Any, Any]) -> None:
        self.model, self.schedule, self.settings = model, model.schedule, model.settings

    @property
    def recorded_trials(self) -> int:
        length, listed = self.schedule.length, self.model.task.protocol
        usual = length if listed else max(MAX_BINS, _DEFAULT_ROWS // self.model.runs)
        return min(length, self.settings.recorded_trials or usual)

    def memory_bytes(self) -> float:
        return 8 * self.model.runs * (12 * self.recorded_trials + 12 * len(analysis.SEPARATIONS))

    def build(self) -> None:
        model, schedule = self.model, self.schedule
        model.add_record("hands", np.zeros((model.runs, self.recorded_trials)))
        spans = [schedule.adaptation.trials[:1], *schedule.final_spans]
        edges = bin_edges(
            schedule.length, [end for span in spans for end in (span.start, span.stop)]
        )
        model.error = Curve(model.runs, edges, "Size of the error (degrees)")

    def cut(self, block: range) -> range:
        """No block passes the end of the adaptation, where transfer is probed."""
        adapted = self.schedule.adaptation.trials.stop
        return range(block.start, adapted) if block.start < adapted < block.stop else block

    def ends_adaptation(self, block: range) -> bool:
        return block.stop == self.schedule.adaptation.trials.stop

    def counters(self, block: range) -> range:
        """A continued run draws on from where its origin stopped."""
        earlier = self.model.earlier_trials
        return range(earlier + block.start, earlier + block.stop)

    def scatter(self, block: range) -> np.ndarray:
        if not self.settings.output_noise:
            return np.zeros((self.model.runs, len(block), 2))
        return self.model.draws("output").normal(block, 2)

    def lesson(self, block: range, scatter: np.ndarray) -> Lesson:
        noise, shown = self.settings.output_noise, self.schedule.present(block)
        seen = noise * self.settings.noise_drives_learning
        directions = self.schedule.directions
        return Lesson(self.model, shown, directions, self.counters(block), scatter, noise, seen)

    def record(self, block: range, hands: Tensor | np.ndarray, errors: Tensor | np.ndarray) -> None:
        self.model.error.record(errors)
        room = self.model.hands[:, block.start : block.stop]
        room.copy_(
            (hands if torch.is_tensor(hands) else torch.from_numpy(hands))[:, : room.shape[1]]
        )

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        """The targets, and the unit vectors that would hit them under the latest rotation."""
        latest = max(self.model.error.recorded, 1) - 1
        rotation = self.schedule.latest_rotation(latest)
        return self.schedule.directions, unit_vectors(self.schedule.directions - rotation)

    def probe_errors(self, directions: Tensor, goals: Tensor) -> Tensor:
        """In degrees. A goal is a vector, or its direction in degrees."""
        if goals.dim() == 1:
            goals = headings(goals)
        if goals.shape != (len(directions), 2):
            raise InputError(
                f"The goals are shaped {tuple(goals.shape)}. For each of the {len(directions)} "
                "targets give the direction in degrees that the hand should take, or its vector."
            )
        (x, y), (goal_x, goal_y) = self.model(directions).unbind(-1), goals.unbind(-1)
        misses = torch.atan2(goal_x * y - goal_y * x, goal_x * x + goal_y * y).abs().rad2deg()
        return torch.where((x != 0) | (y != 0), misses, _CHANCE_ERROR)

    # Results.

    def _recording(self, trials: range) -> tuple[np.ndarray, Trials]:
        """The hands on those of `trials` that were recorded, and what they were shown."""
        hands = self.model.hands[:, trials.start : trials.stop].cpu().double().numpy()
        hands = np.where(hands == NO_REACH, np.nan, hands)
        return hands, self.schedule.present(trials[: hands.shape[1]])

    def trial_table(self) -> pd.DataFrame:
        hands, trials = self._recording(range(self.model.error.recorded))
        return analysis.trial_table(hands, trials, self.schedule.directions)

    def measure(self, transfer: Transfer) -> dict[str, np.ndarray]:
        adaptation, spans = self.schedule.adaptation, self.schedule.final_spans
        error, runs = self.model.error, self.model.runs
        final = sum(len(span) * error.mean(span) for span in spans) / sum(map(len, spans))
        hands, trials = self._recording(adaptation.trials[:MAX_BINS])
        after = analysis.folded(analysis.relative(transfer.change))
        per_trial = analysis.folded(analysis.relative(transfer.one_trial))
        if not adaptation.perturbation:
            after[:] = np.nan
        return {
            "initial_error": error.mean(adaptation.trials[:1]),
            "final_error": np.asarray(final),
            "time_constant": analysis.time_constants(analysis.signed_errors(hands, trials), trials),
            "hand_change": analysis.at(transfer.change, 0),
            **{f"transfer_{x}_share": analysis.at(after, x) for x in _SEPARATIONS_MEASURED},
            "mean_transfer_share": analysis.circle_mean(after),
            **{
                f"trial_transfer_{x}_share": np.full(runs, analysis.at(per_trial, x))
                for x in _SEPARATIONS_MEASURED
            },
        }

    def tables(self, transfer: Transfer) -> dict[str, pd.DataFrame]:
        generalisation = analysis.generalisation_table(*transfer)
        return {"trials": self.trial_table(), "generalisation": generalisation}

    def draw(self, transfer: Transfer) -> dict[str, Figure]:
        behaviour = analysis.behaviour_table(*self._recording(range(MAX_BINS)))
        generalisation = analysis.generalisation_table(*transfer)
        return {
            "behaviour": plots.behaviour(behaviour),
            "generalisation": plots.generalisation(generalisation, self.schedule.adaptation),
        }

    def _turned_past_the_seam(self) -> bool:
        """Whether the first run's hand, at the trained target, left the range of `hand_change`."""
        adaptation = self.schedule.adaptation
        hands, trials = self._recording(adaptation.trials)
        trained = self.schedule.directions[trials.slot[0]] == adaptation.target
        turns = np.unwrap(hands[0, trained & ~np.isnan(hands[0])], period=360)
        clamped = (trials.feedback == CLAMP).any()
        return bool(clamped and (np.abs(turns + adaptation.perturbation / 2) > 180).any())

    def notes(self, *own: str) -> list[pd.DataFrame]:
        """The table of notes for the terminal, if there are any."""
        notes = [*self.model.task.notes(), *own]
        if self.recorded_trials < self.schedule.length:
            notes.append(
                f"trials.csv holds the first {self.recorded_trials:,} trials of each run. "
                f"For all, set model.recorded_trials={self.schedule.length}."
            )
        if self._turned_past_the_seam():
            notes.append(
                "The clamp turned the hand by more than half a circle. hand_change is wrapped, so "
                "the transfer shares mean little: see trial_transfer_*, or use a shorter clamp."
            )
        if still := int((self.model.hands == NO_REACH).sum()):
            notes.append(
                f"The network made no movement on {still:,} trials. Their hand is empty in "
                "trials.csv, and their error counts as the whole perturbation."
            )
        return [pd.DataFrame({"note": notes})] if notes else []
