"""The sections that several kinds of report have."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.evidence import Verdict
from fairfolio.evidence.run import Run
from fairfolio.methods import BENCHMARK
from fairfolio.phrases import counted
from fairfolio.portfolio.metrics import yearly_returns
from fairfolio.report import charts
from fairfolio.report.evidence_sections import forecast_sections, luck_sections
from fairfolio.report.layout import Report, Section
from fairfolio.report.tear_sheets import tear_sheet_section
from fairfolio.results.columns import table
from fairfolio.results.judged import JudgedResult
from fairfolio.results.lines import coverage_lines, input_lines
from fairfolio.results.page import Table, number
from fairfolio.results.provenance import DataSource
from fairfolio.results.tables import blend_values, phases_table
from fairfolio.strategy.paths import beside_its_data, data_paths
from fairfolio.strategy.strategy import Strategy, toml_text
from fairfolio.tuning.records import IN_SAMPLE

_MOST_SPELLS = 500


def portfolio_report(
    result: JudgedResult,
    marks: Sequence[str],
    *,
    details: Sequence[str],
    notices: Sequence[str],
    summary: Section,
    timeline: Section,
    evidence: Sequence[Section],
    strategies: Sequence[Section],
) -> Report:
    """Return the report of a backtest or a search, given the sections in which they differ."""
    runs, verdict = result.portfolios, result.full_verdict
    # A search shows its best trial further down, apart from what could have been traded.
    judged = {name: run for name, run in runs.items() if name != IN_SAMPLE}
    phases = [phases_table(runs)] if verdict.phases > 1 else []
    return Report(
        result.kind.capitalize(),
        result.strategy.name,
        details,
        notices,
        result.sentences,
        charts.overview(judged, marks),
        [*verdict.survivors[:1], *caveats(result.data, result.coverage, result.warnings)],
        [
            replace(summary, folded=phases, findings=verdict.findings),
            tear_sheet_section(runs, marks),
            timeline,
            _years_section(judged, verdict),
            *_spells_section([runs[name] for name in verdict.methods], runs[BENCHMARK]),
            *forecast_sections(result, marks),
            *luck_sections(result, marks),
            *evidence,
            limits_section(result.coverage, result.warnings),
            *strategies,
        ],
        result.versions,
        runs,
    )


def caveats(data: DataSource, coverage: Coverage, warnings: Sequence[str]) -> list[str]:
    """Return what the first screen says of the data."""
    found = coverage_lines(data, coverage)
    if warnings:
        found.append(f"The run gave {counted(len(warnings), 'warning')}, listed near the end.")
    return found


def _years_section(runs: Mapping[str, Run], verdict: Verdict) -> Section:
    """Return each blend's return by calendar year, and Strategy I's gap to any benchmark."""
    returns = yearly_returns(blend_values(runs))
    header = ["Year", *(run.label for run in runs.values())]
    if verdict.held is not None:
        returns = pd.concat([returns, verdict.yearly_gap], axis=1)
        header.append(f"Strategy I\n- {verdict.held.label}")
    rows: list[tuple[str, ...]] = [
        (str(year), *(number(each, ".1%") for each in row)) for year, *row in returns.itertuples()
    ]
    return Section(
        "Years",
        "Yearly returns",
        "A lead that comes from one year is fragile. The first and last years may be partial.",
        tables=[Table("After costs", tuple(header), rows)],
        items=verdict.survivors,
    )


def _spells_section(runs: Sequence[Run], strategy_i: Run) -> list[Section]:
    """Return a table of each blend's stays out of the market, if there are any."""
    if any(run.positions.empty for run in runs):
        missing = "This result was saved without its phases' decisions. Run it again to see them."
        return [Section("Spells", "Spells out of the market", missing)]
    tables = []
    for run in runs:
        spells = run.spells(strategy_i)
        if spells.empty:
            continue
        saved = spells["own_return"] - spells["missed_return"]
        shown = spells.assign(saved=saved).loc[saved.abs().nlargest(_MOST_SPELLS).index]
        title = f"{run.label}: {counted(len(spells), 'spell')}"
        title += f", of which {(saved > 0).sum()} saved money"
        if len(shown) < len(spells):
            title += f". These are the {len(shown)} largest"
        keys = ("back_on", "days", "missed_return", "own_return", "saved")
        tables.append(
            table(title, shown.sort_index().set_index("start").rename_axis("left_on"), keys)
        )
    caption = "Each stay out of the market, beside staying invested."
    if len(strategy_i.phases) > 1:
        caption += " A spell lasts while any phase is out, so part of the capital may be invested."
    return [Section("Spells", "Spells out of the market", caption, folded=tables)] if tables else []


def limits_section(coverage: Coverage, warnings: Sequence[str]) -> Section:
    """Return the coverage and the warnings."""
    return Section(
        "Warnings",
        "Warnings and coverage",
        "What the data lacks or the run left out.",
        items=[coverage.sentence, *(warnings or ["The run gave no warning."])],
    )


def strategy_code(strategy: Strategy) -> str:
    """Return the strategy's file, which names its data files without their folders."""
    return toml_text(beside_its_data(strategy))


def strategy_section(strategy: Strategy, data: DataSource, command: str) -> Section:
    """Return the strategy file, and the hash by which to know the same prices again."""
    # A market that was passed in from Python has no path for the file to hold.
    passed = strategy.source == "file" and not isinstance(strategy.prices, str)
    files = " --prices FILE --sectors FILE" if passed else ""
    where = ", beside the files that it names" if data_paths(strategy) else ""
    return Section(
        "Strategy",
        "The strategy",
        f"Save this as strategy.toml{where}. On data with the same hash, it repeats the run.",
        items=[f"Data: {data.source}", *input_lines(data), f"Hash of the data: {data.hash}"],
        code=f"# fairfolio {command}{files}\n{strategy_code(strategy)}",
    )
