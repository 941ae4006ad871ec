"""The plot of a synthetic experiment, and of a period of the market study."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairfolio.backtesting import METHODS, BacktestResult
from fairfolio.experiments.designs import Design
from fairfolio.experiments.trial import TRUTH
from fairfolio.plots import canvas
from fairfolio.report import plot_values

_DPI = 100
_MEASURE_LABELS = {"error": "Error d", "group_bias": "Group bias", "node_bias": "Node bias"}
# Methods differ in marker too, as some of their colours are close.
_MARKERS = {
    **{"st": "^", "st-rewire": "v", "st-balance": "<", "fair-glasso": "P"},
    **{"fst-c-group": "o", "fst-c-node": "s", "fst-v-group": "D", "fst-v-node": "X"},
}
# Levels that span more than this ratio go on a log scale.
_LOG_SCALE_FROM = 100


def experiment_figure(design: Design, table: pd.DataFrame, notes: Sequence[str]) -> Figure:
    """Draw a row of panels for each scenario, and a column for each measure."""
    rows = len(design.scenarios)
    figure = Figure((9.0, 1.3 + 2.6 * rows), dpi=_DPI, layout="constrained")
    grid = figure.subplots(rows, len(design.plotted), squeeze=False)
    for scenario, panels in zip(design.scenarios, grid, strict=True):
        for measure, ax in zip(design.plotted, panels, strict=True):
            _plot_measure(table[table["scenario"] == scenario.name], measure, canvas.axes(ax))
            ax.set_xlabel(scenario.label, size=canvas.SIZE)
    caption = " ".join([notes[0], "Bands span the quartiles.", *notes[1:]])
    figure.suptitle(f"{design.title}\n{caption}", x=0.01, ha="left", size=10, wrap=True)
    handles, labels = grid[0, -1].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=len(labels),
        frameon=False,
        fontsize=canvas.SMALL,
        columnspacing=1.0,
    )
    return figure


def period_figure(paper: BacktestResult, traded: BacktestResult) -> Figure:
    """Draw the values in hindsight, the values as they could have been traded, and the bias."""
    figure = Figure((9.0, 9.0), dpi=_DPI, layout="constrained")
    hindsight, tradable, bias = figure.subplots(3, sharex=True, height_ratios=[3, 3, 2])
    for result, ax in ((paper, hindsight), (traded, tradable)):
        plot_values(result, ax).tick_params(labelbottom=True)
        terms = f"lag {result.strategy.lag}, costs {result.strategy.cost_bps:g} bps"
        ax.set_ylabel(f"Value ({terms})", size=canvas.SIZE)
    for name, signal in paper.signals.items():
        bias.plot(
            signal.index, signal.to_numpy(), color=paper.portfolio(str(name)).colour, linewidth=1.4
        )
    canvas.date_axis(canvas.axes(bias))
    canvas.heading(bias, "Group bias of each method's graph", simulated=paper.simulated)
    return figure


def _plot_measure(table: pd.DataFrame, measure: str, ax: Axes) -> None:
    for name, rows in table.groupby("method", sort=False):
        levels, medians = rows["level"].to_numpy(), rows[measure].to_numpy()
        if name != TRUTH:
            method = METHODS[str(name)]
            marker = _MARKERS[str(name)]
            ax.plot(levels, medians, color=method.colour, label=method.label, marker=marker, ms=4.5)
            low, high = rows[f"{measure}_q1"], rows[f"{measure}_q3"]
            ax.fill_between(levels, low, high, color=method.colour, alpha=0.13, linewidth=0)
        elif measure != "error":
            ax.plot(
                levels, medians, "--", color=canvas.INK, linewidth=1, label="True graph", zorder=3
            )
    if table["level"].max() > _LOG_SCALE_FROM * table["level"].min() > 0:
        ax.set_xscale("log")
        ax.minorticks_off()
    # A log scale's own labels would be mathtext.
    ticks = table["level"].unique()
    ax.set_xticks(ticks, [f"{level:,.10g}" for level in ticks])
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    ax.set_ylabel(_MEASURE_LABELS[measure], size=canvas.SIZE)
    ax.grid(axis="y", color=canvas.FAINT, linewidth=0.8)
    ax.set_axisbelow(True)
