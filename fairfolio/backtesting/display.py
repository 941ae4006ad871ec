"""What a backtest and a latest signal show."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from fairfolio.backtesting.evidence import SharpeGap
from fairfolio.backtesting.page import Page, Table, number, wrapped
from fairfolio.backtesting.provenance import DataSource
from fairfolio.backtesting.runs import Run
from fairfolio.backtesting.strategy import Strategy
from fairfolio.backtesting.verdicts import HINDSIGHT_NOTE, SIMULATED, p_text
from fairfolio.data.phrases import counted

if TYPE_CHECKING:
    from fairfolio.backtesting.latest import Decision, LatestSignal
    from fairfolio.backtesting.result import BacktestResult

_SECTORS_SHOWN = 3


def notices(result: "BacktestResult") -> list[str]:
    """Return what every output must say of a simulated market and of hindsight."""
    return [SIMULATED] * result.simulated + [HINDSIGHT_NOTE] + provisos(result)


def provisos(result: "BacktestResult") -> list[str]:
    """Return how the settings themselves may hold hindsight, which no rule can undo."""
    if result.is_in_sample:
        return [
            f"IN SAMPLE: these settings were tuned on prices up to {result.strategy.tuned_until}. "
            "Until then every figure is hindsight, also those called tradable."
        ]
    if result.strategy.rule.kind == "fixed":
        return ["A fixed threshold is tradable only if it was chosen before seeing these prices."]
    return []


def marked_returns(values: pd.Series, name: str, hindsight: bool, simulated: bool) -> pd.Series:
    """Return daily simple returns, with the labels in their name, where other tools show them."""
    marks = ", ".join(["hindsight"] * hindsight + ["simulated"] * simulated)
    return values.pct_change().iloc[1:].rename(f"{name} ({marks})" if marks else name)


def gap_text(gap: SharpeGap | None) -> str:
    """Return a Sharpe gap with its interval."""
    if gap is None:
        return ""
    if math.isnan(gap.difference):
        return "n/a"
    return f"{gap.difference:+z.2f} ({gap.low:+z.2f}, {gap.high:+z.2f})"


def result_page(result: "BacktestResult") -> Page:
    """Return the tables, verdicts, coverage and warnings of a backtest."""
    strategy, days, verdicts = result.strategy, result.benchmark.values.index, result.verdicts
    title = (
        f"Backtest {strategy.name}: {counted(len(result.benchmark.positions), 'decision')}, "
        f"{days[0].date()} to {days[-1].date()}"
    )
    return Page(
        [title, *_settings(strategy, result.data), *notices(result)],
        [_values_table(result), _metrics_table(result)],
        {
            "What this shows": [f"{name}: {verdicts[name]}" for name in strategy.timed_methods],
            "Coverage": [] if result.simulated else [result.coverage.sentence],
            "Warnings": list(result.warnings),
        },
    )


def file_notes(result: "BacktestResult") -> str:
    """Return what the CSV files cannot say of themselves."""
    files = (
        "positions.csv and values.csv are IN HINDSIGHT for every method but strategy-i. "
        "summary.json gives the tradable figures under methods.NAME.tradable."
        if result.is_hindsight
        else f"positions.csv and values.csv follow the rule {result.strategy.rule}. "
        "summary.json gives the hindsight figures under methods.NAME.hindsight."
    )
    return f"{wrapped(files)}\n\n{result_page(result).text()}\n"


def signal_page(latest: "LatestSignal") -> Page:
    """Return the decisions in force, and what moved them."""
    header = ["Method", "Decision", "Changed", "Signal", "Threshold", "Signal at\nlatest close"]
    shown = len(header) - (latest.as_of == latest.decision_date)
    rows = [(name, *_decision(each))[:shown] for name, each in latest.methods.items()]
    caption = (
        f"Decided on {latest.decision_date}, for {counted(len(latest.stocks), 'stock')}; "
        f"next decision in {counted(latest.next_decision_in, 'trading day')}"
    )
    title = (
        f"Signal {latest.strategy.name}: as of the close of {latest.as_of}, "
        f"{counted(latest.age_days, 'day')} ago"
    )
    return Page(
        [title, *_settings(latest.strategy, latest.data), *[SIMULATED] * latest.simulated],
        [Table(caption, tuple(header[:shown]), rows)],
        {
            "Sectors that moved the bias since the decision before": [
                f"{name}: {_moves(each)}"
                for name, each in latest.methods.items()
                if each.sector_moves
            ],
            "Coverage": [] if latest.simulated else [latest.coverage.sentence],
            "Warnings": list(latest.warnings),
        },
    )


def _settings(strategy: Strategy, data: DataSource) -> list[str]:
    return [
        f"{counted(data.stocks, 'stock')} in {counted(data.sectors, 'sector')}: {data.source}",
        f"Window {strategy.window}, step {strategy.step}, threshold {strategy.rule}, "
        f"lag {strategy.lag}, costs {strategy.cost_bps:g} bps, cash {strategy.cash_rate * 100:g}%",
    ]


def _values_table(result: "BacktestResult") -> Table:
    return Table(
        f"Final value of 1: tradable ({result.strategy.rule.tradable}) and in hindsight",
        (
            *("Method", "Tradable\nvalue", "Shift\ntest p", "Sharpe - Strategy I\n(95% interval)"),
            *("Hindsight\nvalue", "Shift\ntest p"),
        ),
        [
            (
                name,
                *_value(each.tradable),
                gap_text(each.tradable.sharpe_gap),
                *_value(each.hindsight),
            )
            for name, each in result.methods.items()
        ],
    )


def _metrics_table(result: "BacktestResult") -> Table:
    rule = result.strategy.rule
    which = "in hindsight, not tradable" if result.is_hindsight else f"tradable ({rule})"
    return Table(
        f"Return and risk: {which}",
        (
            *("Method", "Annual\nreturn", "Volatility", "Sharpe\nratio", "Max\ndrawdown"),
            *("Time\ninvested", "Turnover\na year"),
        ),
        [(name, *_metrics(each.headline)) for name, each in result.methods.items()],
    )


def _value(run: Run) -> tuple[str, str]:
    return number(run.metrics.final_value, ".3f"), p_text(run.p_value)


def _metrics(run: Run) -> tuple[str, ...]:
    metrics = run.metrics
    return (
        number(metrics.annual_return, ".1%"),
        number(metrics.volatility, ".1%"),
        number(metrics.sharpe, ".2f"),
        number(metrics.max_drawdown, ".1%"),
        number(metrics.time_invested, ".0%"),
        number(metrics.turnover, ".1f"),
    )


def _decision(decision: "Decision") -> tuple[str, ...]:
    return (
        "invest" if decision.invest else "hold cash",
        "yes" if decision.changed else "no",
        number(decision.signal, ".4f"),
        "always invest" if math.isinf(decision.threshold) else number(decision.threshold, ".4f"),
        number(decision.signal_at_close, ".4f"),
    )


def _moves(decision: "Decision") -> str:
    largest = list(decision.sector_moves.items())[:_SECTORS_SHOWN]
    return ", ".join(f"{sector} {move:+z.4f}" for sector, move in largest)
