"""Figures as images for a page, drawn without pyplot and whatever the user's own style."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairfolio.report.figures import canvas

# Inches, at 96 pixels each: the page's column, and a phone's.
WIDE = 9.4
NARROW = 3.6

_STYLE: dict[str, Any] = {
    "axes.edgecolor": canvas.MUTED,
    "text.color": canvas.INK,
    "xtick.color": canvas.MUTED,
    "ytick.color": canvas.MUTED,
    "axes.labelcolor": canvas.MUTED,
    # The layout starts from these. From narrower axes, a wide legend would keep them narrow.
    "figure.subplot.left": 0.0,
    "figure.subplot.right": 1.0,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    # The browser sets the text, in any script. Lines keep the detail that half a point can show.
    "svg.fonttype": "none",
    "svg.hashsalt": "fairfolio",
    "path.simplify_threshold": 0.5,
}
_PATH = re.compile(r'(?<=<path d=")[^"]+')
_SPARE_DIGITS = re.compile(r"(?<=\.\d)\d+|\n")

Draw = Callable[[Axes], object]


@dataclass(frozen=True)
class Image:
    """An SVG as a data address, with its size in pixels."""

    address: str
    width: int
    height: int


@dataclass(frozen=True)
class Picture:
    """A figure drawn for a phone and, unless it stands beside others, for a wide screen."""

    description: str
    narrow: Image
    wide: Image | None


def picture(description: str, draw: Draw, narrow: float, wide: float | None = None) -> Picture:
    """Draw a figure at each width for which a height, in inches, is given.

    On a phone the legend is under the axes, and its height is added.
    """
    return Picture(
        description, _image(draw, NARROW, narrow), _image(draw, WIDE, wide) if wide else None
    )


@contextmanager
def own_style() -> Iterator[None]:
    """Draw in our style, and leave matplotlib's settings as they were."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def _image(draw: Draw, width: float, height: float) -> Image:
    text = io.StringIO()
    with own_style():
        figure = Figure((width, height), layout="constrained")
        ax = canvas.axes(figure.subplots())
        draw(ax)
        if width == NARROW and (legend := ax.get_legend()):
            height += legend.get_window_extent().height / figure.dpi
            figure.set_figheight(height)
        unsigned = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=unsigned)
    svg = text.getvalue()
    svg = _PATH.sub(lambda path: _SPARE_DIGITS.sub("", path[0]), svg[svg.index("<svg") :])
    address = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return Image(address, round(96 * width), round(96 * height))
