"""Value curves and what is read from them: drawdowns and yearly returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from fairfolio.backtesting import BENCHMARK, METHODS, BacktestResult
from fairfolio.errors import InputError
from fairfolio.plots import canvas
from fairfolio.plots.heat_map import heat_map
from fairfolio.portfolio import metrics
from fairfolio.tuning import TuningResult

Result = BacktestResult | TuningResult
Methods = str | Sequence[str] | None

_POINTS_A_BAR = 34


@dataclass(frozen=True)
class Curves:
    """Value curves with a column a label, of which the last is Strategy I's."""

    values: pd.DataFrame
    colours: list[str]
    simulated: bool
    hindsight: bool
    note: str

    @classmethod
    def of(cls, result: Result, methods: Methods, hindsight: bool | None) -> "Curves":
        canvas.expect(result, BacktestResult, TuningResult)
        names = [methods] if isinstance(methods, str) else methods
        if isinstance(result, TuningResult):
            return cls._of_search(
                result, list(result.curves) if names is None else names, hindsight
            )
        return cls._of_backtest(result, list(result.methods) if names is None else names, hindsight)

    @classmethod
    def _of_search(
        cls, result: TuningResult, names: Sequence[str], hindsight: bool | None
    ) -> "Curves":
        if unknown := [name for name in names if name not in result.curves]:
            raise InputError(
                f"No curve {unknown[0]!r} here. Choose from {', '.join(result.curves)}."
            )
        chosen = [result.curves[name] for name in dict.fromkeys(names) if name != BENCHMARK]
        chosen = [each for each in chosen if hindsight is not False or not each.is_hindsight]
        chosen.append(result.benchmark)
        values = pd.DataFrame({each.label: each.values for each in chosen})
        # The best trial's own label says that it is in hindsight.
        return cls(
            values, [each.colour for each in chosen], result.simulated, False, "On the test folds"
        )

    @classmethod
    def _of_backtest(
        cls, result: BacktestResult, names: Sequence[str], hindsight: bool | None
    ) -> "Curves":
        chosen = [result[name] for name in dict.fromkeys(names) if name != BENCHMARK] + [
            result[BENCHMARK]
        ]
        hindsight = len(chosen) > 1 and (result.is_hindsight if hindsight is None else hindsight)
        runs = {each.label: each.hindsight if hindsight else each.tradable for each in chosen}
        note = f"Tradable, with threshold {result.strategy.rule.tradable}"
        if result.is_in_sample:
            note = "In sample: tuned on these dates"
        if result.verdict.phases > 1:
            note += f"; the first of {result.verdict.phases} phases"
        return cls(
            pd.DataFrame({label: run.values for label, run in runs.items()}),
            [each.colour for each in chosen],
            result.simulated,
            hindsight,
            "" if hindsight or len(chosen) == 1 else note,
        )

    def heading(self, ax: Axes, title: str) -> None:
        canvas.heading(ax, title, self.note, simulated=self.simulated, hindsight=self.hindsight)


def plot_values(
    result: Result,
    ax: Axes | None = None,
    *,
    methods: Methods = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw the value of 1 invested under each method, beside Strategy I.

    Parameters
    ----------
    result : BacktestResult or TuningResult
    ax : Axes, optional
        By default, those of a new pyplot figure.
    methods : str or sequence of str, optional
        By default all. Strategy I is always drawn.
    hindsight : bool, optional
        Whether to draw the runs in hindsight or the tradable ones. By default, the strategy's own.
        For a search, whether to add the best trial, as is the default.
    """
    return draw_values(Curves.of(result, methods, hindsight), canvas.axes(ax))


def plot_drawdowns(
    result: Result,
    ax: Axes | None = None,
    *,
    methods: Methods = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw each value's fall from its highest so far. The parameters are `plot_values`'s."""
    return draw_drawdowns(Curves.of(result, methods, hindsight), canvas.axes(ax))


def plot_yearly_returns(
    result: Result,
    ax: Axes | None = None,
    *,
    methods: Methods = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw each calendar year's return, as bars or, where those would not fit, as a heat map.

    The parameters are `plot_values`'s.
    """
    return draw_yearly_returns(Curves.of(result, methods, hindsight), canvas.axes(ax))


def draw_values(curves: Curves, ax: Axes) -> Axes:
    values = curves.values
    lines = _lines(ax, values, curves.colours)
    title, low, high = "Value of 1 invested", values.min(axis=None), values.max(axis=None)
    if low > 0 and high / low > canvas.LOG_SCALE_FROM:
        title += " (log scale)"
        ax.set_yscale("log", base=2)
        ax.yaxis.set_major_formatter("{x:g}")
    _ranked_legend(ax, lines, values.iloc[-1], ".2f")
    curves.heading(ax, title)
    return ax


def draw_drawdowns(curves: Curves, ax: Axes) -> Axes:
    falls = pd.DataFrame(
        metrics.drawdowns(curves.values), curves.values.index, curves.values.columns
    )
    lines = _lines(ax, falls, curves.colours)
    ax.yaxis.set_major_formatter(lambda fall, _: f"{100 * fall:z.3g}%")
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    _ranked_legend(ax, lines, falls.min(), "z.0%")
    curves.heading(ax, "Drawdown")
    return ax


def draw_yearly_returns(curves: Curves, ax: Axes) -> Axes:
    returns = yearly_returns(curves.values) * 100
    if bars_fit(returns.size, canvas.room(ax)):
        _bars(ax, returns, curves.colours)
    else:
        table = returns if canvas.is_narrow(ax) else returns.T
        most = max(np.nanquantile(returns.abs(), 0.95), 1.0)
        heat_map(ax, table, "RdBu", Normalize(-1.3 * most, 1.3 * most), "{:z.0f}".format)
    partial = any(year.endswith("*") for year in returns.index)
    curves.heading(ax, "Yearly return, % (* part year)" if partial else "Yearly return, %")
    return ax


def bars_fit(count: int, points: float) -> bool:
    """Whether so many bars, each with its figure, fit in a width."""
    return count * _POINTS_A_BAR <= points * 1.5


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


def _lines(ax: Axes, table: pd.DataFrame, colours: list[str]) -> list[Line2D]:
    width = 1.0 if len(table) > 2 * canvas.room(ax) else 1.5
    lines = []
    for (label, column), colour in zip(table.items(), colours, strict=True):
        # Thin and on top, so that a method that stays invested still shows beneath it.
        thickness = 0.6 * width if label == METHODS[BENCHMARK].label else width
        lines += ax.plot(table.index, column.to_numpy(), color=colour, lw=thickness, label=label)
    canvas.date_axis(ax)
    return lines


def _ranked_legend(ax: Axes, lines: list[Line2D], figures: pd.Series, form: str) -> None:
    """List the lines from the highest figure down, which tells them apart without colour."""
    order = np.argsort(-figures.to_numpy(), kind="stable")
    handles = [Line2D([], [], color=lines[at].get_color(), linewidth=3) for at in order]
    labels = [f"{figures.index[at]} {figures.iloc[at]:{form}}" for at in order]
    canvas.legend(ax, handles, labels, beside=True)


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
