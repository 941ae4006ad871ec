"""From the user's files to a Market."""

from typing import Any

import pandas as pd

from fairfolio.data.market import Market
from fairfolio.data.sample import sample_market
from fairfolio.data.sectors import canonical_sector
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError


def _read(source: Any, **options: Any) -> pd.DataFrame:
    try:
        return pd.read_csv(source, keep_default_na=False, na_values=[""], **options)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from error


def read_sectors(source: Any) -> pd.Series:
    """Read a table of tickers and sectors."""
    table = pd.Series(source) if hasattr(source, "items") else _read(source, index_col=0)["sector"]
    return table.rename(canonical_ticker).map(canonical_sector)


def read_membership(source: Any) -> pd.DataFrame:
    """Read a table of tickers and the dates on which they joined and left."""
    if isinstance(source, pd.DataFrame):
        return source
    return _read(source, parse_dates=["start", "end"])[["ticker", "start", "end"]]


def load_market(
    prices: Any = None,
    sectors: Any = None,
    membership: Any = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Market:
    """Load a wide CSV of prices and a sector table."""
    if prices is None:
        return sample_market()
    given = isinstance(prices, pd.DataFrame)
    return Market(
        prices if given else _read(prices, index_col=0, parse_dates=True),
        read_sectors({} if sectors is None else sectors),
        None if membership is None else read_membership(membership),
        source="prices" if given else str(prices),
    )
