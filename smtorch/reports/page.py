"""Self-contained HTML pages. Everything put into a template is escaped."""

import base64
import math
from numbers import Real
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from smtorch import __version__
from smtorch.files import write_text
from smtorch.reports.style import png_bytes
from smtorch.reports.terminal import format_cell


def write_page(path: Path, template: Path, **context: Any) -> None:
    """Render `template`, which extends base.html and may import the macros of parts.html."""
    environment = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=format_cell, inline_png=_inline_png)
    environment.tests["numeric"] = _is_numeric
    page = environment.get_template(template.name).render(version=__version__, **context)
    write_text(path, page)


def _inline_png(picture: Figure | bytes) -> str:
    data = picture if isinstance(picture, bytes) else png_bytes(picture)
    return "data:image/png;base64," + base64.b64encode(data).decode("ascii")


def _is_numeric(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)
