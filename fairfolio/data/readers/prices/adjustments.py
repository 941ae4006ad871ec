"""From closes, adjustment factors and returns to adjusted closes. Tables are dates by stocks."""

from collections.abc import Callable, Mapping

import numpy as np

from fairfolio.data.findings import Finding
from fairfolio.data.readers.column_names import FACTORS
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.limits import check_bad_cells
from fairfolio.data.readers.prices.blocks import Grid
from fairfolio.errors import InputError
from fairfolio.phrases import listed

AS_RETURNS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "returns": lambda values: values,
    "percent-returns": lambda values: values / 100,
    "log-returns": lambda values: np.expm1(np.minimum(values, 50)),
    "gross-returns": lambda values: values - 1,
}
# CRSP and the French data library write these for a missing return.
NO_RETURN = {
    "returns": (-44, -55, -66, -77, -88, -99, -99.99, -999),
    "percent-returns": (-99.99, -999),
}
# What is left after a total loss, since a price must stay above zero.
_LEAST_GROWTH = 1e-8
_SPLIT_SIZED = np.log(1.15)
_SAMPLE = 16
# So few that their columns stay in the processor's cache.
_STOCKS_AT_ONCE = 8


class Adjusting:
    """The way from the tables of each role to adjusted prices, and what it shows."""

    def __init__(
        self,
        tables: dict[str, np.ndarray],
        grid: Grid,
        conventions: Conventions,
        values: str,
        bad_cells: list[Finding],
    ) -> None:
        self._tables, self._grid, self._conventions = tables, grid, conventions
        self._bad_cells = bad_cells
        self.days, self.values = grid.days, values
        self.delisted = np.zeros(len(grid.tickers), dtype=bool)

    def prices(self) -> np.ndarray:
        tables = self._tables
        closes = tables.pop("close", None)
        factors = {role: tables.pop(role) for role in FACTORS if role in tables}
        prices = closes if closes is None else factored(closes, factors)
        returns = self._returns(prices)
        if closes is not None and prices is not None:
            self._note_unadjusted(closes, prices, factors, returns)
        del factors
        if not self._conventions.values and returns is None:
            given = tables.get("adjusted", closes)
            if given is not None:
                refuse_gross_returns(given, self._grid.source)
        booked = np.zeros(self._grid.shape, dtype=bool)
        if "delisting" in tables:
            tables["delisting"] = self._possible(tables["delisting"], "returns")
            if returns is not None:
                unpriced = True if closes is None else np.isnan(closes)
                booked = (returns == tables["delisting"]) & unpriced
        lead = 0
        if returns is not None:
            prices, lead = self._compounded(returns, prices)
        if "adjusted" in tables:
            adjusted = _after(lead, tables.pop("adjusted"))
            own = ~np.isnan(adjusted).all(axis=0)
            prices = adjusted if prices is None else np.where(own, adjusted, prices)
        if prices is None:
            return np.full(self._grid.shape, np.nan)
        if "delisting" in tables:
            self.delisted = book_delistings(prices[lead:], tables["delisting"], booked)
        return prices

    def _returns(self, closes: np.ndarray | None) -> np.ndarray | None:
        """Return the simple returns, if there are any that can be used."""
        source, stated = self._grid.source, self._conventions
        table = self._tables.pop("return", None)
        if table is None or np.isnan(table).all():
            return None
        if closes is not None and not stated.values:
            kind = kind_that_fits(table, closes, self.values)
            if not kind and not stated.stated("value"):
                self._grid.notes.append(
                    f"{source}: the returns are not seen to follow the closes, so the closes are "
                    "used. To use the returns, pass --values with their kind."
                )
                self.values = "prices"
                return None
            self.values = kind or self.values
        if not self.values:
            raise unknown_kind(table, source)
        sample = AS_RETURNS[self.values](table[:, :16][table[:, :16] > -40])
        if len(sample) >= 5 and np.median(np.abs(sample)) > (0.5 if stated.values else 0.2):
            raise InputError(
                f"{source}: read as {self.values}, the usual move from one row to the next is "
                f"{np.median(np.abs(sample)):.0%}. Pass --values with the right kind: prices, "
                f"{', '.join(AS_RETURNS)}."
            )
        return self._possible(table, self.values)

    def _possible(self, table: np.ndarray, kind: str) -> np.ndarray:
        """Convert to simple returns. A loss of more than everything is a bad cell."""
        grid = self._grid
        if (low := table < -40).any():
            table[low] = np.where(np.isin(table[low], NO_RETURN.get(kind, ())), np.nan, table[low])
        returns = AS_RETURNS[kind](table)

        def message(row: int, column: int) -> str:
            return (
                f"{grid.source}: {grid.tickers[column]} has a return of "
                f"{returns[row, column]:.0%} on {grid.days[row]}. Correct it, or pass --values "
                "with the kind of these returns."
            )

        places = np.argwhere(lost).tolist() if (lost := returns < -1).any() else []
        check_bad_cells(len(places), lambda: message(*places[0]))
        for row, column in places:
            day, ticker = grid.days[row].item(), grid.tickers[column]
            self._bad_cells.append(Finding("bad-cell", (ticker,), day, day, message(row, column)))
            returns[row, column] = np.nan
        return returns

    def _compounded(self, returns: np.ndarray, closes: np.ndarray | None) -> tuple[np.ndarray, int]:
        """Return the prices, and the number of rows that were added for the first returns."""
        unpriced = ~np.isnan(returns[0]) & (True if closes is None else np.isnan(closes[0]))
        if lead := int(unpriced.any()):
            self.days = np.insert(self.days, 0, _day_before(self.days))
            returns, closes = _after(1, returns), None if closes is None else _after(1, closes)
        # A row with nothing in it is a holiday, and no history starts from it.
        used = ~np.isnan(returns).all(axis=1)
        used |= False if closes is None else ~np.isnan(closes).all(axis=1)
        used[max(used.argmax() - 1, 0)] = True
        if used.all():
            return compounded(returns, closes), lead
        prices = np.full(returns.shape, np.nan)
        prices[used] = compounded(returns[used], None if closes is None else closes[used])
        return prices, lead

    def _note_unadjusted(
        self,
        closes: np.ndarray,
        prices: np.ndarray,
        factors: dict[str, np.ndarray],
        returns: np.ndarray | None,
    ) -> None:
        def has(table: np.ndarray | None) -> np.ndarray:
            nothing = np.zeros(closes.shape[1], dtype=bool)
            return nothing if table is None else ~np.isnan(table).all(axis=0)

        source, notes, tickers = self._grid.source, self._grid.notes, self._grid.tickers
        # A stock with one price has no return to give.
        plain = has(closes) & ~has(returns)
        if returns is not None:
            plain &= np.count_nonzero(~np.isnan(closes), axis=0) > 1
        if not plain.any():
            return
        split = has(factors.get("divisor")) | has(factors.get("factor"))
        if "split" in factors:
            split |= (np.abs(prices - closes) > 0).any(axis=0)
        if (plain & split).any() and not factors.keys() & {"multiplier", "factor"}:
            notes.append(f"{source}: the factor adjusts for splits, so dividends count as losses.")
        if (plain := plain & ~split & ~has(factors.get("multiplier"))).any():
            others = has(self._tables.get("adjusted")) | has(returns) | split
            which = f" for {listed(tickers[plain])}" if others.any() else ""
            notes.append(
                f"{source}: no adjusted close{which}, so the plain close is used. Unless its "
                "vendor has adjusted it (yfinance does by default), splits and dividends count as "
                "losses. Name a column of adjustment factors with --column factor=NAME."
            )


def _after(rows: int, table: np.ndarray) -> np.ndarray:
    """Return a table under some empty rows."""
    return np.vstack([np.full((rows, table.shape[1]), np.nan), table]) if rows else table


def _day_before(days: np.ndarray) -> np.datetime64:
    """Return the date from which the first return runs."""
    gap = int(np.median(np.diff(days).astype(int))) if len(days) > 1 else 1
    if gap >= 28:
        return (days[0].astype("M8[M]") - (round(gap / 30.4) - 1)).astype("M8[D]") - 1
    if gap > 4 or not np.is_busday(days).mean() > 0.9:
        return days[0] - gap
    return np.busday_offset(days[0], -1, roll="forward")


class UnknownValuesError(InputError):
    """Values that look like returns, in a file that does not say of which kind."""


def factored(closes: np.ndarray, factors: Mapping[str, np.ndarray]) -> np.ndarray:
    """Apply factors by role. A missing one is the stock's last known. Their tables are reused."""
    for role, factor in factors.items():
        factor[factor <= 0] = np.nan
        if role not in ("divisor", "multiplier"):
            factor = _multiplier(closes, factor)
        elif (np.isnan(factor) > np.isnan(closes)).any():
            factor = np.nan_to_num(_filled(factor), nan=1.0)
        closes = (np.divide if role == "divisor" else np.multiply)(closes, factor, out=factor)
    return closes


def _multiplier(closes: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Vendors differ on whether a factor is cumulative and whether it divides. The closes tell."""
    logs = np.log(factor)
    events = np.nan_to_num(logs) != 0
    # A ratio for one day is not repeated on the next, as a cumulative factor is.
    daily = np.count_nonzero(events[1:] & events[:-1]) <= np.count_nonzero(events) / 10
    cumulative = np.nan_to_num(np.cumsum(np.nan_to_num(logs), axis=0) if daily else _filled(logs))
    steps = np.diff(cumulative, axis=0)
    moves = np.nan_to_num(np.diff(np.log(_filled(closes)), axis=0))
    if (large := np.abs(steps) > _SPLIT_SIZED).any():
        # With a sign of 0, the closes are adjusted already.
        sign = min((0, 1, -1), key=lambda sign: np.abs(moves[large] + sign * steps[large]).sum())
    else:  # Dividends add to the return.
        sign = 0 if daily else int(np.sign(np.sign(steps).sum()))
    return np.exp(sign * (cumulative - cumulative[-1]))


def kind_that_fits(values: np.ndarray, closes: np.ndarray, expected: str) -> str | None:
    """Return the kind of returns under which most ``values`` are the changes of the closes."""
    columns = np.flatnonzero(~np.isnan(values).all(axis=0) & ~np.isnan(closes).all(axis=0))
    given, prices = values[1:, columns[:_SAMPLE]], closes[:, columns[:_SAMPLE]]
    changes = prices[1:] / prices[:-1] - 1
    both = ~np.isnan(given) & (np.abs(changes) > 0)
    if both.sum() < 5:
        return expected
    given, changes = (x[both][:: 1 + both.sum() // 5000] for x in (given, changes))
    errors = {
        kind: float(np.median(np.abs(convert(given) - changes)))
        for kind, convert in AS_RETURNS.items()
    }
    best = min(errors, key=errors.__getitem__)
    if errors[best] > np.median(np.abs(changes)) / 4:
        return None
    # Log-returns are so near to simple ones that only an exact fit shows them.
    usual = expected or "returns"
    return usual if errors[usual] <= 5 * errors[best] else best


def compounded(returns: np.ndarray, closes: np.ndarray | None) -> np.ndarray:
    """Return prices that earn the returns. They end on the closes, or else start from 100.

    A day with closes and no return earns their change. A first return that has no close starts
    from the row before it, so the first row must hold no such return. ``returns`` is overwritten.
    """
    prices, rounding = returns, _rounding(returns)
    for first in range(0, returns.shape[1], _STOCKS_AT_ONCE):
        stocks = np.s_[:, first : first + _STOCKS_AT_ONCE]
        own = np.full(returns[stocks].shape, np.nan) if closes is None else closes[stocks]
        prices[stocks] = _compounded(returns[stocks], own, rounding)
    return prices


def _compounded(returns: np.ndarray, closes: np.ndarray, rounding: float) -> np.ndarray:
    known = ~np.isnan(returns)
    level = np.where(known, np.maximum(1 + returns, _LEAST_GROWTH), 1).cumprod(axis=0)
    scale = _filled(closes / level)
    # Where a return is the closes' change but for its own rounding, the closes are the finer.
    steps = scale[1:] / scale[:-1]
    steps[~(known[1:] & (np.abs(steps - 1) > rounding))] = 1
    correction = np.ones_like(level)
    correction[:-1] = steps[::-1].cumprod(axis=0)[::-1]
    prices = closes * correction
    unpriced = known & np.isnan(closes)
    first, columns = known.argmax(axis=0), np.arange(known.shape[1])
    starts = unpriced[first, columns] & np.isnan(closes[first - 1, columns])
    unpriced[first[starts] - 1, columns[starts]] = True
    prices[unpriced] = (
        level[unpriced] * correction[unpriced] * np.nan_to_num(scale[unpriced], nan=100)
    )
    return prices


def book_delistings(prices: np.ndarray, delisting: np.ndarray, booked: np.ndarray) -> np.ndarray:
    """End each history with its delisting return, and tell which stocks have one.

    It falls on the first day with prices from its own date on. ``booked`` marks those that the
    day's return holds already.
    """
    traded = np.flatnonzero(~np.isnan(prices).all(axis=1))
    given = np.zeros(prices.shape[1], dtype=bool)
    for column in np.flatnonzero(~np.isnan(delisting).all(axis=0)):
        row = np.flatnonzero(~np.isnan(delisting[:, column]))[-1]
        priced = np.flatnonzero(~np.isnan(prices[:, column]))
        given[column] = len(priced) > 0
        if given[column] and not booked[row, column]:
            day = max(traded[min(traded.searchsorted(row), len(traded) - 1)], priced[-1])
            growth = max(1 + delisting[row, column], _LEAST_GROWTH)
            prices[day, column] = prices[priced[-1], column] * growth
    return given


def refuse_gross_returns(prices: np.ndarray, source: str) -> None:
    """Refuse "prices" that scatter about 1 from day to day, where a price would wander."""
    columns = (column[~np.isnan(column)] for column in prices[:, :_SAMPLE].T)
    votes = [
        abs(np.median(x) - 1) < 0.05 and np.std(np.diff(x)) > np.std(x)
        for x in columns
        if len(x) >= 5
    ]
    if sum(votes) > len(votes) / 2:
        raise UnknownValuesError(
            f"{source}: the values scatter about 1, as gross returns do. Pass --values "
            "gross-returns, or --values prices if they are prices."
        )


def unknown_kind(values: np.ndarray, source: str) -> InputError:
    """Return the error for returns that do not say which kind they are."""
    size = np.nanmedian(np.abs(values))
    likely = "percent-returns" if size > 0.15 else "returns"
    likely = "gross-returns" if np.nanmin(values) >= 0 and size > 0.5 else likely
    others = ", ".join(kind for kind in AS_RETURNS if kind != likely)
    return UnknownValuesError(
        f"{source}: the values look like returns, and it does not say of which kind. Pass "
        f"--values {likely}, or one of {others}."
    )


def _filled(table: np.ndarray) -> np.ndarray:
    """Fill each hole with the value before it, and a column's start with its first value."""
    filled, holes = table.copy("K"), np.isnan(table)
    for column in np.flatnonzero(holes.any(axis=0) & ~holes.all(axis=0)):
        known = np.flatnonzero(~holes[:, column])
        lengths = np.diff(known[1:], prepend=0, append=len(table))
        filled[:, column] = np.repeat(table[known, column], lengths)
    return filled


def _rounding(returns: np.ndarray) -> float:
    """Return how far rounding to the decimals that they are written with moves returns."""
    sample = returns.ravel("K")[:: 1 + returns.size // 5000 | 1]
    sample = sample[~np.isnan(sample)]
    for decimals in range(4, 11):
        if np.allclose(sample, sample.round(decimals), rtol=0, atol=1e-14):
            return 0.7 * 10.0**-decimals
    return 1e-12
