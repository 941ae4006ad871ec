"""What the report of a backtest holds."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fairfolio.backtesting import BENCHMARK, BacktestResult, display
from fairfolio.backtesting.page import Table
from fairfolio.data.phrases import counted
from fairfolio.evidence.verdict import HINDSIGHT_NOTE
from fairfolio.report.figures import curves, sectors, timing
from fairfolio.report.layout import Report, Section
from fairfolio.report.pictures import picture
from fairfolio.report.sections import (
    drawdown_picture,
    limits_section,
    strategy_section,
    value_picture,
    yearly_picture,
)

_LINES_A_DRAWDOWN = 5
_COLUMNS_A_YEAR = 7
# These graphs show the sectors as they are. Every other method evens them out.
_UNPENALISED = ("st", "st-v", "connectivity")


def backtest_report(result: BacktestResult) -> Report:
    """Return the report, from the verdict to the strategy file."""
    page, timed = display.result_page(result), result.strategy.timed_methods
    days = result.benchmark.values.index
    period = (
        f"{days[0].date()} to {days[-1].date()}, "
        f"{counted(len(result.benchmark.positions), 'decision')}"
    )
    details = [
        result.strategy.description,
        period,
        *display.settings_lines(result.strategy, result.data),
    ]
    methods = Section(
        "Methods",
        "Methods",
        "Strategy I is always invested. A p below 0.05 means timing that luck seldom matches.",
        tables=page.tables,
    )
    return Report(
        "Backtest",
        result.strategy.name,
        [line for line in details if line],
        [
            *display.simulation_notice(result.simulated),
            *([HINDSIGHT_NOTE] if result.is_hindsight else []),
            *display.provisos(result),
        ],
        result.verdict.sentences,
        [
            methods,
            _values(result),
            _drawdowns(result),
            *([_signals(result)] if timed else []),
            _years(result),
            *_structure(result),
            *([_luck(result)] if timed else []),
            limits_section(result.coverage, result.warnings),
            strategy_section(result.strategy, result.data, "backtest strategy.toml"),
        ],
        result.versions,
        result.verdict.findings,
        result.methods,
    )


def calm_and_stressed(result: BacktestResult) -> tuple[pd.Timestamp, pd.Timestamp, int]:
    """Return the decision dates of least and most volatility, and the days that it spans.

    The dates come from Strategy I's returns and not from the bias, which would be circular.
    """
    returns, decisions = result.benchmark.values.pct_change(), result.benchmark.positions.index
    days = max(2, min(result.strategy.window, len(returns) // 8))
    volatility = returns.rolling(days).std()[decisions].dropna()
    if volatility.empty:
        return decisions[0], decisions[0], days
    return volatility.idxmin(), volatility.idxmax(), days


def _values(result: BacktestResult) -> Section:
    both = [False, True] if result.strategy.timed_methods else [False]
    caption = "The legend ranks the final values, after costs."
    if len(both) > 1:
        caption += " The second figure picks each threshold with the whole run in view."
    pictures = [value_picture(curves.Curves.of(result, None, hindsight)) for hindsight in both]
    return Section("Value", "Value curves", caption, pictures)


def _drawdowns(result: BacktestResult) -> Section:
    return Section(
        "Drawdowns",
        "Drawdowns",
        "How far each value is below its highest so far. The legend gives the deepest fall.",
        [drawdown_picture(each) for each in _in_groups(result, _LINES_A_DRAWDOWN)],
    )


def _signals(result: BacktestResult) -> Section:
    return Section(
        "Signals",
        "Signals and positions",
        "A method invests unless its signal is at or below the dashed threshold. "
        "A high group bias means that edges keep within sectors.",
        [
            picture(
                f"The signal of {result[name].label}, its threshold and its position",
                partial(timing.plot_signal, result, method=name),
                narrow=2.4,
                wide=2.2,
            )
            for name in result.strategy.timed_methods
        ],
    )


def _years(result: BacktestResult) -> Section:
    return Section(
        "Years",
        "Yearly returns",
        "Each calendar year's return, after costs. A lead that comes from one year is fragile.",
        [yearly_picture(each) for each in _in_groups(result, _COLUMNS_A_YEAR)],
    )


def _structure(result: BacktestResult) -> list[Section]:
    if not result.graphs:
        caption = "No method here estimates a graph. To see one, add --method fst-c-group."
        return [Section("Sectors", "Sector structure", caption)]
    name = next((name for name in _UNPENALISED if name in result.graphs), next(iter(result.graphs)))
    graphs = result.graphs[name]
    label, numbers = result[name].label, sectors.sector_numbers(graphs)
    evened = f" {label} evens out the sectors on purpose: add --method st to see them as they are."
    if name in _UNPENALISED or name in result.strategy.definitions:
        evened = ""
    calm, stressed, days = calm_and_stressed(result)
    dates = {"Calm": calm, "Stressed": stressed} if calm != stressed else {"Only": calm}
    shares = picture(
        f"Each sector's share of the group bias of {label}",
        partial(sectors.draw_sector_shares, graphs, sectors.sampled_shares(graphs)),
        narrow=2.6,
        wide=3.2,
    )
    heat_maps, rings = [], []
    for mood, day in dates.items():
        when = f"{day.date()}, a {mood.lower()} date" if len(dates) > 1 else str(day.date())
        shown = {"date": day, "label": f"{mood}, {label}" if len(dates) > 1 else label}
        heat_maps.append(
            picture(
                f"Mean edge weight between sectors on {when}",
                partial(sectors.plot_sector_weights, graphs, **shown),
                narrow=np.clip(2.2 + 0.12 * len(numbers), 3.0, 5.0),
            )
        )
        rings.append(
            picture(
                f"The heaviest edges on {when}",
                partial(sectors.plot_graph, graphs, **shown),
                narrow=4.25,
            )
        )
    key = Table("Sector numbers", ("Sector", "Number"), [(s, str(n)) for s, n in numbers.items()])
    return [
        Section(
            "Sectors",
            "Sector structure",
            f"Which sectors make up the bias of {label}, and how strongly each two are linked. "
            f"A strong diagonal is a high bias.{evened}",
            [shares, *heat_maps],
        ),
        Section(
            "Graphs",
            "The graph, calm and stressed",
            "Only the heaviest edges are drawn, and grey ones cross sectors. The dates are those "
            f"of Strategy I's least and most volatility over the {days} days before.",
            rings,
            folded=[key] if len(numbers) > sectors.NAMED_SECTORS else [],
        ),
    ]


def _luck(result: BacktestResult) -> Section:
    return Section(
        "Luck",
        "Could it be luck?",
        "Each signal is shifted in time and traded again. Real timing puts the line to the right "
        "of nearly all the shifted copies.",
        [
            picture(
                f"The shift test of {result[name].label}",
                partial(timing.plot_shift_test, result, method=name),
                narrow=2.5,
            )
            for name in result.strategy.timed_methods
        ],
    )


def _in_groups(result: BacktestResult, most: int) -> Sequence[curves.Curves]:
    """Share the methods evenly among as few figures as will hold them."""
    timed = result.strategy.timed_methods
    timed += tuple(name for name in result.methods if name not in (*timed, BENCHMARK))
    groups = np.array_split(timed, max(1, math.ceil(len(timed) / most)))
    return [curves.Curves.of(result, group.tolist(), None) for group in groups]
