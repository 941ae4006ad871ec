"""Filling the cache for a list of tickers, one ticker at a time.

Each dividend or split rescales all earlier adjusted closes. So new rows are fetched with the first
and last stored ones, and are joined to them only if those still agree.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fairfolio.data.yahoo import days
from fairfolio.data.yahoo.cache import Entry, PriceCache
from fairfolio.data.yahoo.days import MissingCloses, Span, recent_missing_closes
from fairfolio.data.yahoo.protocol import NO_PRICES, NoData, Outage, TickerFailure
from fairfolio.errors import FairfolioError
from fairfolio.phrases import counted, listed, option
from fairfolio.runtime.progress import track

if TYPE_CHECKING:
    from fairfolio.data.yahoo.client import Bars, YahooClient

# Past this many in a row, waiting on each further ticker would only put off the message.
_MOST_FAILURES_IN_A_ROW = 10
# After this many tickers with no prices, Yahoo is asked whether it works at all.
_MOST_UNCONFIRMED = 5
_BETWEEN_DOUBTS = pd.Timedelta(hours=1)

# Returns the closes in a span, and Yahoo's reason if there are none.
Fetch = Callable[[Span], tuple[pd.Series, str]]

_OVERLAP_ROWS = 5
# Above the noise of Yahoo's single-precision numbers, and below a cent's dividend on $1,000.
_SAME_SCALE = 5e-6


@dataclass(frozen=True)
class TickerRequest:
    """What a run needs of one ticker.

    Attributes
    ----------
    span
        The days to have prices for.
    member_until
        The last day on which the stock could be bought.
    accepts_sector
        None if Yahoo's sector is not needed, and otherwise whether a sector is one of the run's.
    is_member_now
        Whether the stock is still in the index, so that Yahoo is wrong to call it delisted.
    """

    ticker: str
    span: Span
    member_until: pd.Timestamp
    accepts_sector: Callable[[str], bool] | None = None
    is_member_now: bool = False

    def ruled_out_by(self, entry: Entry | None) -> bool:
        """Tell whether Yahoo has put the stock in a sector that the run leaves out."""
        if entry is None or not entry.sector or self.accepts_sector is None:
            return False
        return not self.accepts_sector(entry.sector)

    def lacks_prices(self, entry: Entry | None) -> bool:
        if entry is None:
            return True
        # A stock with no price while it was a member is never held, whatever comes later.
        last = self.member_until if entry.closes.empty else self.span.last
        return entry.span.first > self.span.first or entry.span.last < last

    def is_doubtful(self, entry: Entry | None) -> bool:
        """Tell whether Yahoo has called a present member delisted."""
        return self.is_member_now and entry is not None and entry.reason not in ("", NO_PRICES)

    def is_due_again(self, entry: Entry | None) -> bool:
        """Tell whether it is time to ask again for closes that Yahoo should have had."""
        if entry is None or self.ruled_out_by(entry):
            return False
        if self.is_doubtful(entry):
            return entry.holes is None or entry.holes.due <= days.now()
        if entry.holes is None:
            return False
        return entry.holes.first <= self.span.last and entry.holes.due <= days.now()

    def lacks_sector(self, entry: Entry) -> bool:
        return self.accepts_sector is not None and entry.sector is None and not entry.closes.empty

    def met_by(self, entry: Entry | None) -> bool:
        if entry is None:
            return False
        return self.ruled_out_by(entry) or not (
            self.lacks_prices(entry) or self.lacks_sector(entry)
        )


@dataclass
class Download:
    """The cache's entries after an attempt to meet ``requests``, and what went wrong."""

    requests: Sequence[TickerRequest]
    entries: dict[str, Entry | None]
    failures: dict[str, str] = field(default_factory=dict)
    outage: str = ""
    set_aside: dict[str, str] = field(default_factory=dict)

    @property
    def unmet(self) -> list[TickerRequest]:
        return [each for each in self.requests if not each.met_by(self.entries[each.ticker])]

    def complete(self) -> dict[str, Entry]:
        """Return every ticker's entry, or raise: a part of the stocks is another experiment."""
        failed = f"Yahoo failed on {by_reason(self.failures)}." if self.failures else ""
        if self.outage:
            lacking = [request.ticker for request in self.unmet]
            cache = (
                f", and the cache lacks data for {len(lacking):,} of "
                f"{counted(len(self.requests), 'ticker')} ({listed(lacking, 3)})"
            )
            raise FairfolioError(
                f"Yahoo is unavailable ({self.outage}){cache if lacking else ''}. {failed}".strip()
                + f"\nRun again later to resume, or give your own file with {option('prices')}."
            )
        if failed:
            raise FairfolioError(
                f"{failed}\nThe rest is cached: run again to resume, or leave these out with "
                f"{option('exclude')}."
            )
        return {ticker: entry for ticker, entry in self.entries.items() if entry is not None}


class Downloader:
    """Meets requests from the cache, and from Yahoo only for what the cache lacks."""

    def __init__(self, session: Any = None, progress: bool = False, refresh: bool = False) -> None:
        self._session, self._progress, self._refresh = session, progress, refresh
        self._cache = PriceCache()

    def cached(self, requests: Sequence[TickerRequest]) -> Download:
        """Return what the cache holds, without the network."""
        entries = {request.ticker: self._cache.read(request.ticker) for request in requests}
        return Download(requests, entries)

    def fetch(self, requests: Sequence[TickerRequest]) -> Download:
        """Fetch what is missing. Each ticker is stored as it arrives, so a rerun resumes."""
        download = self.cached(requests)
        queue = list(requests if self._refresh else download.unmet)
        self._work_through(queue, download)
        if not download.outage:
            # It is worth asking again for missing closes, but the run stands if that fails.
            asked = {request.ticker for request in queue}
            again = [
                x
                for x in requests
                if x.is_due_again(entry := download.entries[x.ticker])
                and (x.ticker not in asked or x.is_doubtful(entry))
            ]
            self._work_through(again, Download(again, download.entries))
        return download

    def _work_through(self, queue: list[TickerRequest], download: Download) -> None:
        held: dict[str, Entry] = {}
        failures_in_a_row = 0
        with track("Downloading from Yahoo", len(queue), self._progress and bool(queue)) as advance:
            try:
                for request in queue:
                    try:
                        self._meet(request, download, held)
                        failures_in_a_row = 0
                    except TickerFailure as failure:
                        download.failures[request.ticker] = str(failure)
                        failures_in_a_row += 1
                    if held and (request is queue[-1] or len(held) == _MOST_UNCONFIRMED):
                        with self._cache.lock():
                            if self._client.unconfirmed:
                                self._client.confirm()
                            self._store(held, download)
                    if failures_in_a_row == _MOST_FAILURES_IN_A_ROW:
                        raise Outage(f"{failures_in_a_row} tickers in a row failed")
                    advance(1)
            except Outage as outage:
                download.outage = str(outage)

    @cached_property
    def _client(self) -> "YahooClient":
        # A run with a full cache does not pay for loading yfinance.
        from fairfolio.data.yahoo.client import YahooClient

        return YahooClient(self._session)

    def _meet(self, request: TickerRequest, download: Download, held: dict[str, Entry]) -> None:
        """Update a ticker's entry. It stays in ``held`` until Yahoo is seen to work."""
        ticker = request.ticker

        def keep(entry: Entry) -> None:
            held[ticker] = entry
            if not self._client.unconfirmed:
                self._store(held, download)

        with self._cache.lock():
            # Read again: another run may have fetched it while this one waited.
            download.entries[ticker] = entry = self._cache.read(ticker)
            outdated = request.lacks_prices(entry) or request.is_due_again(entry)
            if entry is None or self._refresh or outdated:
                keep(entry := self._updated(entry, request))
            ask_again = self._refresh and request.accepts_sector and entry.sector == ""
            if request.lacks_sector(entry) or ask_again:
                keep(replace(entry, sector=self._client.sector(ticker)))

    def _updated(self, entry: Entry | None, request: TickerRequest) -> Entry:
        replies: list[Bars] = []

        def closes(span: Span) -> tuple[pd.Series, str]:
            try:
                replies.append(self._client.bars(request.ticker, span))
            except NoData as answer:
                return pd.Series(index=pd.DatetimeIndex([]), dtype=float), str(answer)
            return replies[-1].closes, ""

        doubted_before = request.is_doubtful(entry)
        entry = (refetched if self._refresh else extended)(entry, request.span, closes)
        nulls = [day for reply in replies for day in reply.nulls if day <= entry.span.last]
        # With a reason, the reply may describe another company than the stored prices do.
        listing = replies[-1].listing if replies and not entry.reason else {}
        holes = recent_missing_closes(entry.closes.index, entry.span, nulls)
        if request.is_doubtful(entry):
            # The first such answer is questioned at once, and a repeated one after a while.
            later = MissingCloses(entry.span.last, days.now() + _BETWEEN_DOUBTS)
            holes = later if doubted_before else None
        plain = entry.plain
        for reply in replies if not entry.reason else ():
            plain = reply.plain if plain is None else reply.plain.combine_first(plain)
        return replace(entry, holes=holes, plain=plain, **listing)

    def _store(self, held: dict[str, Entry], download: Download) -> None:
        while held:
            ticker, entry = held.popitem()
            stored = self._cache.read(ticker)
            if stored is not None and len(stored.closes) > len(entry.closes):
                entry = stored  # Another run has had a better answer in the meantime.
            elif stored is None and (path := self._cache.set_aside(ticker)):
                download.set_aside[ticker] = path.name
            self._cache.write(ticker, entry)
            download.entries[ticker] = entry


def by_reason(reasons: Mapping[str, str]) -> str:
    """Return "A, B (one reason); C (another)"."""
    groups = defaultdict(list)
    for ticker, reason in reasons.items():
        groups[reason].append(ticker)
    return "; ".join(f"{', '.join(tickers)} ({reason})" for reason, tickers in groups.items())


def extended(entry: Entry | None, wanted: Span, fetch: Fetch) -> Entry:
    """Return ``entry`` grown to hold ``wanted``, fetching as little as is safe."""
    if entry is None or entry.closes.empty:
        return refetched(entry, wanted, fetch)
    stored, span = entry.closes, entry.span.joined(wanted)
    pieces = []
    if span.last > entry.span.last or entry.holes or entry.reason:
        settled = stored.loc[: entry.holes.first] if entry.holes else stored
        pieces.append(Span(next(iter(settled.index[-_OVERLAP_ROWS:]), span.first), span.last))
    oldest = stored.index[:_OVERLAP_ROWS]
    if span.first < entry.span.first:
        pieces.insert(0, Span(span.first, oldest[-1]))
    elif pieces and pieces[0].first > oldest[0]:
        # A split that Yahoo books late rescales the rows before it, and none of the latest.
        pieces.append(Span(oldest[0], oldest[-1]))
    for piece in pieces:
        fresh, _ = fetch(piece)
        shared = stored.index.intersection(fresh.index)
        if shared.empty or not np.allclose(stored[shared], fresh[shared], _SAME_SCALE, atol=0):
            return refetched(entry, span, fetch)
        stored = stored.combine_first(fresh)
    return replace(entry, closes=stored, span=span, reason="")


def refetched(entry: Entry | None, wanted: Span, fetch: Fetch) -> Entry:
    """Return ``entry`` with all its days, and ``wanted``, fetched anew.

    Yahoo deletes a company's history when it is delisted, so rows that it no longer has stay.
    """
    if entry is None:
        fresh, reason = fetch(wanted)
        return Entry(fresh, wanted, reason)
    stored, span = entry.closes, entry.span.joined(wanted)
    fresh, reason = fetch(span)
    shared = stored.index.intersection(fresh.index)
    if stored.empty:
        return replace(entry, closes=fresh, span=span, reason=reason)
    if shared.empty:
        # Rows with no day in common may be another company's, under the same ticker.
        return replace(entry, span=span, reason=reason or "its prices no longer meet the cached")
    # A row that Yahoo has dropped takes the scale of the next row that it still has.
    scale = (fresh[shared] / stored[shared]).reindex(stored.index).bfill().ffill()
    return replace(entry, closes=fresh.combine_first(stored * scale), span=span, reason="")
