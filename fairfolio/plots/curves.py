"""Value curves and their drawdowns, from a table with a column a label."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fairfolio.plots import canvas

# The colours that only Strategy I and a benchmark have.
_BLACKS = ("#000000", canvas.INK)


def draw_values(
    values: pd.DataFrame,
    colours: list[str],
    ax: Axes | None,
    *,
    note: str,
    simulated: bool,
    hindsight: bool = False,
) -> Axes:
    """Draw the value of 1 invested, with each final value in the legend."""
    ax = canvas.axes(ax)
    lines = dated_lines(ax, values, colours)
    title, low, high = "Value of 1 invested", values.min(axis=None), values.max(axis=None)
    if low > 0 and high / low > canvas.LOG_SCALE_FROM:
        title += " (log scale)"
        ax.set_yscale("log", base=2)
        ax.yaxis.set_major_formatter("{x:,.10g}")
    _ranked_legend(ax, lines, values.iloc[-1], ".3f")
    canvas.heading(ax, title, note, simulated=simulated, hindsight=hindsight)
    return ax


def draw_drawdowns(
    values: pd.DataFrame,
    colours: list[str],
    ax: Axes | None,
    *,
    note: str,
    simulated: bool,
    hindsight: bool = False,
) -> Axes:
    """Draw each value's fall from its highest so far, with the deepest in the legend."""
    ax = canvas.axes(ax)
    falls = values / values.cummax() - 1
    lines = dated_lines(ax, falls, colours)
    percent_axis(ax)
    _ranked_legend(ax, lines, falls.min(), "z.1%")
    canvas.heading(ax, "Drawdown", note, simulated=simulated, hindsight=hindsight)
    return ax


def dated_lines(ax: Axes, table: pd.DataFrame, colours: list[str]) -> list[Line2D]:
    """Draw a line for each column, over an axis of dates."""
    width = 1.0 if len(table) > 2 * canvas.room(ax) else 1.5
    lines = []
    for (label, column), colour in zip(table.items(), colours, strict=True):
        # Strategy I is thin and on top, so that a method that stays invested shows beneath it.
        style: dict[str, Any] = (
            {"lw": 0.6 * width, "zorder": 3} if colour in _BLACKS else {"lw": width}
        )
        lines += ax.plot(table.index, column.to_numpy(), color=colour, label=label, **style)
    canvas.date_axis(ax)
    return lines


def percent_axis(ax: Axes) -> None:
    """Label the vertical axis, which holds fractions, in percent."""
    ax.yaxis.set_major_formatter(lambda fraction, _: f"{100 * fraction:z.4g}%")
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))


def _ranked_legend(ax: Axes, lines: list[Line2D], numbers: pd.Series, form: str) -> None:
    """List the lines from the highest number down, which tells them apart without colour."""
    order = np.argsort(-numbers.to_numpy(), kind="stable")
    handles = [Line2D([], [], color=lines[at].get_color(), linewidth=3) for at in order]
    labels = [f"{numbers.index[at]} {numbers.iloc[at]:{form}}" for at in order]
    canvas.legend(ax, handles, labels, beside=True)
