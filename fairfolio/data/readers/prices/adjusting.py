"""Which of a source's figures give its prices, and what the user must know of that."""

import numpy as np

from fairfolio.data.findings import Finding
from fairfolio.data.readers.column_names import FACTORS
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.limits import check_bad_cells
from fairfolio.data.readers.prices import adjustments
from fairfolio.data.readers.prices.adjustments import AS_RETURNS, NO_RETURN
from fairfolio.data.readers.prices.grid import Grid
from fairfolio.errors import InputError
from fairfolio.phrases import listed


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
        prices = closes if closes is None else adjustments.factored(closes, factors)
        returns = self._returns(prices)
        if closes is not None and prices is not None:
            self._note_unadjusted(closes, prices, factors, returns)
        del factors
        if not self._conventions.values and returns is None:
            given = tables.get("adjusted", closes)
            if given is not None:
                adjustments.refuse_gross_returns(given, self._grid.source)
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
            self.delisted = adjustments.book_delistings(prices[lead:], tables["delisting"], booked)
        return prices

    def _returns(self, closes: np.ndarray | None) -> np.ndarray | None:
        """Return the simple returns, if there are any that can be used."""
        source, stated = self._grid.source, self._conventions
        table = self._tables.pop("return", None)
        if table is None or np.isnan(table).all():
            return None
        if closes is not None and not stated.values:
            kind = adjustments.kind_that_fits(table, closes, self.values)
            if not kind and not stated.stated("value"):
                self._grid.notes.append(
                    f"{source}: the returns are not seen to follow the closes, so the closes are "
                    "used. To use the returns, pass --values with their kind."
                )
                self.values = "prices"
                return None
            self.values = kind or self.values
        if not self.values:
            raise adjustments.unknown_kind(table, source)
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
            return adjustments.compounded(returns, closes), lead
        prices = np.full(returns.shape, np.nan)
        prices[used] = adjustments.compounded(
            returns[used], None if closes is None else closes[used]
        )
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
