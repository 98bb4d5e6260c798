"""report.html: one page that needs no other file, no script and no network."""

import base64
import io
from collections.abc import Mapping
from importlib import resources

import jinja2
import matplotlib.figure
import matplotlib.style

from . import text as wording
from .assembly import Report
from .model import Figure
from .printed import MEANINGS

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


def svg(figure: Figure) -> str:
    text = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]):
        canvas = matplotlib.figure.Figure(figsize=figure.size, layout="constrained")
        figure.draw(canvas)
        canvas.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def page(report: Report, drawings: Mapping[str, str]) -> str:
    """`drawings` holds the SVG of each figure, by the stem of its section."""
    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    images = {stem: base64.b64encode(text.encode()).decode() for stem, text in drawings.items()}
    template = environment.get_template("report.html.jinja")
    return template.render(report=report, images=images, meanings=MEANINGS, text=wording)
