"""The decision dates, and the past that each of them may see."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from fairfolio.arguments import check_count, check_option
from fairfolio.data import Market
from fairfolio.data.readers.matching import nothing_matches
from fairfolio.data.sectors import sector_codes
from fairfolio.data.validation import DateLike, calendar_day
from fairfolio.defaults import MAX_STOCKS_PER_GRAPH, STEP, WINDOW
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed
from fairfolio.rolling.dates import runs, span
from fairfolio.rolling.rebalancing import REBALANCE, decision_rows, usual_step
from fairfolio.rolling.universe import (
    REASONS,
    Status,
    classify,
    dropped_warnings,
    member_mask,
    refuse_bad_cells,
    spans_two_sectors,
)

# What a window must have for a decision, with and without sectors.
_NEEDS = {True: "two sectors of two stocks each", False: "a stock with prices that move"}


class TooFewSectorsError(InputError):
    """A market on which no bias is defined."""


@dataclass(frozen=True, eq=False)
class Window:
    """All that a decision on ``date`` may see.

    Attributes
    ----------
    date : Timestamp
        The decision date.
    sectors : Series
        The sector that each stock of the universe has on ``date``.
    returns : DataFrame
        Their log-returns up to and including ``date``, with no gap.
    dropped : dict
        The reason for each stock that is left out.
    """

    date: pd.Timestamp
    sectors: pd.Series = field(repr=False)
    returns: pd.DataFrame = field(repr=False)
    dropped: dict[str, str] = field(repr=False)

    @property
    def tickers(self) -> pd.Index:
        return self.sectors.index


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The decision dates of a run. Indexing or iterating builds each :class:`Window` on demand.

    Attributes
    ----------
    window, step : int
        In trading days.
    end : Timestamp
        The last valuation date, which is after the last decision.
    simulated : bool
    warnings : tuple of str
        What was left out, in a few lines.
    """

    window: int
    step: int
    end: pd.Timestamp
    simulated: bool
    warnings: tuple[str, ...]
    _days: pd.DatetimeIndex
    _returns: np.ndarray
    _stocks: pd.Index
    _sector_names: pd.Index
    _without_sector: tuple[str, ...]
    _rows: np.ndarray
    _status: np.ndarray
    _codes: np.ndarray
    _skipped: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    _notes: tuple[str, ...] = ()
    _sectors_chosen: bool = False
    _by_sector: bool = True

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return self._days[self._rows]

    @cached_property
    def universes(self) -> tuple[pd.Series, ...]:
        """Each decision's stocks with their sectors. Equal universes are one object."""
        distinct: dict[bytes, pd.Series] = {}
        table = np.where(self._status == Status.KEPT, self._codes, -1)
        for codes in table:
            if codes.tobytes() not in distinct:
                kept = np.flatnonzero(codes >= 0)
                sectors = self._sector_names.take(codes[kept])
                distinct[codes.tobytes()] = pd.Series(sectors, self._stocks[kept], name="sector")
        return tuple(distinct[codes.tobytes()] for codes in table)

    @cached_property
    def digests(self) -> tuple[bytes, ...]:
        """A hash of each window's tickers, sectors and returns."""
        encoded = cache(lambda pair: json.dumps(pair).encode())
        labels = {
            key: b"".join(map(encoded, zip(each.index.tolist(), each.tolist(), strict=True)))
            for key, each in {id(each): each for each in self.universes}.items()
        }
        digests = []
        for position, universe in enumerate(self.universes):
            digest = hashlib.sha256(labels[id(universe)] + b"\n")
            digest.update(self.returns_of(position).data)
            digests.append(digest.digest())
        return tuple(digests)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Window]:
        return (self[position] for position in range(len(self)))

    def __getitem__(self, position: int) -> Window:
        row, status = self._rows[position], self._status[position]
        sectors = self.universes[position].copy()
        days = self._days[row - self.window + 1 : row + 1]
        returns = pd.DataFrame(self.returns_of(position), days, sectors.index, copy=False)
        codes = status.tolist()
        dropped = {self._tickers[at]: REASONS[codes[at]] for at in np.flatnonzero(status).tolist()}
        dropped |= dict.fromkeys(self._without_sector, "no sector")
        return Window(days[-1], sectors, returns, dropped)

    def __repr__(self) -> str:
        return (
            f"Schedule({counted(len(self), 'decision')}, {span(self.dates)}, "
            f"window {self.window}, step {self.step})"
        )

    def part(self, first: int, stop: int) -> "Schedule":
        """Return the decisions from ``first`` up to ``stop``, with only the rows they see."""
        rows = self._rows[first:stop]
        seen = slice(rows[0] - self.window + 1, rows[-1] + 1)
        return replace(
            self,
            warnings=(),
            _days=self._days[seen],
            _returns=self._returns[seen],
            _rows=rows - seen.start,
            _status=self._status[first:stop],
            _codes=self._codes[first:stop],
        )

    @cached_property
    def _tickers(self) -> list[str]:
        return self._stocks.tolist()

    def returns_of(self, position: int) -> np.ndarray:
        """Return the log-returns of the window at this position, without their labels."""
        row, kept = self._rows[position], self._status[position] == Status.KEPT
        return self._returns[row - self.window + 1 : row + 1].compress(kept, axis=1)


def schedule(
    market: Market,
    *,
    window: int = WINDOW,
    step: int = STEP,
    start: DateLike | None = None,
    end: DateLike | None = None,
    rebalance: str | None = None,
    delay: int = 0,
    by_sector: bool = True,
) -> Schedule:
    """Return the decision dates of a run, with the universe of each.

    The first is the first trading day on or after ``start`` with a full window. The others follow
    every ``step`` trading days, before the last date. One whose universe has fewer than two sectors
    has no bias, so it is skipped with a warning and the later ones keep their dates. The trading
    days are those of :meth:`Market.on_trading_days`.

    Parameters
    ----------
    market : Market
    window : int
        The number of returns that a decision sees, the last of them on its own date.
    step : int
        Trading days between decisions.
    start, end : date, optional
        The earliest decision date, and the last valuation date. Rows before ``start`` feed the
        first windows.
    rebalance : {"monday", ..., "friday", "monthly", "quarterly"}, optional
        In place of ``step``, decide on the first trading day on or after each such day.
    delay : int
        Make every decision this many trading days later, as a later phase of a backtest does.
    by_sector : bool
        If False, no bias is wanted, so one stock is enough and none needs a peer in its sector.
    """
    window, step = check_count(window, "window", 2), check_count(step, "step", 1)
    if rebalance is not None:
        check_option(rebalance, "rebalance", REBALANCE)
        step = usual_step(rebalance)
    with _on_trading_days(market, end) as traded:
        days = traded.prices.index
        first, last = _first_and_last_row(days, window, start, end)
        planned = _plan(
            traded, window, step, first, last - 1, days[last], rebalance, delay, by_sector
        )
    planned = replace(planned, _notes=(*traded.notes[len(market.notes) :], *planned._notes))
    return replace(planned, warnings=schedule_warnings([planned]))


def schedule_warnings(phases: Sequence[Schedule]) -> tuple[str, ...]:
    """Return what was left out of the decisions of all these phases of one run."""
    first, dates = phases[0], phases[0].dates.append([each.dates for each in phases[1:]])
    found, order = list(first._notes), dates.argsort()
    if len(skipped := first._skipped.append([each._skipped for each in phases[1:]]).unique()):
        planned = dates.unique().union(skipped, sort=True)
        lack = f"{'has fewer than' if first._by_sector else 'lacks'} {_NEEDS[first._by_sector]}"
        found.append(
            f"Skipped {counted(len(skipped), 'decision')} whose window {lack}, so the decision "
            "before stands: "
            f"{listed(runs(planned, sorted(planned.get_indexer(skipped))))}."
        )
    status = np.vstack([each._status for each in phases])[order]
    found += dropped_warnings(status, first._stocks, dates[order], first._sectors_chosen)
    if unplaced := first._without_sector:
        found.append(
            f"Left out {counted(len(unplaced), 'stock')} with no sector: {listed(unplaced, 8)}. "
            "List them in the sector table."
        )
    return tuple(found)


def window_on(market: Market, date: DateLike, window: int = WINDOW) -> Window:
    """Return what a decision on a date may see, to try a signal function on.

    Parameters
    ----------
    market : Market
        The prices and sectors.
    date : str or date
        The window ends on the last trading day on or before this date.
    window : int
        The number of daily returns in the window.

    Returns
    -------
    Window
        The returns and sectors of the stocks that a decision would use.
    """
    window, day = check_count(window, "window", 2), calendar_day(date)
    with _on_trading_days(market, day) as market:
        days = market.prices.index
    row = int(days.searchsorted(day, side="right")) - 1
    if row < window:
        raise InputError(
            f"Too few days: a window of {window} needs {window + 1} days of prices up to "
            f"{day.date()}, but there are {row + 1}. Shorten the window or choose a later date."
        )
    return _plan(market, window, 1, row, row, days[row])[0]


@contextmanager
def _on_trading_days(market: Market, end: DateLike | None) -> Iterator[Market]:
    if not isinstance(market, Market):
        raise InputError(
            f"market must be a Market, not {type(market).__name__}: build one with load_market()."
        )
    try:
        yield market.on_trading_days(end=end)
    except InputError as error:
        # Cells that were left empty may be why no decision can be made.
        details = [cell.detail for cell in market.bad_cells]
        if details and str(error) not in details:
            raise InputError(f"{error}\n{details[0]}") from error
        raise


def _first_and_last_row(
    days: pd.DatetimeIndex, window: int, start: DateLike | None, end: DateLike | None
) -> tuple[int, int]:
    earliest = days[0] if start is None else calendar_day(start)
    latest = days[-1] if end is None else calendar_day(end)
    if start is not None and end is not None and earliest >= latest:
        raise InputError(f"start ({earliest.date()}) must be before end ({latest.date()}).")
    first = max(int(days.searchsorted(earliest)), window)
    last = int(days.searchsorted(latest, side="right")) - 1
    if last <= window:
        raise InputError(
            f"Too few days: a window of {window} needs {window + 2} days of prices, but there are "
            f"{last + 1} up to {latest.date()}. Shorten the window or add prices."
        )
    if first >= last:
        raise InputError(
            f"No decision date is left between start ({earliest.date()}) and the last trading "
            f"day ({days[last].date()}). Choose an earlier start."
        )
    return first, last


def _plan(
    market: Market,
    window: int,
    step: int,
    first: int,
    last: int,
    end: pd.Timestamp,
    rebalance: str | None = None,
    delay: int = 0,
    by_sector: bool = True,
) -> Schedule:
    """Schedule the decisions on the rows from ``first`` to ``last``, inclusive."""
    sectors = market.sectors
    seen = market.log_returns.iloc[first - window + 1 : last + 1]
    codes, names = sector_codes(sectors, market.sector_history, seen.index)
    if len(names) < (2 if by_sector else 1):
        found = f"every stock is in {names[0]}" if len(names) else "no stock has a sector"
        advice = "Add another sector." if len(names) else ""
        if sectors.empty and market._other_sectors and not market._default_sectors:
            advice = nothing_matches(market.prices, market._other_sectors, "the sector table")
        raise TooFewSectorsError(
            f"The bias needs at least two sectors, but {found}. {advice}".strip()
        )
    days, returns = seen.index, np.array(seen[sectors.index].to_numpy(float), order="C")

    def statuses(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        members = member_mask(market.membership, sectors.index, days[rows])
        status = classify(returns, rows, window, codes[rows], members, by_sector)
        if not by_sector:
            return status, (status == Status.KEPT).any(axis=1)
        return status, spans_two_sectors(status, codes[rows])

    def rows_from(earliest: int) -> np.ndarray:
        rows = decision_rows(days, earliest, step, rebalance) + check_count(delay, "delay", 0)
        if not (rows := rows[rows < len(days)]).size:
            raise InputError(
                f"No decision date is left between {days[earliest].date()} and {end.date()}. "
                "Choose an earlier start, fewer phases or more frequent decisions."
            )
        return rows

    earliest, warnings = window - 1, []
    if starts_late := not statuses(np.array([earliest]))[1][0]:
        every_row = np.arange(earliest, len(days))
        status, usable = statuses(every_row)
        if not usable.any():
            raise _no_universe(days[every_row], status[-1], window, by_sector)
        earliest += int(usable.argmax())
    rows = rows_from(earliest)
    status, usable = statuses(rows)
    if market.bad_cells:
        # The first window counts even if it is unusable, as a bad cell may be the cause.
        every = np.union1d(rows, window - 1)
        refuse_bad_cells(market, statuses(every)[0], every + first - window + 1, window, end)
    if not usable.any():
        raise _no_universe(days[rows], status[-1], window, by_sector)
    if starts_late:
        warnings.append(
            f"Decisions start on {days[rows[0]].date()}: no earlier window has {_NEEDS[by_sector]}."
        )
    skipped, rows, status = days[rows[~usable]], rows[usable], status[usable]
    _check_size(status, days[rows])
    chosen = market._selection is not None and bool(market._selection.sector_keys)
    unplaced = tuple(market.prices.columns.difference(sectors.index, sort=False))
    past = days, returns, sectors.index, names, unplaced, rows, status, codes[rows]
    return Schedule(
        window, step, end, market.simulated, (), *past, skipped, tuple(warnings), chosen, by_sector
    )


def _no_universe(
    dates: pd.DatetimeIndex, last_status: np.ndarray, window: int, by_sector: bool
) -> InputError:
    counts = {reason: np.count_nonzero(last_status == code) for code, reason in REASONS.items()}
    left_out = ", ".join(f"{reason}: {count}" for reason, count in counts.items() if count)
    lacks_sectors = by_sector and np.isin(last_status, (Status.ALONE, Status.NO_SECTOR)).any()
    return (TooFewSectorsError if lacks_sectors else InputError)(
        f"No window of {window} days ending {span(dates)} has {_NEEDS[by_sector]}. "
        f"Stocks left out on {dates[-1].date()}, by reason: {left_out}. "
        "Add stocks or shorten the window."
    )


def _check_size(status: np.ndarray, dates: pd.DatetimeIndex) -> None:
    sizes = np.count_nonzero(status == Status.KEPT, axis=1)
    if sizes.max() > MAX_STOCKS_PER_GRAPH:
        raise InputError(
            f"The window ending {dates[sizes.argmax()].date()} holds {sizes.max():,} stocks, and a "
            f"graph takes at most {MAX_STOCKS_PER_GRAPH:,}. Choose fewer sectors or stocks."
        )
