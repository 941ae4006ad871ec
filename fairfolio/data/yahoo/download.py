"""Filling the cache for a list of tickers, one ticker at a time."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from fairfolio.data.phrases import counted, listed
from fairfolio.data.yahoo.cache import Entry, PriceCache
from fairfolio.data.yahoo.days import Span
from fairfolio.data.yahoo.errors import NoData, Outage, TickerFailure
from fairfolio.data.yahoo.history import extended, refetched
from fairfolio.errors import FairfolioError
from fairfolio.progress import track

if TYPE_CHECKING:
    from fairfolio.data.yahoo.client import YahooClient

# Past this many in a row, waiting on each further ticker would only put off the message.
_MOST_FAILURES_IN_A_ROW = 10


@dataclass(frozen=True)
class Need:
    """What a run needs of one ticker.

    Attributes
    ----------
    span
        The days to have prices for.
    member_until
        The last day on which the stock could be bought.
    accepts_sector
        None if Yahoo's sector is not needed, and otherwise whether a sector is one of the run's.
    """

    ticker: str
    span: Span
    member_until: pd.Timestamp
    accepts_sector: Callable[[str], bool] | None = None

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
    """The cache's entries after an attempt to meet ``needs``, and what went wrong."""

    needs: Sequence[Need]
    entries: dict[str, Entry | None]
    failures: dict[str, str] = field(default_factory=dict)
    outage: str = ""

    @property
    def unmet(self) -> list[Need]:
        return [need for need in self.needs if not need.met_by(self.entries[need.ticker])]

    def complete(self) -> dict[str, Entry]:
        """Return every ticker's entry, or raise: a part of the stocks is another experiment."""
        failed = f"Yahoo failed on {by_reason(self.failures)}." if self.failures else ""
        if self.outage:
            lacking = [need.ticker for need in self.unmet]
            cache = (
                f", and the cache lacks data for {len(lacking):,} of "
                f"{counted(len(self.needs), 'ticker')} ({listed(lacking, 3)})"
            )
            raise FairfolioError(
                f"Yahoo is unavailable ({self.outage}){cache if lacking else ''}. {failed}".strip()
                + "\nRun again later to resume, or give your own file with --prices."
            )
        if failed:
            raise FairfolioError(
                f"{failed}\nThe rest is cached: run again to resume, or leave these out with "
                "--exclude."
            )
        return {ticker: entry for ticker, entry in self.entries.items() if entry is not None}


class Downloader:
    """Meets needs from the cache, and from Yahoo only for what the cache lacks."""

    def __init__(self, session: Any = None, progress: bool = False, refresh: bool = False) -> None:
        self._session, self._progress, self._refresh = session, progress, refresh
        self._cache = PriceCache()

    def cached(self, needs: Sequence[Need]) -> Download:
        """Return what the cache holds, without the network."""
        return Download(needs, {need.ticker: self._cache.read(need.ticker) for need in needs})

    def fetch(self, needs: Sequence[Need]) -> Download:
        """Fetch what is missing. Each ticker is stored as it arrives, so a rerun resumes."""
        download = self.cached(needs)
        queue = needs if self._refresh else download.unmet
        failures_in_a_row = 0
        with track("Downloading from Yahoo", len(queue), self._progress) as advance:
            for need in queue:
                try:
                    download.entries[need.ticker] = self._meet(need)
                    failures_in_a_row = 0
                except TickerFailure as failure:
                    download.failures[need.ticker] = str(failure)
                    failures_in_a_row += 1
                    if failures_in_a_row == _MOST_FAILURES_IN_A_ROW:
                        download.outage = f"{failures_in_a_row} tickers in a row failed"
                except Outage as outage:
                    download.outage = str(outage)
                if download.outage:
                    break
                advance(1)
        return download

    @cached_property
    def _client(self) -> "YahooClient":
        # A run with a full cache does not pay for loading yfinance.
        from fairfolio.data.yahoo.client import YahooClient

        return YahooClient(self._session)

    def _meet(self, need: Need) -> Entry:
        ticker = need.ticker
        with self._cache.lock():
            # Read again: another run may have fetched it while this one waited.
            entry = self._cache.read(ticker)
            if entry is None or self._refresh or need.lacks_prices(entry):
                update = refetched if self._refresh else extended
                entry = update(entry, need.span, partial(self._closes, ticker))
                self._cache.write(ticker, entry)
            ask_again = self._refresh and need.accepts_sector and entry.sector == ""
            if need.lacks_sector(entry) or ask_again:
                entry = replace(entry, sector=self._client.sector(ticker))
                self._cache.write(ticker, entry)
        return entry

    def _closes(self, ticker: str, span: Span) -> tuple[pd.Series, str]:
        try:
            return self._client.closes(ticker, span), ""
        except NoData as answer:
            return pd.Series(index=pd.DatetimeIndex([]), dtype=float), str(answer)


def by_reason(reasons: Mapping[str, str]) -> str:
    """Return "A, B (one reason); C (another)"."""
    groups = defaultdict(list)
    for ticker, reason in reasons.items():
        groups[reason].append(ticker)
    return "; ".join(f"{', '.join(tickers)} ({reason})" for reason, tickers in groups.items())
