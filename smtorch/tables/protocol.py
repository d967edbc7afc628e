"""A protocol: the schedule of an experiment, without participants or behaviour."""

import os
from pathlib import Path

import pandas as pd

from smtorch.errors import InputError
from smtorch.tables import optional, ordering
from smtorch.tables.blocks import read_blocks
from smtorch.tables.design import announce, open_files, read_design
from smtorch.tables.layout import Layout
from smtorch.tables.spelling import quote

_SHIPPED = Path(__file__).parent / "protocols"


def shipped_protocols() -> list[str]:
    """The names that `read_protocol` takes in place of a file."""
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def read_protocol(
    source: str | Path | pd.DataFrame, seed: int = 0, layout: Layout | None = None
) -> pd.DataFrame:
    """Read a protocol as the columns `trial, target, perturbation, feedback`.

    `aim` and `pause` follow if the source has them.

    Args:
        source: A table file, a YAML list of blocks, a data frame, or a shipped protocol's name.
        seed: Decides the order of targets and probes within YAML blocks.
        layout: How to read a table.

    Returns:
        One row per trial, in order. `attrs["notes"]` lists what was assumed about a table.
    """
    layout = layout or Layout()
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if isinstance(source, pd.DataFrame):
        return _from_table(source, layout)
    path = _locate(source)
    if path.suffix.lower() in (".yaml", ".yml"):
        return read_blocks(path, seed, layout.encoding)
    return _from_table(path, layout)


def _locate(source: str | Path) -> Path:
    if os.path.isfile(source):  # noqa: PTH113 (pathlib raises on an impossible name)
        return Path(source)
    if str(source) in shipped_protocols():
        return _SHIPPED / f"{source}.yaml"
    raise InputError(
        f"There is no protocol file {source}. Check the path, or name a shipped protocol: "
        f"{', '.join(shipped_protocols())}."
    )


def _from_table(source: Path | pd.DataFrame, layout: Layout) -> pd.DataFrame:
    unused: dict[str, list[str]] = {"hand": [], "cursor": [], "group": []}
    files = open_files(source, layout.updated({"columns": unused}))
    if not any(map(len, files)):
        raise files[0].absent("perturbation", "Name it with --column perturbation=NAME.")
    design, notes = read_design(files)
    notes += optional.add_aims(design, files, [])
    optional.add_pauses(design, files)
    people = ordering.in_order(design).groupby("participant", sort=False)
    (first, protocol), *others = [
        (code, rows.drop(columns="participant").reset_index(drop=True)) for code, rows in people
    ]
    for code, schedule in others:
        # What people report, and how long they take, is theirs and no part of a shared protocol.
        own = [n for n in ("aim", "pause") if n in protocol and not schedule[n].equals(protocol[n])]
        protocol = protocol.drop(columns=own)
        if not schedule[protocol.columns].equals(protocol):
            column = files[0].header("participant") if "participant" in files[0] else "sheet"
            raise InputError(
                f"{files[0].sheet.name}: participants {quote(first)} and {quote(code)} have "
                f"different schedules, and a protocol is one. Choose with --where {column}=CODE."
            )
    notes += [note for file in files for note in file.notes if "participant column" not in note]
    announce(protocol, notes, [warning for file in files for warning in file.warnings])
    return protocol
