"""One look for every figure. Figures are made without pyplot, so no window or state is left."""

from contextlib import AbstractContextManager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from smtorch.files import atomic

# The Okabe-Ito palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
GREY = "#666666"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

_DPI = 120
_STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "font.size": 9,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
}


class _Picture(Figure):
    """A notebook shows a plain Figure as text, until pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self)


class Figures(dict[str, Figure]):
    """Figures by name, which a notebook shows as pictures."""

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for name, figure in self.items():
            display({"text/plain": name, "image/png": png_bytes(figure)}, raw=True)


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (3.8, 2.9), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`. `panel` is one panel's size in inches."""
    figure = _Picture((columns * panel[0], rows * panel[1]), dpi=_DPI, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def styled() -> AbstractContextManager[None]:
    """Wrap the drawing and saving of figures in this; the user's own settings return afterwards."""
    return matplotlib.rc_context(_STYLE)


def literal(text: object) -> str:
    """Users' text as a label: matplotlib would read what lies between dollar signs as TeX."""
    return str(text).replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    buffer = BytesIO()
    with styled():
        figure.savefig(buffer, format="png", dpi=_DPI)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """The format follows the suffix."""
    with styled(), atomic(path) as partial:
        figure.savefig(partial, dpi=_DPI)
