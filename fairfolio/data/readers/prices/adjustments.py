"""From closes, adjustment factors and returns to adjusted closes. Tables are dates by stocks."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from fairfolio.data.findings import Finding
from fairfolio.data.readers.column_names import FACTORS
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.limits import check_bad_cells
from fairfolio.data.readers.prices.blocks import StockGrid
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, listed, option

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
_CONVINCING_LOG_ODDS = np.log(100)
_SPLITS_MAY_REMAIN = " Unless the closes are adjusted for splits, those count as losses."
_SAMPLE = 16
# So few that their columns stay in the processor's cache.
_STOCKS_AT_ONCE = 8


class UnknownValuesError(InputError):
    """Values that look like returns, in a file that does not say of which kind."""


class AdjustedPrices(NamedTuple):
    """Adjusted closes on ``days``, which start one row early if the first row holds returns.

    ``kind`` is that of any returns that were used, as for ``--values``. ``delisted`` marks the
    stocks whose last price holds a delisting return.
    """

    prices: np.ndarray
    days: np.ndarray
    kind: str
    delisted: np.ndarray


def adjusted_prices(
    tables: dict[str, np.ndarray],
    grid: StockGrid,
    conventions: Conventions,
    kind: str,
    bad_cells: list[Finding],
) -> AdjustedPrices:
    """Combine closes, adjustment factors and returns into adjusted closes.

    ``tables`` has a table for each role, and is used up to save memory. ``kind`` is the kind of
    returns that the header suggests. Impossible returns are added to ``bad_cells``.
    """
    closes = tables.pop("close", None)
    factors = {role: tables.pop(role) for role in FACTORS if role in tables}
    dividends = _cash_dividends(factors.pop("dividend", None), grid)
    prices = closes if closes is None else _apply_factors(closes, factors)
    returns = tables.pop("return", None)
    if returns is None or np.isnan(returns).all():
        returns = None
    else:
        kind = _kind_of_returns(returns, prices, kind, grid, conventions)
        returns = None if kind == "prices" else _simple_returns(returns, kind, grid, bad_cells)
    shares = None
    if closes is not None and dividends is not None:
        shares = _reinvested(closes, dividends)
        splits = "" if factors or returns is not None else _SPLITS_MAY_REMAIN
        grid.notes.append(
            f"{grid.source}: the cash dividends are added to the closes' returns. If the closes "
            f"hold them already, pass {column_option('factor', 'none')}.{splits}"
        )
    elif closes is not None and prices is not None:
        _note_unadjusted(closes, prices, factors, returns, tables.get("adjusted"), grid)
    del factors, dividends
    if not conventions.values and returns is None:
        given = tables.get("adjusted", closes)
        if given is not None:
            _refuse_gross_returns(given, grid.source)
    booked = np.zeros(grid.shape, dtype=bool)
    if "delisting" in tables:
        tables["delisting"] = _simple_returns(tables["delisting"], "returns", grid, bad_cells)
        if returns is not None:
            unpriced = True if closes is None else np.isnan(closes)
            booked = (returns == tables["delisting"]) & unpriced
    days, delisted = grid.days, np.zeros(len(grid.tickers), dtype=bool)
    if returns is not None:
        if "delisted" in tables:  # The flagged day's return, if it has one, is the delisting's.
            delisted = (~np.isnan(tables["delisted"]) & ~np.isnan(returns)).any(axis=0)
        prices, days = _prices_from_returns(returns, prices, days)
    lead = len(days) - len(grid.days)
    if prices is not None and shares is not None:
        prices = prices * np.pad(shares, ((lead, 0), (0, 0)), mode="edge")
    if "adjusted" in tables:
        adjusted = _with_empty_rows(lead, tables.pop("adjusted"))
        own = ~np.isnan(adjusted).all(axis=0)
        prices = adjusted if prices is None else np.where(own, adjusted, prices)
    if prices is None:
        prices = np.full(grid.shape, np.nan)
    elif "delisting" in tables:
        delisted |= _book_delistings(prices[lead:], tables["delisting"], booked)
    return AdjustedPrices(prices, days, kind, delisted)


def _kind_of_returns(
    table: np.ndarray, closes: np.ndarray | None, kind: str, grid: StockGrid, stated: Conventions
) -> str:
    """Return the kind of the returns in ``table``, or "prices" if the closes are to be used."""
    source = grid.source
    if closes is not None and not stated.values:
        fitting = _kind_that_fits(table, closes, kind)
        if not fitting and not stated.stated("value"):
            grid.notes.append(
                f"{source}: the returns are not seen to follow the closes, so the closes are "
                f"used. To use the returns, pass {option('values')} with their kind."
            )
            return "prices"
        kind = fitting or kind
    if not kind:
        raise unknown_kind(table, source)
    sample = AS_RETURNS[kind](table[:, :16][table[:, :16] > -40])
    if len(sample) >= 5 and np.median(np.abs(sample)) > (0.5 if stated.values else 0.2):
        raise InputError(
            f"{source}: read as {kind}, the usual move from one row to the next is "
            f"{np.median(np.abs(sample)):.0%}. Pass {option('values')} with the right kind: "
            "prices, "
            f"{', '.join(AS_RETURNS)}."
        )
    return kind


def _simple_returns(
    table: np.ndarray, kind: str, grid: StockGrid, bad_cells: list[Finding]
) -> np.ndarray:
    """Convert to simple returns. A loss of more than everything is a bad cell."""
    if (low := table < -40).any():
        table[low] = np.where(np.isin(table[low], NO_RETURN.get(kind, ())), np.nan, table[low])
    returns = AS_RETURNS[kind](table)

    def message(row: int, column: int) -> str:
        return (
            f"{grid.source}: {grid.tickers[column]} has a return of "
            f"{returns[row, column]:.0%} on {grid.days[row]}. Correct it, or pass "
            f"{option('values')} "
            "with the kind of these returns."
        )

    places = np.argwhere(lost).tolist() if (lost := returns < -1).any() else []
    check_bad_cells(len(places), lambda: message(*places[0]))
    for row, column in places:
        day, ticker = grid.days[row].item(), grid.tickers[column]
        bad_cells.append(Finding("bad-cell", (ticker,), day, day, message(row, column)))
        returns[row, column] = np.nan
    return returns


def _prices_from_returns(
    returns: np.ndarray, closes: np.ndarray | None, days: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the prices and their days. A day is added if the first returns need a start."""
    unpriced = ~np.isnan(returns[0]) & (True if closes is None else np.isnan(closes[0]))
    if unpriced.any():
        days = np.insert(days, 0, _day_before(days))
        returns = _with_empty_rows(1, returns)
        closes = None if closes is None else _with_empty_rows(1, closes)
    # A row with nothing in it is a holiday, and no history starts from it.
    used = ~np.isnan(returns).all(axis=1)
    used |= False if closes is None else ~np.isnan(closes).all(axis=1)
    used[max(used.argmax() - 1, 0)] = True
    if used.all():
        return _compound(returns, closes), days
    prices = np.full(returns.shape, np.nan)
    prices[used] = _compound(returns[used], None if closes is None else closes[used])
    return prices, days


def _note_unadjusted(
    closes: np.ndarray,
    prices: np.ndarray,
    factors: dict[str, np.ndarray],
    returns: np.ndarray | None,
    adjusted: np.ndarray | None,
    grid: StockGrid,
) -> None:
    """Tell the user which stocks' closes lack an adjustment for splits or dividends."""

    def has(table: np.ndarray | None) -> np.ndarray:
        nothing = np.zeros(closes.shape[1], dtype=bool)
        return nothing if table is None else ~np.isnan(table).all(axis=0)

    source, notes, tickers = grid.source, grid.notes, grid.tickers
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
        others = has(adjusted) | has(returns) | split
        which = f" for {listed(tickers[plain])}" if others.any() else ""
        notes.append(
            f"{source}: no adjusted close{which}, so the plain close is used. Unless its "
            "vendor has adjusted it (yfinance does by default), splits and dividends count as "
            f"losses. Name a column of adjustment factors with {column_option('factor')}."
        )


def _with_empty_rows(rows: int, table: np.ndarray) -> np.ndarray:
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


def _apply_factors(closes: np.ndarray, factors: Mapping[str, np.ndarray]) -> np.ndarray:
    """Adjust closes by each factor, whose table is overwritten. A gap takes the last known."""
    for role, factor in factors.items():
        factor[factor <= 0] = np.nan
        if role not in ("divisor", "multiplier"):
            factor = _multiplier(closes, factor)
        elif (np.isnan(factor) > np.isnan(closes)).any():
            factor = np.nan_to_num(_forward_filled(factor), nan=1.0)
        closes = (np.divide if role == "divisor" else np.multiply)(closes, factor, out=factor)
    return closes


def _cash_dividends(dividends: np.ndarray | None, grid: StockGrid) -> np.ndarray | None:
    """Return the amounts paid, or None for a column that cannot hold payments."""
    if dividends is None or np.isnan(dividends).all():
        return None
    paid = dividends > 0
    if np.count_nonzero(paid[1:] & paid[:-1]) > np.count_nonzero(paid) / 2:
        grid.notes.append(
            f"{grid.source}: the dividends stand on row after row, as a yearly rate does, so they "
            "are not applied. Give each payment on its ex-date alone."
        )
        return None
    return np.where(paid, dividends, 0.0)


def _reinvested(closes: np.ndarray, dividends: np.ndarray) -> np.ndarray:
    """Return the shares held, ending on 1, if each dividend buys more at the next close."""
    shares = np.ones_like(closes)
    for column in np.flatnonzero(dividends.any(axis=0)):
        priced = np.flatnonzero(~np.isnan(closes[:, column]))
        paid = np.diff(dividends[:, column].cumsum()[priced], prepend=0)
        shares[priced, column] += paid / closes[priced, column]
    shares = shares.cumprod(axis=0)
    return shares / shares[-1]


def _multiplier(closes: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Vendors differ on whether a factor is cumulative and whether it divides. The closes tell."""
    logs = np.log(factor)
    events = np.nan_to_num(logs) != 0
    # A ratio for one day is not repeated on the next, as a cumulative factor is.
    daily = np.count_nonzero(events[1:] & events[:-1]) <= np.count_nonzero(events) / 10
    cumulative = np.cumsum(np.nan_to_num(logs), axis=0) if daily else _forward_filled(logs)
    cumulative = np.nan_to_num(cumulative)
    steps = np.diff(cumulative, axis=0)
    moves = np.nan_to_num(np.diff(np.log(_forward_filled(closes)), axis=0))
    if (large := np.abs(steps) > _SPLIT_SIZED).any():
        # With a sign of 0, the closes are adjusted already.
        sign = min((0, 1, -1), key=lambda sign: np.abs(moves[large] + sign * steps[large]).sum())
    else:  # Dividends add to the return.
        sign = 0 if daily else int(np.sign(np.sign(steps).sum()))
        sign = 0 if _hold_dividends(closes, moves, sign * steps) else sign
    return np.exp(sign * (cumulative - cumulative[-1]))


def _hold_dividends(closes: np.ndarray, moves: np.ndarray, yields: np.ndarray) -> bool:
    """Tell whether closes all start from 1, as Qlib's do, or plainly do not fall on ex-dates."""
    if (_forward_filled(closes)[0] == 1).all():
        return True
    variances = np.maximum((moves**2).sum(axis=0) / np.maximum((moves != 0).sum(axis=0), 1), 1e-12)
    log_odds = (yields * (2 * moves + yields) / (2 * variances)).sum()
    return bool(log_odds > _CONVINCING_LOG_ODDS)


def _kind_that_fits(values: np.ndarray, closes: np.ndarray, expected: str) -> str | None:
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


def _compound(returns: np.ndarray, closes: np.ndarray | None) -> np.ndarray:
    """Return prices that earn the returns. They end on the closes, or else start from 100.

    A day with closes and no return earns their change. A first return that has no close starts
    from the row before it, so the first row must hold no such return. ``returns`` is overwritten.
    """
    prices, rounding = returns, _rounding(returns)
    for first in range(0, returns.shape[1], _STOCKS_AT_ONCE):
        stocks = np.s_[:, first : first + _STOCKS_AT_ONCE]
        own = np.full(returns[stocks].shape, np.nan) if closes is None else closes[stocks]
        prices[stocks] = _compound_stocks(returns[stocks], own, rounding)
    return prices


def _compound_stocks(returns: np.ndarray, closes: np.ndarray, rounding: float) -> np.ndarray:
    known = ~np.isnan(returns)
    level = np.where(known, np.maximum(1 + returns, _LEAST_GROWTH), 1).cumprod(axis=0)
    scale = _forward_filled(closes / level)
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


def _book_delistings(prices: np.ndarray, delisting: np.ndarray, booked: np.ndarray) -> np.ndarray:
    """End each history with its delisting return, and tell which stocks have one.

    It falls on the first trading day from its own date on that follows the stock's last close,
    since no decision at that close knew it. ``booked`` marks those that a return holds already.
    """
    traded = np.flatnonzero(~np.isnan(prices).all(axis=1))
    given = np.zeros(prices.shape[1], dtype=bool)
    for column in np.flatnonzero(~np.isnan(delisting).all(axis=0)):
        row = np.flatnonzero(~np.isnan(delisting[:, column]))[-1]
        priced = np.flatnonzero(~np.isnan(prices[:, column]))
        given[column] = len(priced) > 0
        if given[column] and not booked[row, column]:
            # One that is dated after the file's last prices falls on its last day.
            due = traded[traded >= max(min(row, traded[-1]), priced[-1] + 1)][:1]
            growth = max(1 + delisting[row, column], _LEAST_GROWTH)
            prices[due, column] = prices[priced[-1], column] * growth
    return given


def _refuse_gross_returns(prices: np.ndarray, source: str) -> None:
    """Refuse "prices" that scatter about 1 from day to day, where a price would wander."""
    columns = (column[~np.isnan(column)] for column in prices[:, :_SAMPLE].T)
    votes = [
        abs(np.median(x) - 1) < 0.05 and np.std(np.diff(x)) > np.std(x)
        for x in columns
        if len(x) >= 5
    ]
    if sum(votes) > len(votes) / 2:
        raise UnknownValuesError(
            f"{source}: the values scatter about 1, as gross returns do. Pass "
            f"{option('values', 'gross-returns')}, or {option('values', 'prices')} if they are "
            "prices."
        )


def unknown_kind(values: np.ndarray, source: str) -> InputError:
    """Return the error for returns that do not say which kind they are."""
    size = np.nanmedian(np.abs(values))
    likely = "percent-returns" if size > 0.15 else "returns"
    likely = "gross-returns" if np.nanmin(values) >= 0 and size > 0.5 else likely
    others = ", ".join(kind for kind in AS_RETURNS if kind != likely)
    return UnknownValuesError(
        f"{source}: the values look like returns, and it does not say of which kind. Pass "
        f"{option('values', likely)}, or one of {others}."
    )


def _forward_filled(table: np.ndarray) -> np.ndarray:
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
