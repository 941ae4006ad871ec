"""From the user's files to a Market."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from fairfolio.data.market import Market, no_sectors_note
from fairfolio.data.readers.column_names import is_field
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.frames import as_dated, is_table
from fairfolio.data.readers.matching import Stocks
from fairfolio.data.readers.membership import read_membership_table
from fairfolio.data.readers.prices.adjustments import UnknownValuesError
from fairfolio.data.readers.prices.files import UNNAMED_STOCK, ParsedSource, read_prices
from fairfolio.data.readers.prices.panel import Panel, assemble
from fairfolio.data.readers.sectors import SectorTable, read_sector_table, sector_names
from fairfolio.data.readings import AT_THE_CLOSE, Reading, source_name
from fairfolio.data.sectors import history_of, latest_sectors
from fairfolio.data.simulation import sample_market
from fairfolio.data.sp500 import sp500_membership, sp500_sectors
from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import checked_prices
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed, option, renaming


class ArrowTable(Protocol):
    """A table of Polars, Arrow or any other library that offers Arrow's C stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


TableSource: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[Any, Any] | ArrowTable
)

_LONGEST_WEEKEND = np.timedelta64(4, "D")


def load_market(
    prices: TableSource | None = None,
    sectors: TableSource | None = None,
    membership: TableSource | None = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    values: str | None = None,
    timezone: str | None = None,
    group_by: str | None = None,
    table: int | str | None = None,
    strict: bool = True,
) -> Market:
    """Load prices, sectors and index membership, however they were saved.

    Parameters
    ----------
    prices : path, table or mapping, optional
        A wide or long table, a folder or zip archive with a file a ticker, a table of pandas,
        Polars or Arrow, or a mapping from tickers to Series. A total return is preferred, then a
        close with its adjustment factors. By default, the simulated sample.
    sectors : path, table or mapping, optional
        Each ticker's sector, by date if the table has ``start`` and ``end``. By default, a sector
        column beside the prices, or else the GICS sectors of the S&P 500.
    membership : path, table, mapping or "sp500", optional
        When each ticker joined and left the index. By default every stock is always a member.
    date_order : {"dmy", "mdy"}, optional
        Needed only if dates such as 03/04/2020 never show which part is the day.
    decimal : {".", ","}, optional
        Needed only if numbers such as 1,234 never show which mark is the decimal one.
    encoding : str, optional
        The code page of text files that are not Unicode.
    columns : mapping, optional
        The name of the ``date``, ``id``, ``ticker``, ``value``, ``factor`` or ``sector`` column,
        where it is not detected.
    values : {"prices", "returns", "percent-returns", "log-returns", "gross-returns"}, optional
        What the values are. Returns are compounded.
    timezone : str, optional
        The exchange's zone, such as ``"Europe/Berlin"``, for timestamps saved in another.
    group_by : str, optional
        The column of the sector table to group by, such as an industry or a country.
    table : int or str, optional
        Which of a price file's stacked tables, by number or by words of its title.
    strict : bool
        If False, a bad cell is left empty and listed in the market's ``bad_cells``, and stops only
        a run that needs it.

    Returns
    -------
    Market
        With tickers in alphabetical order. Its ``notes`` say what was left out or assumed.

    Raises
    ------
    InputError
        If the file can be read in two ways, a cell is unreadable, a price is negative, or a stock
        has two different prices on one date.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.bdate_range("2024-01-08", periods=3)
    >>> prices = pd.DataFrame({"OIL": [50.0, 51.0, 49.5], "BANK": [20.0, 20.2, 20.1]}, days)
    >>> market = load_market(prices, sectors={"OIL": "Energy", "BANK": "Financials"})
    >>> market.sectors.to_dict()
    {'BANK': 'Financials', 'OIL': 'Energy'}
    """
    conventions = Conventions(
        date_order, decimal, encoding, columns, values, timezone, group_by, table
    )
    market, _ = read_market(prices, sectors, membership, conventions)
    if strict and market.bad_cells:
        raise InputError(market.bad_cells[0].detail)
    return market


def as_market(given: object, sectors: TableSource | None = None) -> Any:
    """Load prices that are a table or a mapping. Anything else is for the caller to check."""
    if is_table(given) or isinstance(given, Mapping):
        return load_market(as_dated(given, "prices"), sectors, strict=False)
    if sectors is not None:
        raise InputError("sectors goes with a table of prices. A Market has its own.")
    return given


def read_asset_prices(
    source: TableSource,
    conventions: Conventions,
    column: str | None = None,
    values_of_stocks: str | None = None,
) -> tuple[pd.DataFrame, list[str], Reading]:
    """Return prices alone, a column a ticker, read and checked as in :func:`load_market`.

    A Series must be named after its ticker. ``column`` keeps one ticker, or names the closes of
    one. If the values look like returns and no kind is stated, they are ``values_of_stocks``.
    The notes that come second say what the reader left out or assumed.
    """
    source, notes = as_dated(source, "assets"), []
    if column is not None and is_field(column):
        conventions = replace(conventions, columns={"value": column})
    with renaming(values="asset_values"):
        try:
            name, panel, parsed = _prices(source, (), conventions)
        except UnknownValuesError as unknown:
            kind = values_of_stocks or "prices"
            try:
                name, panel, parsed = _prices(source, (), replace(conventions, values=kind))
            except InputError as error:
                raise (unknown if kind == "prices" else error) from None
            if kind == "prices" and panel.bad_cells:
                raise unknown from None
            notes = [
                f"{name}: the values look like returns, and are read as {kind}. If that is wrong, "
                f"pass {option('values')}."
            ]
    prices = panel.prices
    if column is not None and not is_field(column):
        if canonical_ticker(column) not in prices:
            raise InputError(f"{name} has no {column!r}. Its tickers are {listed(prices, 12)}.")
        prices = prices[[canonical_ticker(column)]]
    if bad := [cell for cell in panel.bad_cells if cell.tickers[0] in prices]:
        raise InputError(bad[0].detail)
    if isinstance(source, pd.DataFrame | pd.Series) and list(prices) == [UNNAMED_STOCK]:
        raise InputError(
            "These prices have no ticker. Name the Series or the column after it, as in "
            "prices.rename('SPY')."
        )
    reading = _price_reading("assets", source, replace(panel, prices=prices), parsed)
    return checked_prices(prices, name), [*notes, *panel.notes], reading


def read_sectors(
    source: TableSource,
    *,
    encoding: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    group_by: str | None = None,
) -> pd.Series:
    """Return each ticker's latest sector from a file, DataFrame, Series or mapping."""
    conventions = Conventions(date_order, encoding=encoding, columns=columns, group_by=group_by)
    return read_sector_table(source, conventions).sectors


def read_membership(
    source: TableSource,
    *,
    date_order: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Return ``ticker``, ``start`` and ``end`` from a file, DataFrame, mapping or ``"sp500"``."""
    conventions = Conventions(date_order, encoding=encoding, columns=columns)
    return _membership(source, Stocks(), conventions, [])


def with_membership(market: Market, source: TableSource, conventions: Conventions) -> Market:
    """Return a market with the membership in a table, or with ``"sp500"``."""
    notes: list[str] = []
    spells = _membership(source, Stocks(market.prices.columns), conventions, notes)
    notes += _never_members(market.sectors.index, spells)
    readings = [each for each in market.readings if each.input != "membership"]
    readings.append(_spell_reading("membership", source, spells))
    return replace(
        market, membership=spells, notes=(*market.notes, *notes), readings=tuple(readings)
    )


def read_market(
    prices: TableSource | None,
    sectors: TableSource | None,
    membership: TableSource | None,
    conventions: Conventions,
) -> tuple[Market, dict[str, str]]:
    """Return the market with its bad cells left empty, and how each kind of price table was read.

    The second maps a table's name to the flags that would say the same.
    """
    prices = as_dated(prices, "prices")
    if prices is None:
        sample = sample_market()
        name, panel = sample.source, Panel(sample.prices, Stocks(sample.prices.columns))
        parsed = ParsedSource(sectors=sample.sectors.to_dict())
    else:
        name, panel, parsed = _prices(prices, (sectors, membership), conventions)
    tickers = panel.prices.columns
    notes = [*panel.notes, *_calendar_notes(panel.prices.index, name)]
    # The other tables may come from elsewhere, so what the prices have shown is forgotten.
    beside = None
    if sectors is not None:
        table = read_sector_table(sectors, replace(conventions), panel.stocks)
    elif (beside := _sectors_beside(parsed, panel, name, conventions)) is not None:
        table = beside
    else:
        table = SectorTable(sp500_sectors(tickers), "GICS")
        if not tickers.isin(table.sectors.index).any():
            notes.append(no_sectors_note(tickers))
    notes += table.notes
    spells = None
    if membership is not None:
        spells = _membership(membership, panel.stocks, replace(conventions), notes)
        notes += _never_members(tickers.intersection(table.sectors.index), spells)
    conventions.check_all_found()
    readings = [] if prices is None else [_price_reading("prices", prices, panel, parsed)]
    if sectors is not None:
        readings.append(_spell_reading("sectors", sectors, table.history))
    if membership is not None:
        readings.append(_spell_reading("membership", membership, spells))
    market = Market(
        panel.prices,
        table.sectors,
        spells,
        simulated=prices is None,
        source=name,
        sector_scheme=table.scheme,
        notes=tuple(notes),
        duplicates=tuple(panel.duplicates),
        sector_history=table.history,
        delisted=panel.delisted,
        bad_cells=tuple(panel.bad_cells),
        readings=tuple(readings),
        _default_sectors=sectors is None and beside is None,
    )
    return market, {file: layout.flags(panel.values) for file, layout in parsed.layouts.values()}


def _prices(
    prices: object, tables: tuple[object, ...], conventions: Conventions
) -> tuple[str, Panel, ParsedSource]:
    """Return the source's name, its prices and what else it holds."""
    if isinstance(prices, pd.Series):
        prices = prices.to_frame("close" if prices.index.nlevels > 1 else prices.name or "close")
    if not isinstance(prices, str | os.PathLike | pd.DataFrame):
        raise InputError(f"prices must be a path or a table, not {type(prices).__name__}.")
    name = "the price table" if isinstance(prices, pd.DataFrame) else os.fspath(prices)
    not_prices = {Path(path).resolve() for path in tables if isinstance(path, str | os.PathLike)}
    parsed = read_prices(prices, name, conventions, not_prices)
    return name, assemble(parsed, name, conventions), parsed


def _price_reading(key: str, source: object, panel: Panel, parsed: ParsedSource) -> Reading:
    columns = [x for _, layout in parsed.layouts.values() for x in layout.value_columns]
    names = list(dict.fromkeys(column.name for column in columns if column.name))
    tickers = panel.prices.columns
    shown = f"column {listed(tickers)}" if len(tickers) <= 3 else "a column a ticker"
    shown = f"column {listed(names)}" if names else shown
    unit = panel.values if any(column.role == "return" for column in columns) else "prices"
    if unit == "prices" and any(x.detail == "index" or x.role == "multiplier" for x in columns):
        unit = "total return index"
    return Reading.of(panel.prices.index, key, source_name(source), shown, unit, AT_THE_CLOSE)


def _spell_reading(key: str, source: object, spells: pd.DataFrame | None) -> Reading:
    if spells is None:
        return Reading(key, source_name(source), timing="no dates, so the same at every decision")
    dates = pd.DatetimeIndex(pd.concat([spells["start"], spells["end"]]).dropna()).sort_values()
    return Reading.of(dates, key, source_name(source), "", "", "each change counts from its date")


def _sectors_beside(
    parsed: ParsedSource, panel: Panel, name: str, conventions: Conventions
) -> SectorTable | None:
    """Return the sectors in the price table. They are dated if any stock's changes."""
    if not parsed.sector_codes:
        known = any(parsed.sectors.values())
        return read_sector_table(parsed.sectors, Conventions()) if known else None
    layout = next(layout for _, layout in parsed.layouts.values() if layout.sector is not None)
    column = layout.header.name(layout.sector or 0)
    spelling, scheme = sector_names(parsed.sector_codes, column, name, conventions)
    codes = panel.sector_codes
    if unknown := [code for text, code in parsed.sector_codes.items() if text not in spelling]:
        codes = codes.mask(codes.isin(unknown))
    history = history_of(codes, [spelling.get(text, "") for text in parsed.sector_codes])
    dated = history["ticker"].duplicated().any()
    return SectorTable(latest_sectors(history), scheme, history=history if dated else None)


def _membership(
    source: TableSource, stocks: Stocks, conventions: Conventions, notes: list[str]
) -> pd.DataFrame:
    if isinstance(source, str) and source == "sp500":
        # The prices say which of a company's tickers to use, such as FB or META.
        return sp500_membership(stocks.names)
    return read_membership_table(source, conventions, stocks, notes)


def _never_members(tickers: pd.Index, spells: pd.DataFrame) -> list[str]:
    members = set(map(canonical_ticker, spells["ticker"]))
    outside = [ticker for ticker in tickers if canonical_ticker(ticker) not in members]
    if not outside:
        return []
    return [f"Never held, as the membership has no spell for them: {listed(outside, 12)}."]


def _calendar_notes(dates: pd.DatetimeIndex, name: str) -> list[str]:
    if len(dates) > 5 and np.median(np.diff(dates)) > _LONGEST_WEEKEND:
        return [f"{name}: the prices are not daily, but each row counts as one trading day."]
    if not len(weekend := dates[dates.day_of_week >= 5]):
        return []
    note = (
        f"{name}: prices on {counted(len(weekend), 'weekend day')}, the first on "
        f"{weekend[0]:%Y-%m-%d}. Each counts as a trading day if most stocks in use have one."
    )
    if (week := set(dates.day_of_week)) in ({6, 0, 1, 2, 3}, {1, 2, 3, 4, 5}):
        note += (
            f" The week runs from {'Sunday to Thursday' if 6 in week else 'Tuesday to Saturday'}. "
            "Unless the exchange's does, the dates were saved in another time zone: export them "
            f"with their times, and pass {option('timezone')}."
        )
    return [note]
