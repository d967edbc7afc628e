"""A run's TensorBoard log.

Writes are synchronous, so that a full disk is reported where it happens. A resumed run rewrites
the log from its checkpoint, so that no step is missing or repeated.
"""

import time
from collections.abc import Iterable, Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard import summary

from smtorch.files import atomic, writing
from smtorch.models.base import Learner
from smtorch.reports.style import png_bytes


class Board:
    def __init__(self, folder: Path, model: Learner) -> None:
        self.model = model
        self._logged_bins = dict.fromkeys(model.named_curves(), 0)
        earlier = sorted(folder.glob("events.out.tfevents.*"))
        # A new name, since a TensorBoard that is already watching would not reread the old one.
        self.path = folder / f"events.out.tfevents.{time.time_ns()}.smtorch"
        header = Event(wall_time=time.time(), file_version="brain.Event:2")
        kept = list(self._pictures_before_checkpoint(earlier[-1:]))
        with atomic(self.path) as partial:
            partial.write_bytes(_records([header, self._hyperparameters(), *kept]))
        for path in earlier:
            path.unlink()
        self.log_curves()

    def log_curves(self) -> None:
        for name, curve in self.model.named_curves().items():
            first = self._logged_bins[name]
            if curve.complete_bins > first:
                points = zip(curve.ends[first:], curve.values(first).mean(axis=0), strict=True)
                self._append(_scalar(f"curves/{name}", value, step) for step, value in points)
                self._logged_bins[name] = curve.complete_bins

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

    def _pictures_before_checkpoint(self, paths: list[Path]) -> Iterator[Event]:
        for path in paths:
            for event in LegacyEventFileLoader(str(path)).Load():
                kinds = {value.WhichOneof("value") for value in event.summary.value}
                if kinds & {"image", "histo"} and event.step < self.model.position:
                    yield event

    def _append(self, events: Iterable[Event]) -> None:
        with writing(self.path), self.path.open("ab") as log:
            log.write(_records(events))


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
