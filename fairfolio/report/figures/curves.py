"""A result's value curves, and what is read from them: drawdowns and yearly returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from fairfolio.backtesting import BENCHMARK, BacktestResult
from fairfolio.backtesting.first_phase import in_hindsight
from fairfolio.plots import canvas
from fairfolio.plots.curves import draw_drawdowns, draw_values
from fairfolio.plots.heat_map import heat_map
from fairfolio.portfolio import metrics
from fairfolio.results.portfolios import PortfolioResult
from fairfolio.tuning import TuningResult

Methods = str | Sequence[str] | None

_POINTS_A_BAR = 34


def plot_values(
    result: PortfolioResult,
    ax: Axes | None = None,
    *,
    methods: Methods = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw the value of 1 invested in each method's blend, beside Strategy I.

    Parameters
    ----------
    result : BacktestResult, TuningResult or a comparison
        The result whose curves are drawn.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    methods : str or sequence of str, optional
        Rows of the result's ``stats()``; by default all. A backtest or a search always adds
        Strategy I.
    hindsight : bool, optional
        Whether to draw the first phase in hindsight, in place of the tradable blend. By default,
        only where the strategy's rule is ``hindsight``. For a search, whether to add the best
        trial, as is the default.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    values, colours, heading = _curves(result, methods, hindsight)
    return draw_values(values, colours, ax, **heading)


def plot_drawdowns(
    result: PortfolioResult,
    ax: Axes | None = None,
    *,
    methods: Methods = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw each value's fall from its highest so far.

    Parameters
    ----------
    result, ax, methods, hindsight
        As in `plot_values`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    values, colours, heading = _curves(result, methods, hindsight)
    return draw_drawdowns(values, colours, ax, **heading)


def plot_yearly_returns(
    result: PortfolioResult,
    ax: Axes | None = None,
    *,
    methods: Methods = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw each calendar year's return, as bars or, where those would not fit, as a heat map.

    Parameters
    ----------
    result, ax, methods, hindsight
        As in `plot_values`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    values, colours, heading = _curves(result, methods, hindsight)
    returns, ax = yearly_returns(values) * 100, canvas.axes(ax)
    if returns.size * _POINTS_A_BAR <= canvas.room(ax) * 1.5:
        _bars(ax, returns, colours)
    else:
        table = returns if canvas.is_narrow(ax) else returns.T
        most = max(np.nanquantile(returns.abs(), 0.95), 1.0)
        heat_map(ax, table, "RdBu", Normalize(-1.3 * most, 1.3 * most), "{:z.0f}".format)
    partial = any(year.endswith("*") for year in returns.index)
    title = "Yearly return, % (* part year)" if partial else "Yearly return, %"
    canvas.heading(ax, title, **heading)
    return ax


def _curves(
    result: PortfolioResult, methods: Methods, hindsight: bool | None
) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    """Return the values with a column a label, their colours, and the heading's arguments."""
    canvas.expect(result, PortfolioResult)
    names = list(result.portfolios) if methods is None else methods
    names = [names] if isinstance(names, str) else list(names)
    names += [BENCHMARK] * (BENCHMARK in result.portfolios)
    runs = [result.portfolio(name) for name in dict.fromkeys(names)]
    if isinstance(result, TuningResult) and hindsight is False:
        runs = [run for run in runs if not run.uses_hindsight]
    first_phase = (
        isinstance(result, BacktestResult)
        and (result.is_hindsight if hindsight is None else hindsight)
        and any(run.hindsight for run in runs)
    )
    note = result.curve_note
    if first_phase:
        note = f"The first of {len(runs[0].phases)} phases" if len(runs[0].phases) > 1 else ""
    values = {run.label: (in_hindsight(run) if first_phase else run).values for run in runs}
    heading = {"note": note, "simulated": result.simulated, "hindsight": first_phase}
    return pd.DataFrame(values), [run.colour for run in runs], heading


def yearly_returns(values: pd.DataFrame) -> pd.DataFrame:
    """Return each calendar year's return, with a star on a year that is only partly covered."""
    first, last = values.index[0], values.index[-1]
    returns = metrics.yearly_returns(values)
    week = pd.Timedelta(days=7)
    partial = {
        day.year
        for day, near in ((first, first - week), (last, last + week))
        if near.year == day.year
    }
    return returns.rename(lambda year: f"{year}*" if year in partial else str(year))


def _bars(ax: Axes, returns: pd.DataFrame, colours: list[str]) -> None:
    years, methods = returns.shape
    width, handles = 0.84 / methods, []
    for at, (label, column) in enumerate(returns.items()):
        centres = np.arange(years) + (at - (methods - 1) / 2) * width
        bars = ax.bar(centres, column, 0.9 * width, color=colours[at], label=label)
        ax.bar_label(bars, fmt="{:z.0f}", fontsize=canvas.SMALL, padding=2)
        handles.append(bars[0])
    ax.axhline(0, color=canvas.MUTED, linewidth=0.8)
    ax.set_xticks(range(years), returns.index)
    ax.set_yticks([])
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.tick_params(length=0)
    ax.use_sticky_edges = False
    ax.margins(x=0.01, y=0.12)
    canvas.legend(ax, handles, list(returns.columns), beside=True)
