"""From patches of prices to one table of dates by tickers."""

from collections.abc import Iterator, Sequence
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
    notes: Sequence[str] = ()
    duplicates: Sequence[Finding] = ()
    conflict: str | None = None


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

    table, written = _lay_out(patches, days, tickers)
    present = ~np.isnan(table)
    duplicates: list[Finding] = []
    conflict = None
    if repeats := written - int(np.count_nonzero(present)):
        duplicates, conflict = _settle_duplicates(patches, table.reshape(-1), days, tickers)
        if conflict is None:
            first = duplicates[0]
            notes.append(
                f"{source}: dropped {counted(repeats, 'duplicate')} "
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


def _lay_out(patches: list[Patch], days: np.ndarray, tickers: pd.Index) -> tuple[np.ndarray, int]:
    """Return the table, and how many prices were written to it."""
    table, written = np.full((len(days), len(tickers)), np.nan), 0
    for patch in patches:
        if ((patch.values <= 0) | np.isinf(patch.values)).any():
            _refuse(patch, days, tickers)
        written += int(np.count_nonzero(~np.isnan(patch.values)))
        rows = days.searchsorted(patch.days.view(np.int64))
        columns = tickers.get_indexer(patch.tickers)
        # The usual wide table fills whole rows that nothing has touched, which is far quicker.
        whole = patch.values.shape[1] > 1 and np.array_equal(np.sort(columns), range(len(tickers)))
        if whole and (np.diff(np.sort(rows)) > 0).all() and np.isnan(table[rows]).all():
            table[rows] = patch.values[:, np.argsort(columns)]
        else:
            cells, prices = _cells(patch, days, tickers)
            table.reshape(-1)[cells] = prices
    return table, written


def _cells(patch: Patch, days: np.ndarray, tickers: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of a patch's prices in the flattened table, and the prices."""
    rows = days.searchsorted(patch.days.view(np.int64))
    cells = rows[:, None] * len(tickers) + tickers.get_indexer(patch.tickers)[patch.owners]
    present = ~np.isnan(patch.values)
    return cells[present], patch.values[present]


def _refuse(patch: Patch, days: np.ndarray, tickers: pd.Index) -> None:
    cells, prices = _cells(patch, days, tickers)
    bad = (prices <= 0) | np.isinf(prices)
    table = np.full((len(days), len(tickers)), np.nan)
    table.flat[cells[bad]] = prices[bad]
    refuse_impossible_prices(pd.DataFrame(table, days.view("M8[D]"), tickers), patch.source)


def _settle_duplicates(
    patches: list[Patch], values: np.ndarray, days: np.ndarray, tickers: pd.Index
) -> tuple[list[Finding], str | None]:
    """Describe the cells that were given twice, and empty those whose prices differ."""
    counts = np.zeros(len(values), dtype=np.int32)
    differs = np.zeros(len(values), dtype=bool)
    example = None
    for patch in patches:
        cells, prices = _cells(patch, days, tickers)
        np.add.at(counts, cells, np.int32(1))
        other = ~np.isclose(prices, values[cells], rtol=_SAME_PRICE, atol=0)
        differs[cells[other]] = True
        if other.any() and example is None:
            cell, price = cells[other][0], prices[other][0]
            row, column = divmod(cell, len(tickers))
            example = (
                f"{patch.source}: duplicate date {days.view('M8[D]')[row]} gives "
                f"{tickers[column]} two prices, {price:.10g} and {values[cell]:.10g}. Keep one "
                "close a stock and day, or name the column that tells stocks apart Ticker. "
                "`fairfolio data check` lists every duplicate."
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
