"""The figures of a search: each fold's choice, and the trials over two settings."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from fairfolio.methods import BENCHMARK
from fairfolio.plots import canvas
from fairfolio.plots.heat_map import colour_bar, heat_map
from fairfolio.tuning import TuningResult

_IN_SAMPLE = "#B8C2CC"
_FIGURE_NAMES = {"sharpe": "Sharpe ratio", "test_sharpe": "Sharpe ratio on the test folds"}


def plot_folds(result: TuningResult, ax: Axes | None = None) -> Axes:
    """Draw the Sharpe ratio of each fold's choice in and out of sample, beside Strategy I's.

    Parameters
    ----------
    result : TuningResult
        The search, as `tune` returns it.
    ax : Axes, optional
        By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    canvas.expect(result, TuningResult)
    folds, ax = result.fold_table(), canvas.axes(ax, (8.0, 3.2))
    strategy_i = result.portfolio(BENCHMARK)
    kinds = {
        "In sample (hindsight)": ("train_sharpe", _IN_SAMPLE),
        "Out of sample": ("test_sharpe", result.portfolio().colour),
        strategy_i.label: ("benchmark_sharpe", strategy_i.colour),
    }
    handles = [
        ax.bar(folds.index + 0.27 * (at - 1), folds[column], 0.25, color=colour, label=label)[0]
        for at, (label, (column, colour)) in enumerate(kinds.items())
    ]
    for fold in folds.index[folds["test_sharpe"].isna()]:
        ax.text(fold, 0, " n/a", rotation=90, ha="center", va="bottom", size=canvas.SMALL)
    ax.axhline(0, color=canvas.MUTED, linewidth=0.8)
    ax.set_xlim(0.45, len(folds) + 0.55)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set_xlabel("Fold", size=canvas.SIZE)
    ax.grid(axis="y", color=canvas.FAINT, linewidth=0.8)
    ax.set_axisbelow(True)
    canvas.legend(ax, handles, list(kinds), beside=True)
    canvas.heading(ax, "Sharpe ratio of each fold's choice", simulated=result.simulated)
    return ax


def plot_tuning_heat_map(
    result: TuningResult,
    ax: Axes | None = None,
    *,
    rows: str | None = None,
    columns: str | None = None,
    value: str = "sharpe",
) -> Axes:
    """Draw the best trial's figure at each pair of two settings' values, which is hindsight.

    Parameters
    ----------
    result : TuningResult
        The search, as `tune` returns it.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    rows, columns, value : str, optional
        As in `TuningResult.heat_map`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    canvas.expect(result, TuningResult)
    table, ax = result.heat_map(rows, columns, value), canvas.axes(ax, (7.0, 4.0))
    figures = table.to_numpy()[np.isfinite(table.to_numpy())]
    low, high = (figures.min(), figures.max()) if figures.size else (0.0, 1.0)
    # Differences too small to print stay pale, so that rounding noise never looks like a peak.
    spare = max(0.05 - (high - low), 0.0) / 2
    mesh = heat_map(ax, table, "YlGnBu", Normalize(low - spare, high + spare), "{:z.2f}".format)
    ax.set_xlabel(table.columns.name, size=canvas.SIZE)
    ax.set_ylabel(table.index.name, size=canvas.SIZE)
    if figures.size and not ax.texts:
        colour_bar(ax, mesh)
    name = _FIGURE_NAMES.get(value, value.replace("_", " "))
    note = "" if figures.size else "No trial has this figure"
    canvas.heading(ax, f"Highest {name}", note, simulated=result.simulated, hindsight=True)
    return ax
