"""Everything that an estimator has learnt, and the file that stores it without pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from smtorch.errors import InputError
from smtorch.files import atomic, check_version
from smtorch.lwpr.kernel import FIELDS, REFUSED, SINGULAR
from smtorch.lwpr.layout import layout, named
from smtorch.lwpr.population import Population, place
from smtorch.lwpr.rule import Floats, divisors, fresh_field
from smtorch.lwpr.samples import as_inputs
from smtorch.lwpr.scale import automatic_metric, is_automatic

FORMAT_VERSION = 1
_FORMAT = "smtorch.LWPR"
# A damaged flag in a zip file reads as encryption or an unknown method, which are RuntimeErrors.
_DAMAGE = (ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass
class State:
    populations: list[Population]
    norm_in: Floats
    norm_out: Floats
    flat_output: bool  # whether the first targets were a vector, as predictions then are
    feature_names: list[str] | None = None
    samples_seen: int = 0
    automatic_D: Floats | None = None  # what init_D="auto" made of the first samples

    @classmethod
    def untrained(
        cls, settings: Mapping[str, Any], n_in: int, n_out: int, flat: bool, X: Floats | None = None
    ) -> Self:
        """Without the first samples `X`, the state serves only to predict 0."""
        norm_in = divisors("norm_in", settings["norm_in"], n_in)
        automatic_D = None
        if is_automatic(settings):
            automatic_D = np.ones(n_in) if X is None else automatic_metric(X / norm_in)
            settings = {**settings, "init_D": automatic_D}
        centres = np.empty((0, n_in))
        if settings["initial_centres"] is not None:
            centres = as_inputs(settings["initial_centres"], n_in, "initial_centres") / norm_in
        if settings["fixed_centres"] and not len(centres):
            raise InputError("With fixed_centres=True no field is added. Give initial_centres too.")
        fresh = fresh_field(settings, n_in)
        populations = [Population(place(fresh, centres)) for _ in range(n_out)]
        norm_out = divisors("norm_out", settings["norm_out"], n_out)
        return cls(populations, norm_in, norm_out, flat, automatic_D=automatic_D)

    def resolved(self, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        """`settings`, with numbers in place of "auto"."""
        if not is_automatic(settings):
            return settings
        if self.automatic_D is None:
            raise InputError(
                'init_D cannot become "auto" after learning has begun. '
                "Give it a number, or call fit to start anew."
            )
        return {**settings, "init_D": self.automatic_D}

    def events(self) -> tuple[bool, bool]:
        """Whether some output has refused a new field, and whether a metric has turned singular."""
        refused = singular = 0
        for population in self.populations:
            counts = population.tally.tolist()
            refused, singular = refused + counts[REFUSED], singular + counts[SINGULAR]
        return refused > 0, singular > 0

    def check_settings(self, settings: Mapping[str, Any]) -> None:
        """Refuse changes that would give the learnt fields another meaning."""
        for side, learnt in (("in", self.norm_in), ("out", self.norm_out)):
            size, norm = f"n_{side}", f"norm_{side}"
            if settings[size] not in (None, len(learnt)):
                raise InputError(_changed(size))
            if not np.array_equal(divisors(norm, settings[norm], len(learnt)), learnt):
                raise InputError(_changed(norm))
        if settings["diag_only"] and any(
            np.triu(named(population.rows).M, 1).any() for population in self.populations
        ):
            raise InputError(_changed("diag_only"))


def _changed(name: str) -> str:
    return f"{name} cannot change after learning has begun. Restore it, or call fit to start anew."


def save(path: Path, settings: Mapping[str, Any], state: State | None) -> None:
    """Write a NumPy archive: a JSON header, and the rows of each output's fields."""
    was_automatic = is_automatic(settings)
    if state is not None:  # Numbers, so that a release without "auto" reads the file rightly too.
        settings = state.resolved(settings)
    header: dict[str, Any] = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "settings": {name: np.asarray(value).tolist() for name, value in settings.items()},
        "state": None,
    }
    arrays: dict[str, Any] = {}
    if state is not None:
        header["state"] = {
            "n_in": len(state.norm_in),
            "flat_output": state.flat_output,
            "feature_names": state.feature_names,
            "samples_seen": state.samples_seen,
            "tallies": [population.tally.tolist() for population in state.populations],
        }
        if was_automatic:
            header["state"]["automatic_D"] = True
        arrays = {f"fields_{i}": population.rows for i, population in enumerate(state.populations)}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, header=json.dumps(header), **arrays)


def load(path: Path) -> tuple[dict[str, Any], State | None]:
    """Read what `save` wrote."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] != _FORMAT:
                raise ValueError(header["format"])
            check_version(header["format_version"], FORMAT_VERSION, path)
            settings = dict(header["settings"])
            state = header["state"] and _read_state(header["state"], settings, archive)
            if state and header["state"].get("automatic_D"):
                state.automatic_D = divisors("init_D", settings["init_D"], len(state.norm_in))
                settings["init_D"] = "auto"
            return settings, state
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or was not written by LWPR.save. Restore it from a copy."
        ) from error


def _read_state(stored: dict[str, Any], settings: dict[str, Any], archive: Any) -> State:
    n_in = int(stored["n_in"])
    populations = []
    for output, counts in enumerate(stored["tallies"]):
        rows = np.array(archive[f"fields_{output}"], dtype=np.float64, order="C")
        tally = np.array(counts, dtype=np.int64).reshape(SINGULAR + 1)
        # The kernels check no bounds, so whatever they index with is checked here.
        if rows.shape != (tally[FIELDS], layout(n_in).size):
            raise ValueError("the fields do not match the header")
        if not np.isin(named(rows).projections, range(min(2, n_in), n_in + 1)).all():
            raise ValueError("impossible numbers of projections")
        populations.append(Population(rows, tally))
    return State(
        populations,
        divisors("norm_in", settings["norm_in"], n_in),
        divisors("norm_out", settings["norm_out"], len(populations)),
        bool(stored["flat_output"]),
        stored["feature_names"],
        int(stored["samples_seen"]),
    )
