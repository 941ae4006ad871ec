"""From the user's files to a Market."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fairfolio.data.files.conventions import Conventions
from fairfolio.data.files.membership_table import read_membership_table
from fairfolio.data.files.panel import Panel
from fairfolio.data.files.prices import UNNAMED_STOCK, read_prices
from fairfolio.data.files.sector_table import SectorTable, read_sector_table
from fairfolio.data.market import Market
from fairfolio.data.phrases import counted, listed
from fairfolio.data.sample import sample_market
from fairfolio.data.sp500 import sp500_membership, sp500_sectors
from fairfolio.data.validation import checked_prices
from fairfolio.errors import InputError

PriceSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
TableSource: TypeAlias = PriceSource | pd.Series | Mapping[Any, Any]

_LONGEST_WEEKEND = np.timedelta64(4, "D")


def load_market(
    prices: PriceSource | None = None,
    sectors: TableSource | None = None,
    membership: TableSource | None = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Market:
    """Load prices, sectors and index membership, however they were saved.

    Parameters
    ----------
    prices : path or DataFrame, optional
        A wide or long table, a folder or zip archive with a file a ticker, or a DataFrame such
        as ``yfinance.download`` returns. The adjusted close is preferred. By default, the
        simulated sample.
    sectors : path, DataFrame, Series or mapping, optional
        Each ticker's sector. By default, a sector column beside the prices, or else the GICS
        sectors of the S&P 500.
    membership : path, DataFrame, mapping or "sp500", optional
        When each ticker joined and left the index. By default every stock is always a member.
    date_order : {"dmy", "mdy"}, optional
        Needed only if dates such as 03/04/2020 never show which part is the day.
    decimal : {".", ","}, optional
        Needed only if numbers such as 1,234 never show which mark is the decimal one.
    encoding : str, optional
        The code page of text files that are not Unicode.

    Returns
    -------
    Market
        With tickers in alphabetical order. Its ``notes`` say what was left out or assumed.

    Raises
    ------
    InputError
        If a cell is unreadable or ambiguous, a price is zero or less, or a stock has two
        different prices on one date.
    """
    market, conflict = read_market(
        prices, sectors, membership, Conventions(date_order, decimal, encoding)
    )
    if conflict:
        raise InputError(conflict)
    return market


def read_asset_prices(
    source: PriceSource | pd.Series,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return prices alone, a column a ticker, read and checked as in :func:`load_market`.

    A Series must be named after its ticker. The notes that come second say what the reader
    left out or assumed.
    """
    name, panel, _ = _prices(source, (), Conventions(date_order, decimal, encoding))
    if panel.conflict:
        raise InputError(panel.conflict)
    if isinstance(source, pd.DataFrame | pd.Series) and list(panel.prices) == [UNNAMED_STOCK]:
        raise InputError(
            "These prices have no ticker. Name the Series or the column after it, as in "
            "prices.rename('SPY')."
        )
    return checked_prices(panel.prices, name), list(panel.notes)


def read_sectors(source: TableSource, *, encoding: str | None = None) -> pd.Series:
    """Return each ticker's sector from a file, DataFrame, Series or mapping."""
    return read_sector_table(source, Conventions(encoding=encoding)).sectors


def read_membership(
    source: TableSource, *, date_order: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Return ``ticker``, ``start`` and ``end`` from a file, DataFrame, mapping or ``"sp500"``."""
    return _membership(source, pd.Index([]), Conventions(date_order, encoding=encoding))


def read_market(
    prices: PriceSource | None,
    sectors: TableSource | None,
    membership: TableSource | None,
    conventions: Conventions,
) -> tuple[Market, str | None]:
    """Return the market without its conflicting prices, and a message if there were any."""
    if prices is None:
        sample = sample_market()
        name, panel, beside = sample.source, Panel(sample.prices), sample.sectors.to_dict()
    else:
        name, panel, beside = _prices(prices, (sectors, membership), conventions)
    tickers = panel.prices.columns
    if sectors is not None or beside:
        table = read_sector_table(beside if sectors is None else sectors, conventions)
    else:
        table = SectorTable(sp500_sectors(tickers), "GICS")
    # A membership file may come from elsewhere, so what the prices have shown is forgotten.
    spells = None if membership is None else _membership(membership, tickers, replace(conventions))

    notes = [*panel.notes, *_calendar_notes(panel.prices.index, name), *table.notes]
    if not tickers.isin(table.sectors.index).any():
        where = "the S&P 500" if sectors is None else "the sector table"
        notes.append(f"No ticker ({listed(tickers, 3)}) is in {where}. List them in --sectors.")
    if spells is not None and not tickers.isin(spells["ticker"]).any():
        notes.append(f"No ticker ({listed(tickers, 3)}) is in the membership table.")
    market = Market(
        panel.prices,
        table.sectors,
        spells,
        simulated=prices is None,
        source=name,
        sector_scheme=table.scheme,
        notes=tuple(notes),
        duplicates=tuple(panel.duplicates),
    )
    return market, panel.conflict


def _prices(
    prices: object, tables: tuple[object, ...], conventions: Conventions
) -> tuple[str, Panel, dict[str, str]]:
    """Return the source's name, its prices and the sectors beside them."""
    if isinstance(prices, pd.Series):
        prices = prices.to_frame("close" if prices.index.nlevels > 1 else prices.name or "close")
    if not isinstance(prices, str | os.PathLike | pd.DataFrame):
        raise InputError(f"prices must be a path or a DataFrame, not {type(prices).__name__}.")
    name = "the price table" if isinstance(prices, pd.DataFrame) else os.fspath(prices)
    not_prices = {Path(path).resolve() for path in tables if isinstance(path, str | os.PathLike)}
    return name, *read_prices(prices, name, conventions, not_prices)


def _membership(source: TableSource, tickers: pd.Index, conventions: Conventions) -> pd.DataFrame:
    if isinstance(source, str) and source == "sp500":
        return sp500_membership(tickers)
    return read_membership_table(source, conventions)


def _calendar_notes(dates: pd.DatetimeIndex, name: str) -> list[str]:
    notes = []
    if len(dates) > 5 and np.median(np.diff(dates)) > _LONGEST_WEEKEND:
        notes.append(f"{name}: the prices are not daily, but each row counts as one trading day.")
    elif len(weekend := dates[dates.day_of_week >= 5]):
        notes.append(
            f"{name}: prices on {counted(len(weekend), 'weekend day')}, the first on "
            f"{weekend[0]:%Y-%m-%d}. Each counts as a trading day."
        )
    return notes
