"""Prices, sectors and index membership, checked and aligned."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date as date_type
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.calendars import trading_days
from fairfolio.data.findings import Finding
from fairfolio.data.readings import Reading
from fairfolio.data.sectors import (
    checked_history,
    chosen_sector_keys,
    history_for,
    latest_sectors,
    sector_codes,
    sector_key,
)
from fairfolio.data.tickers import canonical_ticker, canonical_tickers
from fairfolio.data.validation import (
    DateLike,
    calendar_day,
    checked_membership,
    checked_prices,
    sectors_by_ticker,
    sectors_of,
)
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed, option

# Two sectors of two stocks each.
_FEWEST_FOR_A_DECISION = 4
# The label of a stock that has none, in a run that needs no sectors.
NO_SECTOR = "No sector"


def no_sectors_note(tickers: pd.Index) -> str:
    """Return the note on prices whose sectors were not given, and could not be looked up."""
    return f"No ticker ({listed(tickers, 3)}) is in the S&P 500. List them in {option('sectors')}."


@dataclass(frozen=True, eq=False)
class ParentMarket:
    """What a market remembers of the larger one that it was selected from.

    Attributes
    ----------
    tickers
        All the stocks that had prices before the first selection.
    sector_keys
        The chosen sectors, or nothing if no sector was left out.
    priced_without_sector
        Days by tickers, True where there was a price, for the stocks that were dropped only
        because their sector is unknown. They may belong to a chosen sector, so they still count.
    """

    tickers: pd.Index
    sector_keys: frozenset[str]
    priced_without_sector: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Daily prices of stocks, their sectors and, optionally, their index membership.

    :func:`load_market` builds one from files. Sectors and membership are matched to the price
    columns by ticker, across its usual spellings.

    Attributes
    ----------
    prices : pandas.DataFrame
        Adjusted closes above zero, a row a date and a column a ticker. NaN means no price.
    sectors : pandas.Series
        Each ticker's latest sector, in column order. A stock with no sector is absent.
    membership : pandas.DataFrame or None
        ``ticker``, ``start`` and ``end``, a row a spell in the index. ``end`` is the first day
        out, and NaT for a stock that is still in. Members with no prices are kept.
    simulated : bool
        Whether the prices are made up.
    source : str
        Where the prices came from.
    sector_scheme : str
        Whose classification the sectors follow.
    notes : tuple of str
        Warnings from loading.
    duplicates : tuple of Finding
        Dates that the source listed more than once.
    sector_history : pandas.DataFrame or None
        ``ticker``, ``sector``, ``start`` and ``end``, if the sectors are dated. A stock keeps its
        rows only if the last agrees with ``sectors``, and one with no rows has that sector always.
    delisted : frozenset of str
        The stocks whose last price holds the delisting return that their source gave.
    bad_cells : tuple of Finding
        Prices that could not be read, and are NaN. A run that needs one stops.
    readings : tuple
        What was read from each file. Each prints as one line.
    """

    prices: pd.DataFrame
    sectors: pd.Series
    membership: pd.DataFrame | None = None
    simulated: bool = False
    source: str = "prices"
    sector_scheme: str = "custom"
    notes: tuple[str, ...] = ()
    duplicates: tuple[Finding, ...] = field(default=(), kw_only=True)
    sector_history: pd.DataFrame | None = field(default=None, kw_only=True)
    delisted: frozenset[str] = field(default=frozenset(), kw_only=True)
    bad_cells: tuple[Finding, ...] = field(default=(), kw_only=True)
    readings: tuple[Reading, ...] = field(default=(), kw_only=True)
    # Tickers that are already left out, so that excluding them again is not taken for a typo.
    _excluded: frozenset[str] = field(default=frozenset(), kw_only=True)
    # The sectors of stocks that have no column here tell which members a selection leaves out.
    _other_sectors: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    _selection: ParentMarket | None = field(default=None, kw_only=True)
    # No sectors were given, so they were looked up in the S&P 500's.
    _default_sectors: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        prices = checked_prices(self.prices, self.source)
        object.__setattr__(self, "prices", prices)
        known = sectors_by_ticker(self.sectors)
        object.__setattr__(self, "sectors", sectors_of(prices.columns, known))
        priced = set(map(canonical_ticker, prices.columns))
        others = {**self._other_sectors, **known}
        others = {ticker: sector for ticker, sector in others.items() if ticker not in priced}
        object.__setattr__(self, "_other_sectors", others)
        if self.membership is not None:
            spells = checked_membership(self.membership, prices.columns)
            object.__setattr__(self, "membership", spells)
        if self.sector_history is not None:
            history = history_for(self.sectors, checked_history(self.sector_history))
            object.__setattr__(self, "sector_history", history)
        object.__setattr__(self, "delisted", frozenset(self.delisted).intersection(prices.columns))
        object.__setattr__(self, "notes", tuple(self.notes))

    def __repr__(self) -> str:
        dates = self.prices.index
        return (
            f"<{'Simulated market' if self.simulated else 'Market'}: "
            f"{counted(self.prices.shape[1], 'stock')} in "
            f"{counted(self.sectors.nunique(), 'sector')}, {counted(len(dates), 'day')} "
            f"from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}>"
        ) + "".join(f"\nNote: {note}" for note in self.notes)

    @cached_property
    def log_returns(self) -> pd.DataFrame:
        """Daily log-returns; NaN on the first day and wherever either price is missing."""
        return np.log(self.prices / self.prices.shift())

    def members_on(self, date: DateLike) -> pd.Index:
        """Return the index's members on a date, those with no prices included.

        Without a membership table, every stock counts as a member.

        Parameters
        ----------
        date : str or date
            The day, such as ``"2020-03-09"``.

        Returns
        -------
        Index
            The members' tickers.
        """
        spells = self.membership
        if spells is None:
            return self.prices.columns
        day = calendar_day(date)
        inside = ~(spells["start"] > day) & ~(spells["end"] <= day)
        return pd.Index(spells["ticker"][inside].unique(), name="ticker")

    def sectors_on(self, date: DateLike) -> pd.Series:
        """Return the sectors in force on a date. A stock that had none then is absent.

        Parameters
        ----------
        date : str or date
            The day, such as ``"2020-03-09"``.

        Returns
        -------
        Series
            The sector of each ticker.
        """
        day = pd.DatetimeIndex([calendar_day(date)])
        (codes,), names = sector_codes(self.sectors, self.sector_history, day)
        known = codes >= 0
        return pd.Series(names[codes[known]], self.sectors.index[known], name="sector", dtype="str")

    def select(self, only: Iterable[str] = (), exclude: Iterable[str] = ()) -> "Market":
        """Return the market with fewer stocks.

        A stock that changes its sector has one only while it is in a chosen sector.

        Parameters
        ----------
        only : iterable of str
            The sectors to keep. By default, all are kept.
        exclude : iterable of str
            The tickers to leave out.

        Returns
        -------
        Market
            The chosen stocks, on the same dates.
        """
        sectors, history = self.sectors, self.sector_history
        wanted = chosen_sector_keys(
            only, {*sectors, *(() if history is None else history["sector"])}
        )
        excluded = set(canonical_tickers(exclude))
        if not wanted and not excluded:
            return self
        tickers = self.prices.columns.map(canonical_ticker)
        keep = ~tickers.isin(excluded)
        if wanted:
            if history is not None:
                history = history[history["sector"].map(sector_key).isin(wanted)]
                sectors = latest_sectors(history).combine_first(sectors)
            chosen = sectors.map(sector_key).isin(wanted)
            keep &= self.prices.columns.isin(sectors.index[chosen])
        if not keep.any():
            raise InputError(f"No stock of {self.source} is left. Exclude fewer tickers.")
        notes = self.notes
        if absent := sorted(excluded.difference(tickers, self._excluded)):
            notes += (f"Nothing to exclude for {listed(absent)}: no such ticker in the prices.",)
        before = self._selection or ParentMarket(self.prices.columns, frozenset(), pd.DataFrame())
        priced = before.priced_without_sector
        if wanted and not before.sector_keys:
            priced = self.prices.drop(columns=self.sectors.index).notna()
        return replace(
            self,
            prices=self.prices.loc[:, keep],
            sectors=sectors,
            sector_history=history,
            notes=notes,
            _excluded=self._excluded | excluded,
            _selection=ParentMarket(before.tickers, wanted or before.sector_keys, priced),
        )

    def with_all_stocks(self) -> "Market":
        """Return the market with the label "No sector" on each stock that has none."""
        tickers = self.prices.columns
        if len(self.sectors) == len(tickers):
            return self
        return replace(
            self,
            sectors=self.sectors.reindex(tickers).fillna(NO_SECTOR),
            sector_scheme=self.sector_scheme if len(self.sectors) else "",
            notes=tuple(note for note in self.notes if note != no_sectors_note(tickers)),
        )

    def until(self, date: DateLike) -> "Market":
        """Return the market without the prices, and the changes of sector, after a date.

        Parameters
        ----------
        date : str or date
            The last day to keep.

        Returns
        -------
        Market
            The same stocks, up to that day.
        """
        day, first = calendar_day(date), self.prices.index[0]
        if day < first:
            raise InputError(
                f"{self.source}: no prices up to {day.date()}. "
                f"Choose {first.date()} or a later date."
            )
        sectors, history = self.sectors, self.sector_history
        if history is not None:
            undated = sectors.drop(history["ticker"])
            history = history[~(history["start"] > day)]
            history = history.assign(end=history["end"].mask(history["end"] > day))
            sectors = pd.concat([undated, latest_sectors(history)])
        later = self.prices.loc[self.prices.index > day, list(self.delisted)].notna().any()
        return replace(
            self,
            prices=self.prices.loc[:day],
            sectors=sectors,
            sector_history=history,
            delisted=self.delisted.difference(later.index[later]),
        )

    def on_trading_days(
        self, only: Iterable[str] = (), exclude: Iterable[str] = (), end: DateLike | None = None
    ) -> "Market":
        """Return the market on the trading days of the stocks in use.

        A stock that passes :meth:`select` is in use from the first date by which it has had a
        sector and been a member.

        Parameters
        ----------
        only, exclude : iterable of str
            The sectors to keep and the tickers to leave out when deciding which days count.
        end : str or date, optional
            The dates after this one all stay.

        Returns
        -------
        Market
            All the stocks, with a note on any dates that were left out.
        """
        chosen = self.select(only, exclude)
        used = chosen.sectors.index
        if self.membership is not None:
            used = used[used.isin(self.membership["ticker"])]
        days, notes = trading_days(
            self.prices.loc[: None if end is None else calendar_day(end), used],
            chosen._late_entries(used),
        )
        if not notes:
            return self
        kept = np.append(days, np.ones(len(self.prices) - len(days), dtype=bool))
        prices = self.prices[kept].copy()
        for ticker in self.delisted:  # A delisting return must not vanish with its date.
            last = self.prices[ticker].dropna().tail(1)
            if (row := int(prices.index.searchsorted(last.index[0]))) < len(prices):
                prices.iloc[row, prices.columns.get_loc(ticker)] = last.iloc[0]
        return replace(self, prices=prices, notes=(*self.notes, *notes))

    def _late_entries(self, used: pd.Index) -> pd.Series | None:
        """Return the date on which each stock comes into use, if a decision could precede it."""
        first = self.prices.index[0]
        starts = [
            spells["start"].fillna(first).groupby(spells["ticker"]).min().reindex(used)
            for spells in (self.membership, self.sector_history)
            if spells is not None
        ]
        if not starts or len(used) <= _FEWEST_FOR_A_DECISION:
            return None
        since = pd.concat(starts, axis=1).fillna(first).max(axis=1).sort_values()
        return since[since > max(first, since.iloc[_FEWEST_FOR_A_DECISION - 1])]

    def refuse_bad_cells(
        self, tickers: Iterable[str], start: DateLike | None = None, end: DateLike | None = None
    ) -> None:
        """Raise the message of the first bad cell of these stocks between these dates."""
        names = set(canonical_tickers(tickers)) if self.bad_cells else set()
        first = date_type.min if start is None else calendar_day(start).date()
        last = date_type.max if end is None else calendar_day(end).date()
        for cell in self.bad_cells:
            if cell.tickers[0] in names and cell.start <= last and cell.end >= first:
                raise InputError(cell.detail)

    def fingerprint(self) -> str:
        """Return a SHA-256 hash of the dates, tickers, prices, sectors and membership.

        Returns
        -------
        str
            The hash, as 64 hexadecimal digits.
        """
        spells = self.membership
        labels: list[Any] = [
            list(self.prices.columns),
            list(self.sectors.items()),
            None if spells is None else spells.to_csv(index=False, lineterminator="\n"),
        ]
        if (history := self.sector_history) is not None:
            labels.append(history.to_csv(index=False, lineterminator="\n"))
        if self.delisted:
            labels.append(sorted(self.delisted))
        digest = hashlib.sha256(json.dumps(labels).encode())
        digest.update(self.prices.index.to_numpy().astype("<M8[D]").tobytes())
        # NaN has many bit patterns, and zero is never a price.
        digest.update(np.nan_to_num(self.prices.to_numpy()).astype("<f8", copy=False).tobytes())
        return digest.hexdigest()
