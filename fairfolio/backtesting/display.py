"""What a backtest shows in a terminal and in a notebook."""

from dataclasses import asdict

import pandas as pd

from fairfolio.backtesting import first_phase
from fairfolio.evidence.verdict import HINDSIGHT_NOTE
from fairfolio.methods import BENCHMARK
from fairfolio.phrases import counted
from fairfolio.results import lines, tables
from fairfolio.results.columns import table
from fairfolio.results.judged import JudgedResult
from fairfolio.results.page import Page, Table
from fairfolio.results.portfolios import PortfolioResult


def backtest_page(result: JudgedResult, provisos: list[str], verbose: bool) -> Page:
    """Return one table, the warnings and the verdict. ``verbose`` adds all the rest."""
    opening = [f"Backtest {result.strategy.name}: {period_line(result)}"]
    opening += [lines.data_notice(result.data, result.coverage), *provisos]
    opening += lines.free_trading_notice(result.strategy)
    verdict, shown, lists = result.full_verdict, [headline_table(result)], {}
    if verbose:
        shown += [*detail_tables(result), *result.forecast_tables()]
        lists = {
            "What this shows": lines.labelled(verdict.findings),
            "What the signals forecast": lines.labelled(result.forecast_findings()),
            "Settings": lines.settings_lines(result.strategy, result.data),
            "Inputs": lines.input_lines(result.data),
            "Coverage": [result.data.sectors_sentence, *verdict.survivors],
        }
    return Page(opening, shown, lists | {"Warnings": list(result.warnings)}, str(verdict))


def period_line(result: PortfolioResult) -> str:
    """Return the dates of a run, and how many decisions its phases made in all."""
    strategy_i = result.portfolio(BENCHMARK)
    days, counts = strategy_i.values.index, [len(each.positions) for each in strategy_i.phases]
    # An older saved result does not know the decisions of its later phases.
    decisions = f"{counted(sum(counts), 'decision')}, " if all(counts) else ""
    return f"{decisions}{days[0].date()} to {days[-1].date()}"


def headline_table(result: PortfolioResult) -> Table:
    """Return what the verdict rests on. Under the rule hindsight, that run's value is added."""
    stats, keys, title = result.stats(), list(tables.HEADLINE), result.curve_note
    if result.strategy.uses_rule("hindsight"):
        best = _hindsight_frame(result)["hindsight_value"].astype(float).reindex(stats.index)
        stats["hindsight_value"] = best.fillna(stats["final_value"])
        keys.append("hindsight_value")
        title += f". {HINDSIGHT_NOTE}"
    return table(title, stats, keys).without_empty_columns()


def detail_tables(result: PortfolioResult) -> list[Table]:
    """Return the blend's other tables, and then the first phase beside hindsight."""
    strategy_i, hindsight = result.portfolio(BENCHMARK), _hindsight_frame(result)
    which = "The first phase" if len(strategy_i.phases) > 1 else "The same run"
    found = [
        *tables.risk_tables(result.stats(), strategy_i.context.benchmark_label),
        tables.exposure_table(result.portfolios, strategy_i),
        table(
            f"{which}, beside hindsight. {HINDSIGHT_NOTE}",
            hindsight,
            ("tradable_value", "hindsight_value"),
        ),
    ]
    if result.strategy.uses_rule("hindsight"):
        found.append(table("Return and risk: in hindsight, not tradable", hindsight, tables.RISK))
    return [each for each in found if each.rows]


def _hindsight_frame(result: PortfolioResult) -> pd.DataFrame:
    rows = {
        name: {
            **asdict(run.hindsight.metrics),
            "tradable_value": first_phase.as_traded(run).metrics.final_value,
            "hindsight_value": run.hindsight.metrics.final_value,
        }
        for name, run in result.portfolios.items()
        if run.hindsight is not None
    }
    columns = ["tradable_value", "hindsight_value", *tables.RISK]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("method")
