"""``fairfolio data check``."""

from typing import Annotated

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import value_option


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
    everything: Annotated[bool, typer.Option("--all", help="List every finding.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Report gaps, stale prices, split-like jumps, duplicate dates and other faults in prices.

    Nothing is repaired. The exit status is 0 whenever the files can be read.

    Example: fairfolio data check --prices prices.csv --sectors sectors.csv
    """
    from dataclasses import asdict

    from fairfolio.data import check_market
    from fairfolio.data.coverage import coverage
    from fairfolio.data.files.conventions import Conventions
    from fairfolio.data.loading import read_market

    market, _ = read_market(prices, sectors, membership, Conventions(date_order, decimal, encoding))
    report, covered = check_market(market), coverage(market)
    if as_json:
        terminal.say_json(report.to_dict() | {"coverage": asdict(covered)})
    else:
        terminal.say_lines(report.summary(None if everything else 20, terminal.width()))
        terminal.say(f"\n{covered.sentence}")
