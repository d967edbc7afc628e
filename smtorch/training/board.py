"""A run's TensorBoard log.

Writes are synchronous, so that a full disk is reported where it happens. A resumed run leaves the
earlier files alone, since TensorBoard may be reading them, and adds one with what they lack.
"""

import time
from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard import summary

from smtorch.files import writing
from smtorch.models.base import Learner
from smtorch.reports.style import png_bytes


class Board:
    def __init__(self, folder: Path, model: Learner) -> None:
        self.model = model
        self._logged_bins = dict.fromkeys(model.named_curves(), 0)
        earlier = sorted(folder.glob("events.out.tfevents.[0-9]*.smtorch"))
        # A killed run has logged past its checkpoint. Those steps come again, and are skipped.
        self._logged: dict[tuple[str, int], str] = {}
        for path in earlier:
            for event in LegacyEventFileLoader(str(path)).Load():
                self._remember(event)
        # Files are read in the order of their names, and another machine's clock may be behind.
        stamp = max([time.time_ns(), *(int(path.name.split(".")[3]) + 1 for path in earlier)])
        self.path = folder / f"events.out.tfevents.{stamp}.smtorch"
        header = Event(wall_time=time.time(), file_version="brain.Event:2")
        self._append([header, self._hyperparameters()])
        self.log_curves()

    def log_curves(self) -> None:
        events = self._new_points()
        if changed := [event.step for event in events if self._contradicts(event)]:
            # Another backend rounds differently. TensorBoard takes steps back at a second START.
            start = Event(step=min(changed), session_log=SessionLog(status=SessionLog.START))
            self._append([start, start])
            self._logged_bins = dict.fromkeys(self._logged_bins, 0)
            events = self._new_points()
        self._append(events)

    def log_figures(self, figures: Mapping[str, Figure]) -> dict[str, bytes]:
        """Also logs the weights' histograms. Returns the PNGs, so that none is rendered twice."""
        pictures = {name: png_bytes(figure) for name, figure in figures.items()}
        summaries = [
            summary.histogram(f"weights/{name}", values.detach().cpu().double().numpy(), 60)
            for name, values in self.model.histograms().items()
            if values.numel()
        ]
        for name, picture in pictures.items():
            width, height = figures[name].canvas.get_width_height()
            image = Summary.Image(height=height, width=width, encoded_image_string=picture)
            summaries.append(Summary(value=[Summary.Value(tag=f"figures/{name}", image=image)]))
        self._append(_event(content, self.model.position) for content in summaries)
        return pictures

    def log_metrics(self, metrics: Mapping[str, float]) -> None:
        step = self.model.position
        self._append(_scalar(f"metrics/{name}", value, step) for name, value in metrics.items())
        self._append([_event(summary.hparams({}, {})[2], step)])

    def _hyperparameters(self) -> Event:
        model = self.model
        values: dict[str, Any] = {"model": model.name, "task": model.task.name}
        values |= {"seed": model.seed, "runs": model.runs}
        for settings in (model.settings, model.task):
            for key, value in settings.model_dump(mode="json").items():
                plain = isinstance(value, bool | int | float)
                values[settings.prefix + key] = value if plain else str(value)[:200]
        # The session alone. Given an experiment record too, TensorBoard would take the first
        # one that it finds for the whole folder, and hide the columns of every other model.
        return _event(summary.hparams(values, {})[1], 0)

    def _new_points(self) -> list[Event]:
        events = []
        for name, curve in self.model.named_curves().items():
            first = self._logged_bins[name]
            if curve.complete_bins > first:
                points = zip(curve.ends[first:], curve.values(first).mean(axis=0), strict=True)
                events += [_scalar(f"curves/{name}", value, step) for step, value in points]
                self._logged_bins[name] = curve.complete_bins
        return events

    def _remember(self, event: Event) -> None:
        if event.HasField("session_log"):
            self._logged = {key: old for key, old in self._logged.items() if key[1] < event.step}
        self._logged |= _content(event)

    def _contradicts(self, event: Event) -> bool:
        return any(self._logged.get(key, new) != new for key, new in _content(event).items())

    def _append(self, events: Iterable[Event]) -> None:
        new = []
        for event in events:
            if not event.HasField("summary") or not _content(event).items() <= self._logged.items():
                new.append(event)
                self._remember(event)
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as log:
                log.write(_records(new))


def _content(event: Event) -> dict[tuple[str, int], str]:
    """By tag and step, a scalar's value. Pictures at one step all count as the same."""
    return {(value.tag, event.step): repr(value.simple_value) for value in event.summary.value}


def _event(content: Summary, step: int) -> Event:
    return Event(wall_time=time.time(), step=int(step), summary=content)


def _scalar(tag: str, value: float, step: int) -> Event:
    return _event(Summary(value=[Summary.Value(tag=tag, simple_value=value)]), step)


def _records(events: Iterable[Event]) -> bytes:
    buffer = BytesIO()
    writer = RecordWriter(buffer)
    for event in events:
        writer.write(event.SerializeToString())
    return buffer.getvalue()
