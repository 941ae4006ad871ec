"""Which stocks a window holds, and why it leaves out the others."""

from enum import IntEnum

import numpy as np
import pandas as pd

from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed
from fairfolio.rolling.dates import runs

# Returns that differ by less than this differ by rounding alone.
_ROUNDING = 1e-12


class Status(IntEnum):
    KEPT = 0
    NOT_A_MEMBER = 1
    MISSING_PRICES = 2
    FLAT = 3
    ALONE = 4
    NO_SECTOR = 5


REASONS = {
    Status.NOT_A_MEMBER: "not an index member",
    Status.MISSING_PRICES: "missing prices",
    Status.FLAT: "flat prices",
    Status.ALONE: "lack of a sector peer",
    Status.NO_SECTOR: "lack of a sector on that date",
}


def classify(
    returns: np.ndarray,
    rows: np.ndarray,
    window: int,
    codes: np.ndarray,
    members: np.ndarray,
    by_sector: bool = True,
) -> np.ndarray:
    """Return each stock's :class:`Status`, a row for the window that ends on each of ``rows``.

    ``codes`` numbers each stock's sector on each of those rows, with −1 for none. Only
    ``by_sector`` does a stock need a peer in its sector.
    """
    status = np.zeros(codes.shape, dtype=np.int8)
    seen = returns[rows[0] - window + 1 : rows[-1] + 1]
    ends = rows - rows[0] + window
    # Steady growth is flat too: it has no variance, and so no correlation.
    steady = np.abs(seen[1:] - seen[:-1]) <= _ROUNDING
    status[_trailing_count(steady, ends - 1, window - 1) == window - 1] = Status.FLAT
    status[_trailing_count(~np.isfinite(seen), ends, window) > 0] = Status.MISSING_PRICES
    status[codes < 0] = Status.NO_SECTOR
    status[~members] = Status.NOT_A_MEMBER
    kept = status == Status.KEPT
    for code in np.unique(codes) if by_sector else ():
        sector = kept & (codes == code)
        status[sector & (sector.sum(axis=1, keepdims=True) == 1)] = Status.ALONE
    return status


def _trailing_count(flags: np.ndarray, ends: np.ndarray, length: int) -> np.ndarray:
    totals = np.zeros((len(flags) + 1, flags.shape[1]), dtype=np.int32)
    np.cumsum(flags, axis=0, out=totals[1:])
    return totals[ends] - totals[ends - length]


def spans_two_sectors(status: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Tell for each window whether its bias is defined."""
    kept = status == Status.KEPT
    first = np.take_along_axis(codes, kept.argmax(axis=1)[:, None], axis=1)
    return np.asarray((kept & (codes != first)).any(axis=1))


def member_mask(
    membership: pd.DataFrame | None, tickers: pd.Index, dates: pd.DatetimeIndex
) -> np.ndarray:
    """Return ``Market.members_on`` for many dates at once: a row a date, a column a ticker."""
    mask = np.full((len(dates), len(tickers)), membership is None)
    if membership is not None:
        columns = tickers.get_indexer(membership["ticker"])
        days = dates.to_numpy()[:, None]
        out = (days < membership["start"].to_numpy()) | (days >= membership["end"].to_numpy())
        for spell in np.flatnonzero(columns >= 0):
            mask[:, columns[spell]] |= ~out[:, spell]
    return mask


def refuse_bad_cells(
    market: Market, status: np.ndarray, rows: np.ndarray, window: int, end: pd.Timestamp
) -> None:
    """Refuse a bad cell that lies in one of its stock's windows, or in the time that it is held.

    ``rows`` are the decisions' rows in the market's prices.
    """
    days, tickers = market.prices.index, market.sectors.index
    first = days[rows - window].to_numpy("M8[D]")
    # A trade comes some days after its decision, so a holding outlasts the next decision.
    last = days[rows[2:]].append(pd.DatetimeIndex([end, end]))[: len(rows)].to_numpy("M8[D]")
    wanted = ~np.isin(status, (Status.NOT_A_MEMBER, Status.NO_SECTOR))
    columns = tickers.get_indexer([cell.tickers[0] for cell in market.bad_cells])
    for cell, column in zip(market.bad_cells, columns, strict=True):
        touched = (first <= np.datetime64(cell.end)) & (last >= np.datetime64(cell.start))
        if column >= 0 and (wanted[:, column] & touched).any():
            raise InputError(cell.detail)


def dropped_warnings(
    status: np.ndarray, tickers: pd.Index, dates: pd.DatetimeIndex, sectors_chosen: bool
) -> list[str]:
    """Return a line a reason. Being out of the index or of the chosen sectors gets none."""
    lines, most = [], {Status.MISSING_PRICES: 8, Status.FLAT: 20, Status.ALONE: 20}
    for reason, shown in (most if sectors_chosen else most | {Status.NO_SECTOR: 8}).items():
        dropped = status == reason
        counts = dropped.sum(axis=0)
        columns = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        names = [tickers[column] for column in columns]
        for rank, column in enumerate(columns[:shown]):
            when = runs(dates, np.flatnonzero(dropped[:, column]).tolist())
            names[rank] += f" ({listed(when, 2)})"
        if names:
            lines.append(
                f"Left {counted(len(names), 'stock')} out of some or all windows for "
                f"{REASONS[reason]}: {listed(names, shown)}."
            )
    return lines
