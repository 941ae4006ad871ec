"""What a backtest shows in a terminal and in a notebook."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio import defaults
from fairfolio.backtesting.page import Page, Table, number, wrapped
from fairfolio.backtesting.provenance import DataSource
from fairfolio.backtesting.record import BacktestRecord
from fairfolio.backtesting.runs import Run
from fairfolio.data.phrases import counted, listed
from fairfolio.evidence.sharpe import SharpeGap
from fairfolio.evidence.verdict import HINDSIGHT_NOTE, SIMULATED, p_text
from fairfolio.portfolio.metrics import simple_returns
from fairfolio.strategy import Strategy
from fairfolio.strategy.fields import FrozenTable
from fairfolio.strategy.paths import with_paths
from fairfolio.strategy.references import PythonObject


def simulation_notice(simulated: bool) -> list[str]:
    """Return what every output must say if the market is simulated."""
    return [SIMULATED] if simulated else []


def notices(result: BacktestRecord) -> list[str]:
    """Return what every output must say of a simulated market and of hindsight."""
    return [*simulation_notice(result.simulated), HINDSIGHT_NOTE, *provisos(result)]


def provisos(result: BacktestRecord) -> list[str]:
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
    marks = [
        mark for mark, applies in (("hindsight", hindsight), ("simulated", simulated)) if applies
    ]
    label = f"{name} ({', '.join(marks)})" if marks else name
    return pd.Series(simple_returns(values), values.index[1:], name=label)


def gap_text(gap: SharpeGap | None) -> str:
    """Return a Sharpe gap with its interval."""
    if gap is None:
        return ""
    if math.isnan(gap.difference):
        return "n/a"
    return f"{gap.difference:+z.2f} ({gap.low:+z.2f}, {gap.high:+z.2f})"


def result_page(result: BacktestRecord) -> Page:
    """Return the tables, verdicts, coverage and warnings of a backtest."""
    strategy, days, verdicts = result.strategy, result.benchmark.values.index, result.verdicts
    title = (
        f"Backtest {strategy.name}: {counted(len(result.benchmark.positions), 'decision')}, "
        f"{days[0].date()} to {days[-1].date()}"
    )
    return Page(
        [title, *settings_lines(strategy, result.data), *notices(result)],
        [_values_table(result), _metrics_table(result)],
        {
            "What this shows": [f"{name}: {verdicts[name]}" for name in strategy.timed_methods],
            "Coverage": [] if result.simulated else [result.coverage.sentence],
            "Warnings": list(result.warnings),
        },
    )


def file_notes(result: BacktestRecord) -> str:
    """Return what the CSV files cannot say of themselves."""
    files = (
        "positions.csv, values.csv and spells.csv are IN HINDSIGHT for every method "
        "that has a signal. "
        "summary.json gives the tradable figures under methods.NAME.tradable."
        if result.is_hindsight
        else f"positions.csv and values.csv follow the rule {result.strategy.rule}. "
        "summary.json gives the hindsight figures under methods.NAME.hindsight."
    )
    return f"{wrapped(files)}\n\n{result_page(result).text()}\n"


def settings_lines(strategy: Strategy, data: DataSource) -> list[str]:
    """Return the lines that say what was run, and on what."""
    timing = f"Window {strategy.window}, step {strategy.step}, threshold {strategy.rule}"
    return [market_line(data), f"{timing}, lag {strategy.lag}, {trading_terms(strategy)}"]


def market_line(data: DataSource) -> str:
    """Return the size and the source of the market."""
    return f"{counted(data.stocks, 'stock')} in {counted(data.sectors, 'sector')}: {data.source}"


def trading_terms(strategy: Strategy) -> str:
    """Return the costs, and whatever is held that is not the default."""
    named = with_paths(strategy, lambda key, path: Path(path).name)
    rate = named.cash_rate
    terms = [
        f"costs {named.cost_bps:g} bps",
        f"cash {rate * 100:g}%" if isinstance(rate, float) else f"cash rates from {_shown(rate)}",
    ]
    if named.borrow_bps:
        terms.append(f"borrow fee {named.borrow_bps:g} bps")
    if named.delisting_return:
        terms.append(f"delisting return {named.delisting_return * 100:g}%")
    if (named.risk_on, named.risk_off) != (defaults.RISK_ON, defaults.RISK_OFF):
        terms += [f"risk on {_shown(named.risk_on)}", f"risk off {_shown(named.risk_off)}"]
    return ", ".join(terms)


def _shown(setting: Any) -> str:
    if isinstance(setting, FrozenTable):
        return listed((f"{name}={weight:g}" for name, weight in setting.items()), 4, " ") or "cash"
    return setting.name if isinstance(setting, PythonObject) else str(setting)


def _values_table(result: BacktestRecord) -> Table:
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


def _metrics_table(result: BacktestRecord) -> Table:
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
