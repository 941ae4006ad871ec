"""``fairfolio data check``."""

from typing import Annotated

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import COLUMNS_HELP, GROUP_BY_HELP, VALUES_HELP, value_option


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
    everything: Annotated[bool, typer.Option("--all", help="List every finding.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Show how prices are read, and report bad cells, gaps, split-like jumps and other faults.

    Nothing is repaired. The exit status is 0 whenever the files can be read.

    Example: fairfolio data check --prices prices.csv --sectors sectors.csv
    """
    from dataclasses import asdict, replace

    from fairfolio.data import check_market
    from fairfolio.data.coverage import coverage
    from fairfolio.data.readers.conventions import Conventions
    from fairfolio.data.readers.loading import read_market
    from fairfolio.strategy.fields import column_roles, word

    kind = None if values is None else word(values)
    stated = (column_roles(column or []), kind, timezone, group_by)
    conventions = Conventions(date_order, decimal, encoding, *stated)
    market, detected = read_market(prices, sectors, membership, conventions)
    report = check_market(market)
    # The findings are those of the file, and the calendar is that of a run.
    report, covered = replace(report, notes=market.on_trading_days().notes), coverage(market)
    if as_json:
        terminal.say_json(report.to_dict() | {"coverage": asdict(covered), "detected": detected})
    else:
        for name, flags in detected.items():
            terminal.say_lines(f"Read {name} as if with these flags:\n  {flags}\n")
        terminal.say_lines(report.summary(None if everything else 20, terminal.width()))
        terminal.say(f"\n{covered.sentence}")
