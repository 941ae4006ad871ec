"""From patches of prices to one table of dates by tickers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from fairfolio.data.files.limits import check_cells
from fairfolio.data.files.patches import Patch
from fairfolio.data.findings import Finding
from fairfolio.data.phrases import counted, listed
from fairfolio.data.validation import refuse_impossible_prices
from fairfolio.errors import InputError

# Two exports of one price may differ in their last digits.
_SAME_PRICE = 1e-9


@dataclass(frozen=True)
class Panel:
    """Prices, and what was noticed on the way. ``conflict`` describes the first date that has
    two different prices; every such cell is left empty."""

    prices: pd.DataFrame
    notes: list[str]
    duplicates: list[Finding]
    conflict: str | None


def assemble(patches: list[Patch], source: str) -> Panel:
    """Lay patches out on sorted dates and tickers."""
    notes: list[str] = []
    named = {ticker for patch in patches for ticker in patch.tickers}
    patches = _prefer_adjusted(patches, source, notes)
    tickers = pd.Index(sorted({ticker for patch in patches for ticker in patch.priced()}))
    if tickers.empty:
        raise InputError(f"{source} has a header but no prices. Check the export that wrote it.")
    days = np.unique(np.concatenate([pd.unique(patch.days.view(np.int64)) for patch in patches]))
    dates = pd.DatetimeIndex(days.view("M8[D]"))
    check_cells(source, len(days) * len(tickers))

    values, written = np.full(len(days) * len(tickers), np.nan), 0
    for patch, cells, prices in _cells(patches, days, tickers):
        if prices.size and not 0 < prices.min() <= prices.max() < np.inf:
            _refuse(patch.source, cells, prices, dates, tickers)
        values[cells] = prices
        written += len(cells)
    table = values.reshape(len(days), len(tickers))
    present = ~np.isnan(table)
    duplicates, conflict = [], None
    if written > np.count_nonzero(present):
        duplicates, conflict = _settle_duplicates(patches, values, days, tickers)
        if conflict is None:
            first = duplicates[0]
            notes.append(
                f"{source}: dropped {counted(written - np.count_nonzero(present), 'duplicate')} "
                f"with the same date and price, the first on {first.start} "
                f"({listed(first.tickers, 3)})."
            )
    traded = present.any(axis=1)
    if not traded.all():
        closed = listed(dates[~traded].strftime("%Y-%m-%d"), 3)
        notes.append(f"{source}: left out dates on which no stock has a price: {closed}.")
        table, dates = table[traded], dates[traded]
    if unpriced := sorted(named - {*tickers, ""}):
        notes.append(f"{source}: left out tickers with no price: {listed(unpriced)}.")
    return Panel(pd.DataFrame(table, dates, tickers, copy=False), notes, duplicates, conflict)


def _prefer_adjusted(patches: list[Patch], source: str, notes: list[str]) -> list[Patch]:
    """Keep raw closes only for stocks with no adjusted one, as mixing the two makes jumps."""
    if not any(patch.raw for patch in patches):
        return patches
    adjusted = {(p.source, ticker) for p in patches if not p.raw for ticker in p.priced()}
    raw = {(p.source, ticker) for p in patches if p.raw for ticker in p.priced()}
    covered = {ticker for _, ticker in adjusted}
    if only_raw := sorted({ticker for _, ticker in raw} - covered):
        which = f" for {listed(only_raw)}" if covered else ""
        notes.append(
            f"{source}: no adjusted close{which}, so the plain close is used. Unless its vendor "
            "has adjusted it (yfinance does by default), splits and dividends count as losses."
        )
    if unused := sorted({file for file, ticker in raw - adjusted if ticker in covered}):
        notes.append(
            f"Left out the plain closes in {listed(unused, 3)} of stocks that have adjusted "
            "closes in another file."
        )
    return [_without(patch, covered) if patch.raw else patch for patch in patches]


def _without(patch: Patch, tickers: set[str]) -> Patch:
    dropped = np.array([ticker in tickers for ticker in patch.tickers], dtype=bool)
    return replace(patch, values=np.where(dropped[patch.owners], np.nan, patch.values))


def _cells(
    patches: list[Patch], days: np.ndarray, tickers: pd.Index
) -> Iterator[tuple[Patch, np.ndarray, np.ndarray]]:
    """Yield each patch's prices with their positions in the flattened table."""
    for patch in patches:
        rows = days.searchsorted(patch.days.view(np.int64))
        cells = rows[:, None] * len(tickers) + tickers.get_indexer(patch.tickers)[patch.owners]
        present = ~np.isnan(patch.values)
        yield patch, cells[present], patch.values[present]


def _refuse(
    source: str, cells: np.ndarray, prices: np.ndarray, dates: pd.Index, tickers: pd.Index
) -> None:
    table = np.full((len(dates), len(tickers)), np.nan)
    bad = (prices <= 0) | np.isinf(prices)
    table.flat[cells[bad]] = prices[bad]
    refuse_impossible_prices(pd.DataFrame(table, dates, tickers, copy=False), source)


def _settle_duplicates(
    patches: list[Patch], values: np.ndarray, days: np.ndarray, tickers: pd.Index
) -> tuple[list[Finding], str | None]:
    """Describe the cells that were given twice, and empty those whose prices differ."""
    counts = np.zeros(len(values), dtype=np.int32)
    differs = np.zeros(len(values), dtype=bool)
    example = None
    for patch, cells, prices in _cells(patches, days, tickers):
        np.add.at(counts, cells, np.int32(1))
        other = ~np.isclose(prices, values[cells], rtol=_SAME_PRICE, atol=0)
        differs[cells[other]] = True
        if other.any() and example is None:
            cell, price = cells[other][0], prices[other][0]
            row, column = divmod(cell, len(tickers))
            example = (
                f"{patch.source}: duplicate date {days.view('M8[D]')[row]} gives "
                f"{tickers[column]} two prices, {price:.10g} and {values[cell]:.10g}. Keep one "
                "close a stock and day; `fairfolio data check` lists every duplicate."
            )
    values[differs] = np.nan
    findings = [
        finding
        for mask, how in (
            (differs, "different prices"),
            ((counts > 1) & ~differs, "the same price"),
        )
        for finding in _findings(mask.reshape(len(days), -1), days.view("M8[D]"), tickers, how)
    ]
    return findings, example


def _findings(mask: np.ndarray, days: np.ndarray, tickers: pd.Index, how: str) -> Iterator[Finding]:
    """Yield one finding for each run of days on which the same stocks are repeated."""
    for _, run in groupby(range(len(days)), key=lambda row: mask[row].tobytes()):
        rows = list(run)
        if mask[rows[0]].any():
            start, end = days[rows[0]].item(), days[rows[-1]].item()
            when = f"{start} is" if start == end else f"{start} to {end} are"
            detail = f"{when} listed more than once, with {how}"
            yield Finding("duplicate", tuple(tickers[mask[rows[0]]]), start, end, detail)
