"""``fairfolio data fetch``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import COLUMNS_HELP, GROUP_BY_HELP, value_option
from fairfolio.errors import InputError
from fairfolio.storage.folders import check_output_folder

if TYPE_CHECKING:
    from fairfolio.backtesting import Strategy
    from fairfolio.data import Market


def fetch(
    strategy: Annotated[
        str | None,
        typer.Argument(
            metavar="[STRATEGY]", help="A TOML file, or century, paper-short, paper-long or sp500."
        ),
    ] = None,
    ticker: Annotated[
        list[str] | None, value_option("SYMBOL", "Fetch this ticker, not an index. Repeatable.")
    ] = None,
    start: Annotated[
        str | None, value_option("DATE", "First decision date; with --ticker, the first price.")
    ] = None,
    end: Annotated[
        str | None, value_option("DATE", "Last date. Default: the latest close.")
    ] = None,
    window: Annotated[
        str | None, value_option("DAYS", "Trading days to fetch before --start.")
    ] = None,
    only: Annotated[
        list[str] | None, value_option("SECTOR", "Keep this sector. Repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, value_option("TICKER", "Leave this stock out. Repeatable.")
    ] = None,
    sectors: Annotated[
        str | None, value_option("PATH", "Ticker and sector table. Default: GICS, then Yahoo's.")
    ] = None,
    membership: Annotated[
        str | None, value_option("PATH", "Ticker, start, end table. Default: the S&P 500.")
    ] = None,
    date_order: Annotated[str | None, value_option("dmy|mdy", "How to read --membership.")] = None,
    encoding: Annotated[str | None, value_option("NAME", "The tables' text encoding.")] = None,
    column: Annotated[list[str] | None, value_option("ROLE=NAME", COLUMNS_HELP)] = None,
    group_by: Annotated[str | None, value_option("COLUMN", GROUP_BY_HELP)] = None,
    out: Annotated[
        Path | None,
        value_option("DIR", "Also write prices.csv, sectors.csv and membership.csv here."),
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Fetch cached days again.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Download prices from Yahoo Finance, or French's files, for runs with no network.

    With no strategy and no --ticker, it fetches every S&P 500 member since the end of 2004.

    Example: fairfolio data fetch paper-long

    Example: fairfolio data fetch --ticker MSFT --ticker BP.L --start 2020-01-01 --out mine
    """
    index_flags = {
        "window": window,
        "only": only,
        "exclude": exclude,
        "sectors": sectors,
        "membership": membership,
    }
    flags = {key: value for key, value in index_flags.items() if value not in (None, [])}
    if ticker and (strategy or flags):
        other = "a strategy" if strategy else f"--{next(iter(flags))}"
        raise InputError(f"--ticker names the stocks itself, so it cannot go with {other}.")
    if out is not None:
        check_output_folder(out)

    from fairfolio.cli.earlier_export import record_earlier_export
    from fairfolio.data.yahoo.cache import PriceCache
    from fairfolio.data.yahoo.export import export_market

    others = {"start": start, "end": end, "date_order": date_order, "encoding": encoding}
    others |= {"group_by": group_by}
    flags |= {"columns": column} if column else {}
    flags |= {key: value for key, value in others.items() if value is not None}
    settings = _strategy(strategy, flags)
    if settings.source == "french":
        if out is not None:
            raise InputError("French's files stay in the cache as published. Leave out --out.")
        return _download_french(refresh)
    if out is not None:
        names = ["prices.csv"] if ticker else ["prices.csv", "sectors.csv", "membership.csv"]
        record_earlier_export(out.expanduser())
        inputs = (settings.sectors, settings.membership)
        check_output_folder(out, names, [path for path in inputs if isinstance(path, str)])
    market = _download(settings, ticker, progress=not quiet, refresh=refresh)
    terminal.say_lines(f"The cache is in {PriceCache().folder}")
    terminal.say_list("Warnings", market.notes)
    if out is not None:
        files = export_market(market, out)
        usage = " ".join(f'--{name} "{path}"' for name, path in files.items())
        terminal.say_lines(f"\nUse the exported files with {usage}")


def _strategy(name: str | None, flags: dict[str, Any]) -> "Strategy":
    from fairfolio.backtesting import load_strategy

    strategy = load_strategy(name, **flags) if name else load_strategy(source="yahoo", **flags)
    if strategy.source not in ("yahoo", "french"):
        raise InputError(
            f"{name} does not take its prices from Yahoo, so there is nothing to fetch. "
            'Choose a strategy with source = "yahoo", such as paper-long, or give --ticker.'
        )
    return strategy


def _download_french(refresh: bool) -> None:
    from fairfolio.data import french

    for name in (french.INDUSTRIES, french.FACTORS):
        terminal.say_lines(f"Cached {french.french_file(name, refresh)}")


def _download(strategy: "Strategy", tickers: list[str] | None, **options: Any) -> "Market":
    """Download the tickers, or else the strategy's market, and say what came."""
    from fairfolio.backtesting.markets import yahoo_options
    from fairfolio.data.coverage import coverage
    from fairfolio.data.yahoo import yahoo_market, yahoo_prices
    from fairfolio.phrases import counted

    if tickers:
        market = yahoo_prices(tickers, start=strategy.start, end=strategy.end, **options)
    else:
        market = yahoo_market(
            # A later `fairfolio tune` must find its longest window in the cache too.
            lookback=max((strategy.window, *strategy.search.get("window", ()))),
            allow_stale=False,
            **yahoo_options(strategy),
            **options,
        )
    days, stocks = market.prices.index, counted(market.prices.shape[1], "ticker")
    terminal.say(f"Cached {stocks} from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.")
    if not tickers:
        terminal.say(coverage(market, strategy.start).sentence)
    return market
