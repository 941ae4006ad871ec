"""From blocks of parsed values to one table of adjusted prices, dates by stocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.data.readers.column_names import FACTORS, NAMES, PRICES
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.limits import check_bad_cells, check_cells
from fairfolio.data.readers.matching import Stocks
from fairfolio.data.readers.periods import check_time_zone
from fairfolio.data.readers.prices.adjustments import adjusted_prices, unknown_kind
from fairfolio.data.readers.prices.blocks import BadCell, StockGrid, ValueBlock
from fairfolio.data.readers.prices.files import ParsedSource
from fairfolio.data.readers.prices.identities import identify
from fairfolio.errors import InputError
from fairfolio.phrases import listed, option

_FLAT_TAIL_ROWS = 10


@dataclass(frozen=True)
class Panel:
    """Adjusted closes, dates by stocks, and the faults in their source.

    Every bad cell is left empty. ``values`` is the kind of any returns that were read, ``delisted``
    names the stocks whose last price holds a delisting return, and ``sector_codes`` is the sector
    column, dates by stocks.
    """

    prices: pd.DataFrame
    stocks: Stocks
    notes: Sequence[str] = ()
    duplicates: Sequence[Finding] = ()
    bad_cells: Sequence[Finding] = ()
    values: str = "prices"
    delisted: frozenset[str] = frozenset()
    sector_codes: pd.DataFrame = field(default_factory=pd.DataFrame)


def assemble(parsed: ParsedSource, source: str, conventions: Conventions) -> Panel:
    """Lay the blocks out on sorted dates and stocks. They are taken out of ``parsed``."""
    blocks, parsed.blocks, notes = parsed.blocks, [], parsed.notes
    values, *others = {layout.values for _, layout in parsed.layouts.values()} - {""} or {""}
    if others:
        raise InputError(
            f"{source} holds returns of several kinds. Choose one with {option('values')}."
        )
    if not conventions.timezone:
        check_time_zone([(p.days, p.times) for p in blocks if p.times is not None], source)
    if not conventions.values:
        _refuse_returns_as_prices(blocks, source)
    blocks, stocks = identify(blocks, [x.upper() for x in NAMES["shares"]], source, notes)
    named = {label.ticker for block in blocks for label in block.labels} - {""}
    blocks = _prefer_adjusted(_without_impossible(blocks, source, notes), source, notes)
    bad_cells = [
        Finding("bad-cell", (block.labels[owner].ticker,), day, day, message)
        for block in blocks
        for owner, day, message in block.bad_cells
    ]
    check_bad_cells(len(bad_cells), lambda: bad_cells[0].detail)
    grid, roles = StockGrid(blocks, sorted(named), source, notes), {block.role for block in blocks}
    check_cells(source, grid.size)
    del blocks
    tables = {role: grid.table(role) for role in sorted(roles)}
    prices, days, values, delisted = adjusted_prices(tables, grid, conventions, values, bad_cells)

    present = ~np.isnan(prices)
    traded, priced = present.any(axis=1), present.any(axis=0)
    if not priced.any():
        first = [finding.detail for finding in (*bad_cells, *grid.conflicts)]
        empty = f"{source} has a header but no prices. Check the export that wrote it."
        raise InputError(next(iter(first), empty))
    dates, tickers = pd.DatetimeIndex(days), grid.tickers
    if not traded.all():
        closed = listed(dates[~traded].strftime("%Y-%m-%d"), 3)
        notes.append(f"{source}: left out dates on which no stock has a price: {closed}.")
    # A stock with nothing but bad cells keeps its column, so that a run that needs it stops.
    priced |= tickers.isin([x for cell in (*bad_cells, *grid.conflicts) for x in cell.tickers])
    if not priced.all():
        notes.append(f"{source}: left out tickers with no price: {listed(tickers[~priced])}.")
    if not (traded.all() and priced.all()):
        prices = prices[np.ix_(traded, priced)]
    notes += _dividend_notes(parsed, values, source)
    notes += _flat_tail_notes(prices, dates[traded], tickers[priced], source)
    sectors = pd.DataFrame(tables["sector"], grid.days, tickers) if "sector" in tables else None
    return Panel(
        pd.DataFrame(prices, dates[traded], tickers[priced], copy=False),
        stocks or Stocks(tickers[priced]),
        list(dict.fromkeys(notes)),
        grid.duplicates,
        [*bad_cells, *grid.conflicts],
        values,
        frozenset(tickers[delisted]),
        pd.DataFrame() if sectors is None else sectors,
    )


def _dividend_notes(parsed: ParsedSource, values: str, source: str) -> list[str]:
    """Name the columns in use that are known to leave dividends out."""
    names = {
        column.name
        for _, layout in parsed.layouts.values()
        for column in layout.without_dividends
        if column.role != "return" or values != "prices"
    }
    if not names:
        return []
    return [
        f"{source}: dividends are missing from {listed(sorted(names))}, so they count as losses. "
        "Export a total return or a close that is adjusted for dividends too."
    ]


def _flat_tail_notes(
    prices: np.ndarray, dates: pd.DatetimeIndex, tickers: pd.Index, source: str
) -> list[str]:
    """Name the stocks whose last price repeats to the end, as Datastream pads a dead one."""
    ended = []
    for column in np.flatnonzero((prices[-_FLAT_TAIL_ROWS:] == prices[-1]).all(axis=0)):
        own = prices[:, column]
        if len(others := np.flatnonzero((own != own[-1]) & ~np.isnan(own))):
            ended.append(f"{tickers[column]} (since {dates[others[-1] + 1]:%Y-%m-%d})")
    if not ended:
        return []
    return [
        f"{source}: likely delisted, as the last price repeats to the end: {listed(ended)}. "
        f"Empty the repeats, or {option('delisting_return')} cannot apply."
    ]


def _refuse_returns_as_prices(blocks: list[ValueBlock], source: str) -> None:
    tables = [block.values for block in blocks if block.role in PRICES]
    negative = sum(np.count_nonzero(table < 0) for table in tables)
    if negative > 2 and negative > sum(np.count_nonzero(table > 0) for table in tables) / 4:
        raise unknown_kind(np.concatenate([x.ravel() for x in tables]), source)


def _without_impossible(
    blocks: list[ValueBlock], source: str, notes: list[str]
) -> list[ValueBlock]:
    """Take zero for no price, and a negative or infinite price for a bad cell."""
    zeros: set[str] = set()
    checked = []
    for block in blocks:
        values = block.values
        odd = np.isinf(values) | (values <= 0) if block.role in PRICES else np.isinf(values)
        if odd.any():
            zeros |= {block.labels[at].ticker for at in set(block.entries(values == 0)[1])}
            rows, owners, prices = block.entries(odd & (values != 0))

            def message(
                at: int, block: ValueBlock = block, found: tuple = (rows, owners, prices)
            ) -> str:
                row, owner, price = (each[at] for each in found)
                which = f"{block.source}: {block.labels[owner]} has a"
                when = f"of {price:g} on {block.days[row]}."
                if block.role not in PRICES:
                    return f"{which} {block.role} {when} Correct it, or leave the cell empty."
                return (
                    f"{which} price {when} A price must be finite and above zero: correct it, or "
                    f"leave the cell empty. If the file holds returns, pass {option('values')}."
                )

            check_bad_cells(len(rows), lambda: message(0))
            bad = [
                BadCell(owners[at], block.days[row].item(), message(at))
                for at, row in enumerate(rows)
            ]
            cells = [*block.bad_cells, *bad]
            block = replace(block, values=np.where(odd, np.nan, values), bad_cells=cells)
        checked.append(block)
    if zeros:
        notes.append(f"{source}: a price of zero is read as no price, for {listed(sorted(zeros))}.")
    return checked


def _prefer_adjusted(blocks: list[ValueBlock], source: str, notes: list[str]) -> list[ValueBlock]:
    """Keep raw closes only for stocks with no adjusted one, as mixing the two makes jumps."""
    if not {"adjusted", "close"} <= {block.role for block in blocks}:
        return blocks
    adjusted, raw = (
        {
            (p.source, p.labels[at].ticker)
            for p in blocks
            if p.role == role
            for at in np.flatnonzero(p.filled())
        }
        for role in PRICES
    )
    covered = {ticker for _, ticker in adjusted}
    if unused := sorted({file for file, ticker in raw - adjusted if ticker in covered}):
        notes.append(
            f"Left out the plain closes in {listed(unused, 3)} of stocks that have adjusted "
            "closes in another file."
        )
    return [
        block.without(np.array([label.ticker in covered for label in block.labels], dtype=bool))
        if block.role in ("close", *FACTORS)
        else block
        for block in blocks
    ]
