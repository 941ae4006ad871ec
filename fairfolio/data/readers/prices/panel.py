"""From patches of figures to one table of adjusted prices, dates by stocks."""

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
from fairfolio.data.readers.prices import adjustments
from fairfolio.data.readers.prices.adjustments import Adjusting
from fairfolio.data.readers.prices.blocks import BadCell, Grid, Patch
from fairfolio.data.readers.prices.files import Contents
from fairfolio.data.readers.prices.identities import identify
from fairfolio.errors import InputError
from fairfolio.phrases import listed


@dataclass(frozen=True)
class Panel:
    """Prices, and what was noticed on the way. Every bad cell is left empty.

    ``values`` is the kind of any returns that were read, ``delisted`` names the stocks whose last
    price holds a delisting return, and ``sector_codes`` is the sector column, dates by stocks.
    """

    prices: pd.DataFrame
    stocks: Stocks
    notes: Sequence[str] = ()
    duplicates: Sequence[Finding] = ()
    bad_cells: Sequence[Finding] = ()
    values: str = "prices"
    delisted: frozenset[str] = frozenset()
    sector_codes: pd.DataFrame = field(default_factory=pd.DataFrame)


def assemble(contents: Contents, source: str, conventions: Conventions) -> Panel:
    """Lay the patches out on sorted dates and stocks. They are taken out of ``contents``."""
    patches, contents.patches, notes = contents.patches, [], contents.notes
    values, *others = {layout.values for _, layout in contents.layouts.values()} - {""} or {""}
    if others:
        raise InputError(f"{source} holds returns of several kinds. Choose one with --values.")
    if not conventions.timezone:
        check_time_zone([(p.days, p.times) for p in patches if p.times is not None], source)
    if not conventions.values:
        _refuse_returns_as_prices(patches, source)
    patches, stocks = identify(patches, [x.upper() for x in NAMES["shares"]], source, notes)
    named = {label.ticker for patch in patches for label in patch.labels} - {""}
    patches = _prefer_adjusted(_without_impossible(patches, source, notes), source, notes)
    bad_cells = [
        Finding("bad-cell", (patch.labels[owner].ticker,), day, day, message)
        for patch in patches
        for owner, day, message in patch.bad_cells
    ]
    check_bad_cells(len(bad_cells), lambda: bad_cells[0].detail)
    grid, roles = Grid(patches, sorted(named), source, notes), {patch.role for patch in patches}
    check_cells(source, grid.size)
    del patches
    tables = {role: grid.table(role) for role in sorted(roles)}
    adjusting = Adjusting(tables, grid, conventions, values, bad_cells)
    prices = adjusting.prices()

    present = ~np.isnan(prices)
    traded, priced = present.any(axis=1), present.any(axis=0)
    if not priced.any():
        first = [finding.detail for finding in (*bad_cells, *grid.conflicts)]
        empty = f"{source} has a header but no prices. Check the export that wrote it."
        raise InputError(next(iter(first), empty))
    dates, tickers = pd.DatetimeIndex(adjusting.days), grid.tickers
    if not traded.all():
        closed = listed(dates[~traded].strftime("%Y-%m-%d"), 3)
        notes.append(f"{source}: left out dates on which no stock has a price: {closed}.")
    # A stock with nothing but bad cells keeps its column, so that a run that needs it stops.
    priced |= tickers.isin([x for cell in (*bad_cells, *grid.conflicts) for x in cell.tickers])
    if not priced.all():
        notes.append(f"{source}: left out tickers with no price: {listed(tickers[~priced])}.")
    if not (traded.all() and priced.all()):
        prices = prices[np.ix_(traded, priced)]
    sectors = pd.DataFrame(tables["sector"], grid.days, tickers) if "sector" in tables else None
    return Panel(
        pd.DataFrame(prices, dates[traded], tickers[priced], copy=False),
        stocks or Stocks(tickers[priced]),
        list(dict.fromkeys(notes)),
        grid.duplicates,
        [*bad_cells, *grid.conflicts],
        adjusting.values,
        frozenset(tickers[adjusting.delisted]),
        pd.DataFrame() if sectors is None else sectors,
    )


def _refuse_returns_as_prices(patches: list[Patch], source: str) -> None:
    tables = [patch.values for patch in patches if patch.role in PRICES]
    negative = sum(np.count_nonzero(table < 0) for table in tables)
    if negative > 2 and negative > sum(np.count_nonzero(table > 0) for table in tables) / 4:
        raise adjustments.unknown_kind(np.concatenate([x.ravel() for x in tables]), source)


def _without_impossible(patches: list[Patch], source: str, notes: list[str]) -> list[Patch]:
    """Take zero for no price, and a negative or infinite price for a bad cell."""
    zeros: set[str] = set()
    checked = []
    for patch in patches:
        values = patch.values
        odd = np.isinf(values) | (values <= 0) if patch.role in PRICES else np.isinf(values)
        if odd.any():
            zeros |= {patch.labels[at].ticker for at in set(patch.entries(values == 0)[1])}
            rows, owners, prices = patch.entries(odd & (values != 0))

            def message(
                at: int, patch: Patch = patch, found: tuple = (rows, owners, prices)
            ) -> str:
                row, owner, price = (each[at] for each in found)
                which = f"{patch.source}: {patch.labels[owner]} has a"
                when = f"of {price:g} on {patch.days[row]}."
                if patch.role not in PRICES:
                    return f"{which} {patch.role} {when} Correct it, or leave the cell empty."
                return (
                    f"{which} price {when} A price must be finite and above zero: correct it, or "
                    "leave the cell empty. If the file holds returns, pass --values."
                )

            check_bad_cells(len(rows), lambda: message(0))
            bad = [
                BadCell(owners[at], patch.days[row].item(), message(at))
                for at, row in enumerate(rows)
            ]
            cells = [*patch.bad_cells, *bad]
            patch = replace(patch, values=np.where(odd, np.nan, values), bad_cells=cells)
        checked.append(patch)
    if zeros:
        notes.append(f"{source}: a price of zero is read as no price, for {listed(sorted(zeros))}.")
    return checked


def _prefer_adjusted(patches: list[Patch], source: str, notes: list[str]) -> list[Patch]:
    """Keep raw closes only for stocks with no adjusted one, as mixing the two makes jumps."""
    if not {"adjusted", "close"} <= {patch.role for patch in patches}:
        return patches
    adjusted, raw = (
        {
            (p.source, p.labels[at].ticker)
            for p in patches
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
        patch.without(np.array([label.ticker in covered for label in patch.labels], dtype=bool))
        if patch.role in ("close", *FACTORS)
        else patch
        for patch in patches
    ]
