"""An HTML page that needs no other file, no script and no network.

Import this late: matplotlib would slow down --help and the refusal of bad arguments.
"""

import base64
import io
from collections.abc import Callable
from importlib import resources
from typing import Any

import jinja2
import matplotlib.figure
import matplotlib.style

from rqn._tabular import printable

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
_COLOURS = ["0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "999999"]
_STYLE = {
    "axes.prop_cycle": f"cycler('color', {_COLOURS})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "rqn",  # The same run gives the same bytes.
}


def svg(draw: Callable[[matplotlib.figure.Figure], None], size: tuple[float, float]) -> str:
    """`draw` fills an empty figure of `size` inches."""
    text = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]):
        canvas = matplotlib.figure.Figure(figsize=size, layout="constrained")
        draw(canvas)
        canvas.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def render(package: str, template: str, **values: Any) -> str:
    """A template of the package. It can include "page.css", and `inline` turns SVG into a URL."""

    def load(name: str) -> str:
        folder = resources.files(package if name == template else __name__)
        return (folder / name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(load),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["inline"] = _inline
    return printable(environment.get_template(template).render(**values))


def _inline(drawing: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.encode()).decode()
