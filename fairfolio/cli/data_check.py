"""``fairfolio data check``."""

from typing import Annotated

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import (
    ASSET_VALUES_HELP,
    COLUMNS_HELP,
    GROUP_BY_HELP,
    KNOWN_AFTER_HELP,
    RATE_UNIT_HELP,
    TABLE_HELP,
    VALUES_HELP,
    value_option,
)


def check(
    prices: Annotated[
        str | None, value_option("PATH", "A price file or folder. Default: the simulated sample.")
    ] = None,
    sectors: Annotated[
        str | None, value_option("PATH", "Ticker and sector table. Default: S&P 500 GICS sectors.")
    ] = None,
    membership: Annotated[
        str | None, value_option("PATH", "Ticker, start, end table, or sp500.")
    ] = None,
    date_order: Annotated[
        str | None, value_option("ORDER", "dmy or mdy, for dates such as 03/04/2020.")
    ] = None,
    decimal: Annotated[
        str | None, value_option("MARK", "'.' or ',', for numbers like 1,234.")
    ] = None,
    encoding: Annotated[str | None, value_option("NAME", "The code page, if not Unicode.")] = None,
    column: Annotated[list[str] | None, value_option("ROLE=NAME", COLUMNS_HELP)] = None,
    values: Annotated[str | None, value_option("KIND", VALUES_HELP)] = None,
    timezone: Annotated[
        str | None, value_option("ZONE", "The exchange's zone, for timestamps saved in another.")
    ] = None,
    group_by: Annotated[str | None, value_option("COLUMN", GROUP_BY_HELP)] = None,
    table: Annotated[str | None, value_option("N|WORDS", TABLE_HELP)] = None,
    signal: Annotated[list[str] | None, value_option("FILE", "Dated signals. Repeatable.")] = None,
    known_after: Annotated[list[str] | None, value_option("DAYS", KNOWN_AFTER_HELP)] = None,
    cash_rate: Annotated[str | None, value_option("FILE", "Dated cash rates.")] = None,
    rate_unit: Annotated[str | None, value_option("UNIT", RATE_UNIT_HELP)] = None,
    risk_on: Annotated[str | None, value_option("FILE", "Weights.")] = None,
    risk_off: Annotated[str | None, value_option("FILE", "Further weights.")] = None,
    assets: Annotated[str | None, value_option("PATH", "Prices of funds.")] = None,
    asset_values: Annotated[str | None, value_option("KIND", ASSET_VALUES_HELP)] = None,
    benchmark: Annotated[str | None, value_option("TICKER", "A ticker, or FILE:COLUMN.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="List every finding.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Show how each input is read, and report bad cells, gaps, split-like jumps and other faults.

    Nothing is repaired. The exit status is 0 whenever the files can be read.

    Example: fairfolio data check --prices prices.csv --sectors sectors.csv
    """
    from dataclasses import asdict, replace

    from fairfolio.backtesting.markets import market_readings
    from fairfolio.backtesting.soundness import check_inputs
    from fairfolio.data import check_market
    from fairfolio.data.coverage import coverage
    from fairfolio.data.readers.conventions import Conventions
    from fairfolio.data.readers.loading import read_market
    from fairfolio.results.page import wrapped
    from fairfolio.strategy import Strategy
    from fairfolio.strategy.fields import column_roles, word

    kind = None if values is None else word(values)
    stated = (column_roles(column or []), kind, timezone, group_by, table)
    conventions = Conventions(date_order, decimal, encoding, *stated)
    market, detected = read_market(prices, sectors, membership, conventions)
    given = {
        **{"date_order": date_order, "decimal": decimal, "encoding": encoding, "values": kind},
        **{"timezone": timezone, "signal": signal, "known_after": known_after, "assets": assets},
        **{"cash_rate": cash_rate, "rate_unit": rate_unit, "asset_values": asset_values},
        **{"risk_on": risk_on, "risk_off": risk_off, "benchmark": benchmark},
    }
    strategy = Strategy(**{key: value for key, value in given.items() if value is not None})
    readings, notes = check_inputs(strategy, market)
    readings = [*market_readings(market), *readings]
    report = check_market(market)
    # The findings are those of the file, and the calendar is that of a run.
    report = replace(report, notes=(*market.on_trading_days().notes, *notes))
    covered = coverage(market)
    if as_json:
        read = {"detected": detected, "inputs": [each.to_dict() for each in readings]}
        terminal.say_json(report.to_dict() | {"coverage": asdict(covered), **read})
    else:
        for name, flags in detected.items():
            terminal.say_lines(f"Read {name} as if with these flags:\n  {flags}\n")
        lines = (wrapped(str(each), terminal.width(), "- ") for each in readings)
        terminal.say_lines("\n".join(["Inputs", *lines, ""]))
        terminal.say_lines(report.summary(None if everything else 20, terminal.width()))
        terminal.say(f"\n{covered.sentence}")
