"""Sector structure: the weight between sectors, their shares of the bias, and the graph itself."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import FuncNorm
from matplotlib.patches import Patch
from matplotlib.path import Path

from fairfolio.data.validation import DateLike
from fairfolio.errors import InputError
from fairfolio.plots import canvas
from fairfolio.plots.exposure import GREY, SECTOR_COLOURS
from fairfolio.plots.heat_map import colour_bar, heat_map
from fairfolio.report.sector_views import (
    relative_weights,
    sampled_shares,
    sector_colour,
    sector_numbers,
)
from fairfolio.rolling import GraphSequence

_RATIO = 16
NAMED_SECTORS = 14
_NAMED_STOCKS = 48
_MOST_EDGES = 400


def plot_sector_weights(
    graphs: GraphSequence, ax: Axes | None = None, *, date: DateLike | None = None, label: str = ""
) -> Axes:
    """Draw the mean edge weight between each two sectors, as a multiple of the graph's mean.

    The colour scale is fixed, so that dates and methods can be compared.

    Parameters
    ----------
    graphs : GraphSequence
        From `rolling_graphs`, or one of a backtest's ``graphs``.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    date : date or str, optional
        The latest graph on or before it is drawn; by default the last.
    label : str, optional
        Goes before the date in the title.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    day = _day(graphs, date)
    ratios = relative_weights(graphs.between(day, day))
    ax = canvas.axes(ax, (6.0, 5.8))
    scale = FuncNorm((_stretched, _unstretched), 1 / _RATIO, _RATIO)
    mesh = heat_map(
        ax, ratios, "PuOr_r", scale, partial(_multiple, places=2 if len(ratios) < 5 else 1)
    )
    labels = ticker.FixedFormatter(["1/16", "1/2", "1", "2", "16"])
    colour_bar(ax, mesh, ticks=[1 / 16, 1 / 2, 1, 2, 16], format=labels)
    note = "Edge weight, as a multiple of the mean"
    canvas.heading(ax, _title(label, day), note, simulated=graphs.simulated)
    return ax


def plot_graph(
    graphs: GraphSequence,
    ax: Axes | None = None,
    *,
    date: DateLike | None = None,
    label: str = "",
    edges: int | None = None,
) -> Axes:
    """Draw a date's heaviest edges on a ring of stocks, coloured by sector.

    An edge within a sector has its colour, and one across sectors is grey. Stocks sit in order of
    sector and ticker, so that two dates can be compared.

    Parameters
    ----------
    graphs, ax, date, label
        As in `plot_sector_weights`.
    edges : int, optional
        How many to draw; by default two a stock, and at most 400.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    if edges is not None and not (isinstance(edges, int | np.integer) and edges > 0):
        raise InputError(f"edges is {edges!r}. Give a whole number from 1, or leave it out.")
    day, numbers = _day(graphs, date), sector_numbers(graphs)
    sectors = graphs.sectors(day).sort_index().sort_values(kind="stable")
    codes = numbers[sectors].to_numpy()
    weights = np.abs(graphs.graph(day).loc[sectors.index, sectors.index].to_numpy())
    ends = np.argwhere(np.triu(weights))
    count = edges or min(2 * len(sectors), _MOST_EDGES)
    heaviest = ends[np.argsort(weights[*ends.T], kind="stable")[-count:]]
    # Edges within a sector go last, and so on top.
    heaviest = heaviest[np.argsort(np.equal(*codes[heaviest.T]), kind="stable")]
    within = np.equal(*codes[heaviest.T])

    ax = canvas.axes(ax, (5.5, 6.0))
    ax.set_axis_off()
    points, colours = _ring(codes), np.array([sector_colour(code) for code in codes])
    drawn = weights[*heaviest.T]
    widths = np.clip(0.8 * drawn / np.median(drawn), 0.4, 2.5) * (1 if len(drawn) < 250 else 0.8)
    chords = PathCollection(
        [_chord(*points[pair]) for pair in heaviest],
        facecolors="none",
        edgecolors=np.where(within, colours[heaviest[:, 0]], GREY).tolist(),
        linewidths=widths,
        alpha=np.where(within, 0.9, 0.45),
    )
    ax.add_collection(chords)
    size = np.clip(1200 / len(codes), 9, 30)
    ax.scatter(points[:, 0], points[:, 1], size, colours, linewidths=0, zorder=3)
    reach = _label_ring(ax, points, sectors.index, codes)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", anchor="NW")
    if len(present := numbers[sectors.unique()]) <= NAMED_SECTORS:
        most = canvas.characters(canvas.room(ax), canvas.SMALL) // 2 - 4
        labels = [canvas.shortened(f"{n} {name}", max(most, 24)) for name, n in present.items()]
        canvas.legend(ax, [Patch(color=sector_colour(n)) for n in present], labels)
    which = f"The heaviest {len(heaviest):,} of" if len(heaviest) < len(ends) else "All"
    note = (
        f"{which} {len(ends):,} edges, {within.mean():.0%} of them within a sector. "
        f"Group bias {graphs.bias()['group_bias'][day]:.2f}."
    )
    canvas.heading(ax, _title(label, day), note, simulated=graphs.simulated)
    return ax


def plot_sector_shares(graphs: GraphSequence, ax: Axes | None = None) -> Axes:
    """Draw each sector's share of the group bias, stacked so that the top edge is the bias.

    Of more than 260 dates, 260 evenly spaced ones are drawn.

    Parameters
    ----------
    graphs, ax
        As in `plot_sector_weights`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    canvas.expect(graphs, GraphSequence)
    return _draw_shares(graphs, sampled_shares(graphs), canvas.axes(ax), "Group bias by sector")


def plot_pair_shares(graphs: GraphSequence, ax: Axes | None = None, *, sector: str) -> Axes:
    """Draw the group bias between one sector and each other, stacked over time.

    Parameters
    ----------
    graphs : GraphSequence
        From `rolling_graphs`, or one of a backtest's ``graphs``.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    sector : str
        The sector whose pairs are drawn.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    canvas.expect(graphs, GraphSequence)
    shares, title = (
        graphs.pair_shares(sector),
        f"Group bias between {canvas.shortened(sector, 30)} and each other sector",
    )
    return _draw_shares(graphs, shares, canvas.axes(ax), title)


def _draw_shares(graphs: GraphSequence, shares: pd.DataFrame, ax: Axes, title: str) -> Axes:
    numbers = sector_numbers(graphs)
    named = shares.columns.isin(shares.mean().nlargest(len(SECTOR_COLOURS)).index)
    layers, labels = list(shares.loc[:, named].to_numpy().T), list(shares.columns[named])
    colours = [sector_colour(numbers[name]) for name in labels]
    if not named.all():
        layers.append(shares.loc[:, ~named].sum(axis="columns").to_numpy())
        labels.append(f"{(~named).sum()} more")
        colours = [*SECTOR_COLOURS, GREY]
    if len(shares) == 1:
        bottoms = np.cumsum(layers) - np.ravel(layers)
        areas: Any = ax.bar(
            shares.index.repeat(len(layers)), np.ravel(layers), 4, bottoms, color=colours
        )
    else:
        areas = ax.stackplot(shares.index, layers, colors=colours, edgecolor="white", linewidth=0.3)
    canvas.date_axis(ax)
    most = 22 if canvas.is_narrow(ax) else 40
    labels = [canvas.shortened(label, most) for label in labels]
    canvas.legend(ax, list(areas)[::-1], labels[::-1], beside=True)
    note = f"On {len(shares)} of {len(graphs):,} dates" if len(shares) < len(graphs) else ""
    canvas.heading(ax, title, note, simulated=graphs.simulated)
    return ax


def _day(graphs: GraphSequence, date: DateLike | None) -> pd.Timestamp:
    canvas.expect(graphs, GraphSequence)
    return graphs.between(end=date).dates[-1]


def _title(label: str, day: pd.Timestamp) -> str:
    return f"{label}: {day.date()}" if label else str(day.date())


def _stretched(ratios: np.ndarray) -> np.ndarray:
    """Give most of the scale to ratios near 1, which is where a fair graph's all lie."""
    return np.arcsinh(3 * np.log2(np.clip(ratios, 1 / _RATIO, _RATIO)))


def _unstretched(places: np.ndarray) -> np.ndarray:
    return 2 ** (np.sinh(places) / 3)


def _multiple(ratio: float, places: int) -> str:
    return f"{ratio:.{places - int(ratio >= 9.95)}f}"


def _ring(codes: np.ndarray) -> np.ndarray:
    """Place sorted stocks clockwise from the top, with a gap between sectors."""
    rank = np.unique(codes, return_inverse=True)[1]
    gap = max(1.0, 0.12 * len(codes) / (rank.max() + 1))
    places = np.arange(len(codes)) + gap * rank + (1 + gap) / 2
    angles = 2 * np.pi * places / (len(codes) + gap * (rank.max() + 1))
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _chord(start: np.ndarray, end: np.ndarray) -> Path:
    """Bend an edge towards the centre, so that even one between neighbours shows."""
    pull = max(0.3, 0.75 - 0.45 * float(np.linalg.norm(end - start)))
    corners = [start, pull * start, pull * end, end]
    return Path(corners, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])


def _label_ring(ax: Axes, points: np.ndarray, tickers: pd.Index, codes: np.ndarray) -> float:
    """Name the stocks, or number the sectors where they are too many. Return the outer radius."""
    style = {"size": canvas.SMALL, "va": "center", "in_layout": False, **canvas.PLAIN}
    if len(tickers) > _NAMED_STOCKS or len(set(codes)) > NAMED_SECTORS:
        for code in np.unique(codes):
            own = points[codes == code]
            x, y = 1.13 * own[len(own) // 2]
            ax.text(x, y, str(code), ha="center", weight="bold", **style)
        return 1.2
    names = [canvas.shortened(name, 9) for name in tickers]
    for (x, y), name in zip(points, names, strict=True):
        turn = np.degrees(np.arctan2(y, x)) + 180 * (x < 0)
        side = "right" if x < 0 else "left"
        ax.text(1.07 * x, 1.07 * y, name, rotation=turn, rotation_mode="anchor", ha=side, **style)
    half = min(canvas.room(ax), ax.bbox.height / ax.figure.dpi * 72) / 2
    return 1.09 / max(0.4, 1 - max(map(canvas.text_width, names)) / half)
