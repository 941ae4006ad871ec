"""What every figure shares: its axes, heading, legend, and names kept as plain text."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import dates, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from fairfolio.errors import InputError

SIMULATED = "Simulated market"
HINDSIGHT = "In hindsight, not tradable"

INK = "#1F2933"
MUTED = "#52606D"
FAINT = "#E4E7EB"
CAUTION = "#A23B00"

SIZE = 9.0
SMALL = 8.0

# Values that span more than this ratio go on a log scale.
LOG_SCALE_FROM = 6.0

# For any text that may hold a name from the user's files.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_HEADING_SIZE = 10.0
_LINE_HEIGHT = 1.3
# The mean width of a character of DejaVu Sans, as a share of its size.
_CHARACTER = 0.58
_NARROW_POINTS = 400
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def expect(subject: object, *kinds: type) -> None:
    """Refuse to draw the wrong kind of thing, such as a backtest in place of its graphs."""
    if not isinstance(subject, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"This takes a {wanted}, not a {type(subject).__name__}.")


def axes(ax: Axes | None, size: tuple[float, float] = (8.0, 4.0)) -> Axes:
    """Return ``ax`` in our style, or new axes from pyplot, so that a notebook shows them."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be matplotlib axes, not {ax!r:.40}. Give options by name.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=SIZE)
    return ax


def room(ax: Axes) -> float:
    """Return the width in points that the axes may fill, labels included."""
    place = ax.get_subplotspec()
    if place is None:
        return ax.bbox.width / ax.figure.dpi * 72
    share = len(place.colspan) / place.get_gridspec().ncols
    return share * ax.figure.bbox.width / ax.figure.dpi * 72


def is_narrow(ax: Axes) -> bool:
    """Whether the axes are about as wide as a phone."""
    return room(ax) < _NARROW_POINTS


def characters(points: float, size: float = SIZE) -> int:
    """Return how many characters fit in a width."""
    return max(4, int(points / (size * _CHARACTER)))


def text_width(text: str, size: float = SMALL) -> float:
    """Return the width of a line of plain text, in points."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)[0]


def shortened(name: object, most: int) -> str:
    """Return a name on one line of at most ``most`` characters, with any cut in its middle."""
    text = _UNPRINTABLE.sub(" ", str(name))
    tail = max(1, most // 4)
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def heading(
    ax: Axes, title: str, note: str = "", *, simulated: bool, hindsight: bool = False
) -> None:
    """Write the title, then a note, then the labels that must stay with the figure."""
    width = room(ax) - (0 if not ax.axison or ax.yaxis.get_ticks_position() == "right" else 36)
    marks = " · ".join([HINDSIGHT] * hindsight + [SIMULATED] * simulated)
    height = 5.0
    # Where there is room, the labels go to the right of the lowest line.
    fits = len(marks + (note or title)) < characters(width, SMALL) / 1.6
    shared = fits and ax.axison and not is_narrow(ax)
    for text, colour, side in ((marks, CAUTION, shared), (note, MUTED, False)):
        if lines := textwrap.wrap(text, characters(width, SMALL)):
            ax.annotate(
                "\n".join(lines),
                (int(side), 1),
                (0, height),
                xycoords="axes fraction",
                textcoords="offset points",
                ha="right" if side else "left",
                va="bottom",
                color=colour,
                size=SMALL,
                **PLAIN,
            )
            height += (len(lines) * SMALL * _LINE_HEIGHT + 1) * (not side)
    wrapped = textwrap.fill(title, characters(width, _HEADING_SIZE * 1.12))
    ax.set_title(
        wrapped, loc="left", y=1, pad=height + 4, size=_HEADING_SIZE, weight="bold", **PLAIN
    )


def legend(
    ax: Axes, handles: Sequence[Artist], labels: Sequence[str], *, beside: bool = False
) -> None:
    """Put a legend under the axes in as many columns as fit, or beside them if there is room."""
    width = room(ax) - 36 * ax.axison
    if beside and not is_narrow(ax):
        labels = [shortened(label, characters(width / 3, SMALL)) for label in labels]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    else:
        labels = [shortened(label, characters(width - 24, SMALL)) for label in labels]
        drop = (20 + 14 * bool(ax.get_xlabel())) * ax.axison
        place = {
            "loc": "upper left",
            "bbox_to_anchor": (0, 0),
            "bbox_transform": ax.transAxes
            + ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans),
            "ncols": _columns(labels, width),
        }
    box = ax.legend(
        handles,
        labels,
        frameon=False,
        fontsize=SMALL,
        borderaxespad=0,
        borderpad=0.2,
        handlelength=1.2,
        handletextpad=0.4,
        columnspacing=0.9,
        **place,
    )
    for text in box.get_texts():
        text.set(**PLAIN)


def date_axis(ax: Axes) -> None:
    """Label dates as densely as the width allows, and rule the other axis."""
    locator = dates.AutoDateLocator(minticks=2, maxticks=5 if is_narrow(ax) else 11)
    # By year, month and day. An offset would hold the year where the legend goes.
    month = "%b ’%y" if is_narrow(ax) else "%b %Y"
    formats = ["%Y", month, "%d %b", "%H:%M", "%H:%M", "%S"]
    firsts = ["%Y", month, month, "%d %b", "%H:%M", "%S"]
    formatter = dates.ConciseDateFormatter(locator, None, formats, None, firsts, show_offset=False)
    ax.xaxis.set(major_locator=locator, major_formatter=formatter)
    ax.margins(x=0)
    ax.grid(axis="y", color=FAINT, linewidth=0.8)
    ax.set_axisbelow(True)


def _columns(labels: Sequence[str], width: float) -> int:
    """Return the most columns in which a legend fits a width."""
    # An entry's key and the gaps beside it are two and a half letters high.
    entries = np.array([text_width(label) + 2.5 * SMALL for label in labels])
    for count in range(len(labels), 1, -1):
        if sum(column.max() for column in np.array_split(entries, count)) <= width:
            rows = math.ceil(len(labels) / count)
            return math.ceil(len(labels) / rows)
    return 1


@contextmanager
def own_style() -> Iterator[None]:
    """Draw in our style, and leave matplotlib's settings as they were."""
    colours = dict.fromkeys(
        ["axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"], MUTED
    )
    with style.context(["default", {**colours, "text.color": INK}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield
