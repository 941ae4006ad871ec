"""The sections that several kinds of report have."""

from collections.abc import Mapping, Sequence

import pandas as pd

from fairfolio.backtesting import MethodResult
from fairfolio.backtesting.display import coverage_lines
from fairfolio.data.coverage import Coverage
from fairfolio.evidence import Verdict
from fairfolio.phrases import counted
from fairfolio.portfolio.metrics import yearly_returns
from fairfolio.report.layout import Section
from fairfolio.report.paths import beside_its_data
from fairfolio.results.page import Table, number
from fairfolio.results.provenance import DataSource
from fairfolio.results.tables import Blends, blend_values, phase_table
from fairfolio.strategy.paths import data_paths
from fairfolio.strategy.strategy import Strategy, toml_text
from fairfolio.tuning import Curve

_MOST_SPELLS = 500


def caveats(data: DataSource, coverage: Coverage, warnings: Sequence[str]) -> list[str]:
    """Return what the first screen says of the data."""
    found = coverage_lines(data, coverage)
    if warnings:
        found.append(f"The run gave {counted(len(warnings), 'warning')}, listed near the end.")
    return found


def phase_tables(blends: Blends) -> list[Table]:
    """Return the table of each method's phases, if there are several."""
    table = phase_table(blends)
    rows: list[tuple[str, ...]] = [
        (name, str(day.date()), number(final, ".3f"), number(sharpe), number(fall, ".1%"))
        for name, _, day, final, sharpe, fall in table.itertuples(index=False)
    ]
    header = ("Method", "First\ndecision", "Final\nvalue", "Sharpe\nratio", "Max\ndrawdown")
    return [Table("Each phase on its own", header, rows)] if table["phase"].any() else []


def years_section(curves: Mapping[str, MethodResult | Curve], verdict: Verdict) -> Section:
    """Return each blend's return by calendar year, and Strategy I's gap to any benchmark."""
    returns = yearly_returns(blend_values({name: each.blend for name, each in curves.items()}))
    header = ["Year", *(each.label for each in curves.values())]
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
        tables=[Table("Tradable, after costs", tuple(header), rows)],
        items=verdict.survivors,
    )


def spells_section(spells: Mapping[str, pd.DataFrame]) -> list[Section]:
    """Return a table of the stays out of the market for each label, if there are any."""
    header = (
        "Left on",
        "Back on",
        "Days",
        "Strategy I\nearned",
        "It\nearned",
        "Saved (+) or\nmissed (-)",
    )
    tables = []
    for label, table in spells.items():
        saved = table["own_return"] - table["missed_return"]
        shown = table.assign(saved=saved).loc[saved.abs().nlargest(_MOST_SPELLS).index].sort_index()
        rows: list[tuple[str, ...]] = [
            (
                str(spell.start.date()),
                "still out" if spell.is_open else str(spell.end.date()),
                str(spell.days),
                *(number(x, "+.1%") for x in (spell.missed_return, spell.own_return, spell.saved)),
            )
            for spell in shown.itertuples()
        ]
        title = f"{label}: {counted(len(table), 'spell')}, of which {(saved > 0).sum()} saved money"
        if len(shown) < len(table):
            title += f". These are the {len(shown)} largest"
        if rows:
            tables.append(Table(title, header, rows))
    caption = "Each tradable stay out of the market in the first phase, beside staying invested."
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
    passed = strategy.source == "file" and not strategy.prices
    files = " --prices FILE --sectors FILE" if passed else ""
    where = ", beside the files that it names" if data_paths(strategy) else ""
    return Section(
        "Strategy",
        "The strategy",
        f"Save this as strategy.toml{where}. On data with the same hash, it repeats the run.",
        items=[f"Data: {data.source}", f"Hash of the data: {data.hash}"],
        code=f"# fairfolio {command}{files}\n{strategy_code(strategy)}",
    )
