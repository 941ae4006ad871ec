"""Which stocks a run needs from Yahoo."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.membership import read_membership_table
from fairfolio.data.readers.sectors import SectorTable, read_sector_table
from fairfolio.data.sectors import (
    canonical_sector,
    checked_history,
    chosen_sector_keys,
    gics_sectors,
    latest_sectors,
    sector_key,
)
from fairfolio.data.sp500 import sp500_first_date, sp500_membership, sp500_renames, sp500_sectors
from fairfolio.data.tickers import canonical_tickers
from fairfolio.data.validation import checked_membership
from fairfolio.data.yahoo.cache import Entry
from fairfolio.data.yahoo.days import ONE_DAY, Span, last_finished_day
from fairfolio.data.yahoo.download import TickerRequest
from fairfolio.data.yahoo.protocol import yahoo_symbol
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed, option


@dataclass(frozen=True, eq=False)
class Universe:
    """An index's members, the sectors known before any download, and the user's choice of them."""

    membership: pd.DataFrame
    sectors: Mapping[str, str]
    only: frozenset[str]
    excluded: frozenset[str]
    own_membership: bool
    own_sectors: SectorTable | None
    history: pd.DataFrame | None

    @classmethod
    def read(
        cls,
        sectors: Any,
        membership: Any,
        only: Iterable[str],
        exclude: Iterable[str],
        conventions: Conventions,
    ) -> "Universe":
        """Read the user's tables, or the built-in ones, and refuse an unknown sector."""
        built_in = membership is None or (isinstance(membership, str) and membership == "sp500")
        stays = sp500_membership() if built_in else read_membership_table(membership, conventions)
        table = None if sectors is None else read_sector_table(sectors, conventions)
        known = dict((sp500_sectors() if table is None else table.sectors).items())
        history = None if table is None else table.history
        if built_in:
            # The user's table may know a company by an older ticker than the built-in list does.
            for older, newest in sp500_renames().items():
                if older in known:
                    known.setdefault(newest, known.pop(older))
            if history is not None:
                history = checked_history(history.replace({"ticker": dict(sp500_renames())}))
                known = latest_sectors(history).to_dict()
        choices = gics_sectors() if table is None else set(known.values())
        if history is not None:
            choices = set(history["sector"])
        return cls(
            membership=checked_membership(stays, pd.Index([])),
            sectors=known,
            only=chosen_sector_keys(only, choices),
            excluded=frozenset(canonical_tickers(exclude)),
            own_membership=not built_in,
            own_sectors=table,
            history=history,
        )

    @property
    def first_date(self) -> pd.Timestamp:
        """Where a run with no start begins."""
        earliest = self.membership.start.min()
        return sp500_first_date() if pd.isna(earliest) else earliest

    def requests(self, period: Span, span: Span) -> list[TickerRequest]:
        """Return the prices in ``span`` that the members during ``period`` call for."""
        if not self.own_membership and period.first < self.first_date:
            raise InputError(
                f"The built-in S&P 500 list begins on {self.first_date:%Y-%m-%d}. "
                f"Choose a later {option('start')}, or give your own {option('membership')}."
            )
        today = last_finished_day()
        requests, present = [], self._members(Span(today, today))
        for ticker, last_day in self._members(period).items():
            sector = self.sectors.get(ticker)
            # The user's table replaces Yahoo's sectors, and a stock with no sector is never held.
            if self._left_out(ticker, sector) or (sector is None and self.own_sectors):
                continue
            accepts = self._accepts if sector is None else None
            symbol = yahoo_symbol(ticker)
            requests.append(TickerRequest(symbol, span, last_day, accepts, ticker in present))
        if not requests:
            raise InputError(
                f"No stock of the chosen sectors is an index member {period}. "
                f"Check {option('membership')}, {option('sectors')}, {option('only')} and the "
                "dates."
            )
        return requests

    def sectors_with(self, entries: Mapping[str, Entry]) -> dict[str, str]:
        """Return the known sectors, and Yahoo's where the built-in table has none."""
        if self.own_sectors:
            return dict(self.sectors)
        yahoos = {name: canonical_sector(e.sector) for name, e in entries.items() if e.sector}
        return {**yahoos, **self.sectors}

    def chosen_membership(self, sectors: Mapping[str, str]) -> pd.DataFrame:
        """Return the stays of the stocks that the user has not left out."""
        stays = self.membership
        return stays[[not self._left_out(name, sectors.get(name)) for name in stays.ticker]]

    def scheme(self, tickers: pd.Index) -> str:
        """Name the source of the sectors of ``tickers``."""
        if self.own_sectors:
            return self.own_sectors.scheme
        from_yahoo = sum(ticker not in self.sectors for ticker in tickers)
        if from_yahoo in (0, len(tickers)):
            return "Yahoo" if from_yahoo else "GICS"
        return f"GICS, and Yahoo's for {counted(from_yahoo, 'stock')}"

    def notes(self, period: Span) -> list[str]:
        """Return the warnings from reading, and one for each choice that has no effect."""
        members = self._members(period)
        notes = list(self.own_sectors.notes) if self.own_sectors else []
        if absent := sorted(self.excluded.difference(members)):
            notes.append(f"Nothing to exclude for {listed(absent)}: no such member {period}.")
        if self.own_sectors and not self.own_membership:
            ever = set(self.membership.ticker)
            if strangers := [ticker for ticker in self.sectors if ticker not in ever]:
                notes.append(
                    f"Not downloaded, as they were never in the S&P 500: {listed(strangers)} of "
                    f"the sector table. Give {option('membership')} for another index."
                )
        return notes

    def _members(self, period: Span) -> dict[str, pd.Timestamp]:
        """Return the members during ``period``, each with its last day as one."""
        stays = self.membership
        stays = stays[~(stays.start > period.last) & ~(stays.end <= period.first)]
        last_days = (stays.end - ONE_DAY).fillna(period.last).clip(upper=period.last)
        return last_days.groupby(stays.ticker).max().to_dict()

    def _accepts(self, sector: str) -> bool:
        return not self.only or sector_key(sector) in self.only

    def _left_out(self, ticker: str, sector: str | None) -> bool:
        other = sector is not None and not self._accepts(sector) and ticker not in self._once_chosen
        return ticker in self.excluded or other

    @cached_property
    def _once_chosen(self) -> set[str]:
        """The stocks that were in a chosen sector at any time."""
        if self.history is None:
            return set()
        return set(self.history["ticker"][self.history["sector"].map(self._accepts)])
