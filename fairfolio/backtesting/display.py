"""What a backtest shows in a terminal and in a notebook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio import defaults
from fairfolio.backtesting.record import BacktestRecord
from fairfolio.backtesting.runs import Run
from fairfolio.data.coverage import Coverage
from fairfolio.evidence.verdict import HINDSIGHT_NOTE, SIMULATED, p_text
from fairfolio.methods import BENCHMARK
from fairfolio.phrases import counted, listed
from fairfolio.portfolio.metrics import Metrics, simple_returns
from fairfolio.results.page import Page, Table, number, wrapped
from fairfolio.results.provenance import DataSource
from fairfolio.results.tables import TOO_SHORT, exposure_table, gap_text, range_text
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


def coverage_lines(data: DataSource, coverage: Coverage) -> list[str]:
    """Return which stocks the data lacks, and whether its sectors are dated."""
    return [*([] if data.simulated else [coverage.sentence]), data.sectors_sentence]


def marked_returns(values: pd.Series, name: str, hindsight: bool, simulated: bool) -> pd.Series:
    """Return daily simple returns, with the labels in their name, where other tools show them."""
    marks = [
        mark for mark, applies in (("hindsight", hindsight), ("simulated", simulated)) if applies
    ]
    label = f"{name} ({', '.join(marks)})" if marks else name
    return pd.Series(simple_returns(values), values.index[1:], name=label)


def result_page(result: BacktestRecord) -> Page:
    """Return the verdict, tables, coverage and warnings of a backtest."""
    strategy, days, verdict = result.strategy, result.benchmark.values.index, result.verdict
    title = (
        f"Backtest {strategy.name}: {counted(len(result.benchmark.positions), 'decision')}, "
        f"{days[0].date()} to {days[-1].date()}"
    )
    return Page(
        [title, *simulation_notice(result.simulated), *provisos(result)],
        result_tables(result),
        {
            "What this shows": [f"{name}: {each}" for name, each in verdict.findings.items()],
            "Settings": settings_lines(strategy, result.data),
            "Coverage": [
                *coverage_lines(result.data, result.coverage),
                *verdict.survivors,
            ],
            "Warnings": list(result.warnings),
        },
        str(verdict),
    )


def result_tables(result: BacktestRecord) -> list[Table]:
    """Return the blend's tables, and then the first phase beside hindsight."""
    exposure = exposure_table(result.blends, result[BENCHMARK].blend)
    metrics = {name: blend.metrics for name, blend in result.blends.items()}
    tables = [_blend_table(result), _metrics_table("Return and risk: tradable", metrics)]
    tables += [exposure, _hindsight_table(result)]
    if result.is_hindsight:
        metrics = {name: each.hindsight.metrics for name, each in result.methods.items()}
        tables.append(_metrics_table("Return and risk: in hindsight, not tradable", metrics))
    return [table.without_empty_columns() for table in tables if table.rows]


def next_steps(result: BacktestRecord) -> list[str]:
    """Return what a user of the command line might try after this run."""
    strategy, verdict, steps = result.strategy, result.verdict, []
    if result.simulated:
        steps.append("Run it on your own prices: add --prices FILE --sectors FILE.")
    if verdict.methods and verdict.phases < verdict.phases_needed:
        steps.append(f"Remove the luck of the calendar: add --phases {verdict.phases_needed}.")
    if not result.simulated and strategy.benchmark is None:
        steps.append("Compare with a fund: add --assets FILE --benchmark TICKER.")
    if result.graphs:
        steps.append("See what the graphs say about sectors: run fairfolio sectors.")
    return [*steps, "Choose settings on the past alone: run fairfolio tune."]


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
    files += " Those files hold the first phase. blend.csv and years.csv hold the tradable blend."
    return f"{wrapped(files)}\n\n{result_page(result).text()}\n"


def settings_lines(strategy: Strategy, data: DataSource) -> list[str]:
    """Return the lines that say what was run, and on what."""
    when = f"rebalance {strategy.rebalance}" if strategy.rebalance else f"step {strategy.step}"
    timing = f"Window {strategy.window}, {when}, threshold {strategy.rule}"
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


def _blend_table(result: BacktestRecord) -> Table:
    verdict, rows = result.verdict, []
    for name, blend in result.blends.items():
        evidence = ("", "")
        if method := verdict.methods.get(name):
            p_value = TOO_SHORT if method.is_too_short else p_text(method.p_adjusted)
            evidence = (p_value, gap_text(blend.sharpe_gap))
        rows.append((name, number(blend.metrics.final_value, ".3f"), range_text(blend), *evidence))
    which = f"the blend of {verdict.phases} phases" if verdict.phases > 1 else "one phase"
    return Table(
        f"Final value of 1: {which}, tradable ({result.strategy.rule.tradable})",
        (
            *("Method", "Final\nvalue", "Range of\nthe phases", "Adjusted\np"),
            "Sharpe - Strategy I\n(95% interval)",
        ),
        list(rows),
    )


def _hindsight_table(result: BacktestRecord) -> Table:
    which = "The first phase" if result.verdict.phases > 1 else "The same run"
    return Table(
        f"{which}, beside hindsight. {HINDSIGHT_NOTE}",
        ("Method", "Tradable\nvalue", "Unadjusted\np", "Hindsight\nvalue", "Unadjusted\np"),
        [
            (name, *_value(result[name].tradable), *_value(result[name].hindsight))
            for name in result.strategy.timed_methods
        ],
    )


def _value(run: Run) -> tuple[str, str]:
    too_short = run.shift_test is not None and run.shift_test.is_too_short
    return number(run.metrics.final_value, ".3f"), TOO_SHORT if too_short else p_text(run.p_value)


def _metrics_table(title: str, metrics: Mapping[str, Metrics]) -> Table:
    return Table(
        title,
        (
            *("Method", "Annual\nreturn", "Volatility", "Sharpe\nratio", "Max\ndrawdown"),
            *("Time\ninvested", "Turnover\na year"),
        ),
        [
            (
                name,
                number(each.annual_return, ".1%"),
                number(each.volatility, ".1%"),
                number(each.sharpe, ".2f"),
                number(each.max_drawdown, ".1%"),
                number(each.time_invested, ".0%"),
                number(each.turnover, ".1f"),
            )
            for name, each in metrics.items()
        ],
    )
