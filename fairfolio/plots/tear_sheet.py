"""One portfolio's values, statistics, returns, risks and holdings on one page."""

import calendar
import math

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox

from fairfolio.plots import canvas
from fairfolio.plots.curves import dated_lines, draw_drawdowns, draw_values, percent_axis
from fairfolio.plots.exposure import holdings_sentence, largest_holdings, thinned_exposure
from fairfolio.plots.heat_map import heat_map

_STATISTICS = {
    "final_value": ("Final value of 1", ".3f"),
    "annual_return": ("Annual return", ".1%"),
    "volatility": ("Volatility", ".1%"),
    "sharpe": ("Sharpe ratio", ".2f"),
    "sortino": ("Sortino ratio", ".2f"),
    "calmar": ("Calmar ratio", ".2f"),
    "max_drawdown": ("Max drawdown", ".1%"),
    "beta": ("Beta", ".2f"),
    "alpha": ("Alpha", ".1%"),
    "time_invested": ("Time invested", ".0%"),
    "turnover": ("Turnover a year", ".1f"),
}
_ROLLING = {
    "sharpe": "Rolling Sharpe ratio",
    "volatility": "Rolling volatility",
    "beta": "Rolling beta",
}
_DRAWDOWNS = 5
_HOLDINGS = 10
_INCHES_A_YEAR = 0.17


def draw_tear_sheet(
    *,
    label: str,
    colour: str,
    values: pd.Series,
    benchmark: pd.Series | None,
    benchmark_label: str,
    stats: pd.Series,
    monthly: pd.DataFrame,
    rolling: pd.DataFrame,
    drawdowns: pd.DataFrame,
    exposure: pd.DataFrame | None,
    holdings: pd.Series | None,
    simulated: bool,
    hindsight: bool,
) -> Figure:
    """Return a new pyplot figure. The tables are those of a `Portfolio`'s methods."""
    heights = [2.9, 2.1, 1.9, 0.8 + _INCHES_A_YEAR * max(len(monthly), 3)]
    heights.append(0.3 if exposure is None or holdings is None else 2.6)
    figure = pyplot.figure(figsize=(11.0, sum(heights) + 0.6), layout="constrained")
    title = f"{canvas.shortened(label, 60)}: {values.index[0].date()} to {values.index[-1].date()}"
    figure.suptitle(title, x=0.005, ha="left", size=14, weight="bold", **canvas.PLAIN)
    # A row of its own for each, so that one's legend does not narrow the others.
    rows = figure.add_gridspec(len(heights), height_ratios=heights)
    top, falls, moving, months, bottom = (figure.add_subfigure(rows[at]) for at in range(5))

    curves = {label: values}
    if benchmark is not None:
        curves.setdefault(benchmark_label, benchmark)
    table, colours = pd.DataFrame(curves), [colour, canvas.INK][: len(curves)]
    left, right = _wide_and_narrow(top)
    draw_values(table, colours, left, note="", simulated=simulated, hindsight=hindsight)
    _statistics(right, stats, "" if benchmark is None else benchmark_label)
    left, right = _wide_and_narrow(falls)
    draw_drawdowns(table, colours, left, note="", simulated=simulated, hindsight=hindsight)
    _deepest_drawdowns(right, drawdowns)

    for ax, key in zip(moving.subplots(1, len(_ROLLING)), _ROLLING, strict=True):
        _rolling(canvas.axes(ax), rolling[key], colour)
    _monthly_returns(canvas.axes(months.subplots()), monthly)
    if exposure is None or holdings is None:
        missing = "There are no holdings to show: none were saved, or nothing was traded."
        bottom.text(0.005, 0.5, missing, size=canvas.SIZE, color=canvas.MUTED)
    else:
        left, right = _wide_and_narrow(bottom)
        _exposure(canvas.axes(left), exposure, values.index[-1])
        _holdings(canvas.axes(right), holdings, colour)
    return figure


def _wide_and_narrow(row: SubFigure) -> tuple[Axes, Axes]:
    places = row.add_gridspec(1, 2, width_ratios=[2, 1])
    return row.add_subfigure(places[0]).subplots(), row.add_subfigure(places[1]).subplots()


def _statistics(ax: Axes, stats: pd.Series, benchmark_label: str) -> None:
    rows = [
        [name, format(stats[key], f"z{form}") if math.isfinite(stats[key]) else "n/a"]
        for key, (name, form) in _STATISTICS.items()
    ]
    _table(ax, rows, len(rows))
    note = f"Beta and alpha are against {benchmark_label}" if benchmark_label else ""
    canvas.heading(ax, "Statistics", note, simulated=False)


def _deepest_drawdowns(ax: Axes, drawdowns: pd.DataFrame) -> None:
    rows = [
        [
            str(fall.start.date()),
            str(fall.bottom.date()),
            "not yet" if pd.isna(fall.end) else str(fall.end.date()),
            f"{fall.depth:z.1%}",
            f"{fall.days:,}",
        ]
        for fall in drawdowns.head(_DRAWDOWNS).itertuples()
    ]
    header = ["High", "Bottom", "Regained", "Depth", "Days"]
    _table(ax, [header, *rows] if rows else [], _DRAWDOWNS + 2)
    canvas.heading(ax, "Deepest drawdowns", "" if rows else "It never fell", simulated=False)


def _table(ax: Axes, rows: list[list[str]], lines: int) -> None:
    """Write rows from the top of axes that have room for so many ``lines``."""
    ax.set_axis_off()
    if not rows:
        return
    widths = np.array([max(map(len, column)) + 2 for column in zip(*rows, strict=True)])
    height = len(rows) / lines
    table = ax.table(
        rows, colWidths=list(widths / widths.sum()), bbox=Bbox.from_bounds(0, 1 - height, 1, height)
    )
    table.auto_set_font_size(False)
    table.set_fontsize(canvas.SMALL)
    for (_, column), cell in table.get_celld().items():
        cell.PAD = 0
        cell.visible_edges = "B"
        cell.set_edgecolor(canvas.FAINT)
        cell.set_text_props(ha="right" if column else "left")


def _rolling(ax: Axes, series: pd.Series, colour: str) -> None:
    title = _ROLLING[str(series.name)]
    if series.isna().all():
        ax.set_axis_off()
        canvas.heading(ax, title, "It needs half a year of varying returns", simulated=False)
        return
    dated_lines(ax, series.to_frame(), [colour])
    ax.axhline(0, color=canvas.MUTED, linewidth=0.8)
    if series.name == "volatility":
        percent_axis(ax)
    canvas.heading(ax, title, "Over half a year", simulated=False)


def _monthly_returns(ax: Axes, monthly: pd.DataFrame) -> None:
    table = 100 * monthly.rename(columns=lambda month: calendar.month_abbr[month])
    most = 1.3 * max(np.nanquantile(table.abs(), 0.95), 1.0)
    table["Year"] = 100 * ((1 + monthly).prod(axis="columns") - 1)
    heat_map(ax, table, "RdBu", Normalize(-most, most), "{:z.1f}".format, most_rows=len(table))
    ax.axvline(len(monthly.columns), color="white", linewidth=5)
    canvas.heading(ax, "Monthly return, %", simulated=False)


def _exposure(ax: Axes, exposure: pd.DataFrame, last_day: pd.Timestamp) -> None:
    table, colours = thinned_exposure(exposure)
    # The last weights are held until the last day.
    days = table.index.append(pd.DatetimeIndex([last_day]))
    weights = np.vstack([table, table.iloc[-1:]]).T
    for side in (weights.clip(min=0), weights.clip(max=0)):
        if side.any():
            ax.stackplot(days, side, colors=colours, step="post", linewidth=0)
    canvas.date_axis(ax)
    percent_axis(ax)
    if colours:
        handles = [Patch(color=colour) for colour in colours]
        canvas.legend(ax, handles[::-1], list(table.columns)[::-1], beside=True)
    note = "Each step is the mean of several days" if len(table) < len(exposure) else ""
    canvas.heading(ax, "Exposure by sector", note, simulated=False)


def _holdings(ax: Axes, holdings: pd.Series, colour: str) -> None:
    largest = largest_holdings(holdings, _HOLDINGS)
    places = np.arange(len(largest))
    bars = ax.barh(places, largest, 0.7, color=colour)
    ax.bar_label(bars, fmt="{:.2%}", fontsize=canvas.SMALL, padding=2)
    ax.set_yticks(places, [canvas.shortened(name, 12) for name in largest.index], **canvas.PLAIN)
    ax.set(xticks=[], ylim=(_HOLDINGS - 0.5, -0.5))
    ax.margins(x=0.25)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0, labelsize=canvas.SMALL)
    title = f"Holdings on {pd.Timestamp(str(holdings.name)).date()}"
    canvas.heading(ax, title, holdings_sentence(holdings, len(largest)), simulated=False)
