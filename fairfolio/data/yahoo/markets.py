"""From the cache's entries to a Market."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.market import Market
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.loading import TableSource
from fairfolio.data.sp500 import sp500_first_date, sp500_sectors
from fairfolio.data.validation import DateLike
from fairfolio.data.yahoo import days
from fairfolio.data.yahoo.cache import Entry
from fairfolio.data.yahoo.days import Span, finished_span, last_finished_day, with_lookback
from fairfolio.data.yahoo.download import Download, Downloader, TickerRequest, by_reason
from fairfolio.data.yahoo.namesakes import namesakes, over_the_counter, unchecked
from fairfolio.data.yahoo.protocol import NO_PRICES, yahoo_symbol
from fairfolio.data.yahoo.universe import Universe
from fairfolio.defaults import WINDOW
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed, option

_SOURCE = "Yahoo"


def yahoo_market(
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    lookback: int = WINDOW,
    only: Iterable[str] = (),
    exclude: Iterable[str] = (),
    sectors: TableSource | None = None,
    membership: TableSource | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    group_by: str | None = None,
    progress: bool = False,
    session: Any = None,
    refresh: bool = False,
    allow_stale: bool = True,
) -> Market:
    """Return the S&P 500's members of a period, with adjusted closes from Yahoo Finance.

    Only what the cache lacks is downloaded. Members that Yahoo has no prices for are named in the
    market's ``notes``.

    Parameters
    ----------
    start, end : date, optional
        The period, inclusive. By default it runs from the membership's first date to the last
        finished trading day.
    lookback : int
        The trading days needed before ``start``.
    only, exclude : iterable of str
        Sectors to keep, and tickers to leave out.
    sectors, membership : path or table, optional
        These replace the GICS sectors (with Yahoo's for a former member) and the S&P 500.
    date_order, encoding, columns, group_by : optional
        How to read those tables, as in :func:`load_market`.
    progress : bool
        Show progress on standard error.
    session : requests.Session or curl_cffi Session, optional
        The HTTP session for yfinance, for a proxy or for replayed replies.
    refresh : bool
        Download everything again, the tickers that Yahoo had no prices for included.
    allow_stale : bool
        If Yahoo is unavailable and the period runs up to the present, end it where the cache
        does, with a note.

    Returns
    -------
    Market
        The adjusted closes, sectors and membership of the period, with ``lookback`` earlier days.

    Raises
    ------
    FairfolioError
        If a member could not be downloaded. All that arrived stays cached.
    """
    if not isinstance(lookback, Integral) or lookback < 0:
        raise InputError(f"lookback must be a whole number of days, 0 or more, not {lookback!r}.")
    conventions = Conventions(date_order, encoding=encoding, columns=columns, group_by=group_by)
    universe = Universe.read(sectors, membership, only, exclude, conventions)
    conventions.check_all_found()
    period = finished_span(universe.first_date if start is None else start, end)
    span = with_lookback(period, 0 if start is None else int(lookback))
    downloader = Downloader(session, progress, refresh)
    download = downloader.fetch(universe.requests(period, span))
    notes = [*universe.notes(period), *_set_aside_notes(download)]

    if download.outage and allow_stale and not refresh and period.last == last_finished_day():
        last = _last_cached_day(download)
        if period.first <= last < period.last:
            stale_span = Span(span.first, last)
            stale = downloader.cached(universe.requests(Span(period.first, last), stale_span))
            if not stale.unmet:
                notes.insert(0, _stale_note(download, last))
                download, span = stale, stale_span

    entries = download.complete()
    known = universe.sectors_with(entries)
    stays = universe.chosen_membership(known)
    chosen = set(stays.ticker)
    others = namesakes(entries, stays, span)
    entries = {name: entries[name] for name in entries if name in chosen and name not in others}
    if others:
        notes.append(
            "Left out, as Yahoo's history under the ticker cannot be the former member's: "
            f"{by_reason(others)}."
        )
    if unlisted := over_the_counter(entries):
        notes.append(
            f"Yahoo now lists {listed(unlisted)} over the counter. If another company has taken "
            f"the ticker, leave it out with {option('exclude')}."
        )
    if doubtful := unchecked(entries, stays, span):
        notes.append(
            f"The cache holds only adjusted closes of {listed(doubtful)}, and they are those of a "
            f"penny stock. Pass {option('refresh', True)} to check whether another company has "
            "taken the ticker."
        )
    prices, gaps = _panel(entries, span)
    scheme = universe.scheme(prices.columns.intersection(list(known)))
    market = Market(
        prices,
        known,
        stays,
        source=_SOURCE,
        sector_scheme=scheme,
        notes=(*notes, *gaps),
        sector_history=universe.history,
        _excluded=universe.excluded,
    )
    return market.on_trading_days()


def yahoo_prices(
    tickers: Iterable[str],
    *,
    start: Any = None,
    end: Any = None,
    progress: bool = False,
    session: Any = None,
    refresh: bool = False,
) -> Market:
    """Return the named tickers as a Market with no membership, and GICS sectors where known.

    The parameters are those of :func:`yahoo_market`. A ticker with no prices is an error.
    """
    symbols = dict.fromkeys(map(yahoo_symbol, [tickers] if isinstance(tickers, str) else tickers))
    span = finished_span(sp500_first_date() if start is None else start, end)
    requests = [TickerRequest(symbol, span, span.last) for symbol in symbols]
    download = Downloader(session, progress, refresh).fetch(requests)
    entries = download.complete()
    if absent := _absent(entries, span):
        raise InputError(
            f"Yahoo has no prices {span} for {by_reason(absent)}.\n"
            f"Check the spelling and the dates, or ask again with {option('refresh', True)}."
        )
    prices, gaps = _panel(entries, span)
    notes = (*_set_aside_notes(download), *gaps)
    return Market(prices, sp500_sectors(symbols), source=_SOURCE, sector_scheme="GICS", notes=notes)


def _set_aside_notes(download: Download) -> list[str]:
    if not download.set_aside:
        return []
    return [
        "Cache files that cannot be read were renamed and kept, and their tickers fetched again: "
        f"{by_reason(download.set_aside)}."
    ]


def _last_cached_day(download: Download) -> pd.Timestamp:
    """Return the day up to which the tickers that are behind are all cached."""
    entries = (download.entries[request.ticker] for request in download.unmet)
    latest = download.requests[0].span.last
    return min((entry.span.last for entry in entries if entry is not None), default=latest)


def _stale_note(download: Download, last: pd.Timestamp) -> str:
    failed = f" It failed on {by_reason(download.failures)}." if download.failures else ""
    return (
        f"Yahoo is unavailable ({download.outage}), so the prices end where the cache does: on "
        f"{last:%Y-%m-%d}, {counted((days.now() - last).days, 'day')} ago.{failed}"
    )


def _absent(entries: Mapping[str, Entry], span: Span) -> dict[str, str]:
    """Return the tickers with no prices in ``span``, and why."""
    return {
        ticker: entry.reason or NO_PRICES
        for ticker, entry in entries.items()
        if entry.closes.loc[span.first : span.last].empty
    }


def _panel(entries: Mapping[str, Entry], span: Span) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the prices in ``span``, and notes on what they lack."""
    absent = _absent(entries, span)
    present = {ticker: entry for ticker, entry in entries.items() if ticker not in absent}
    if not present:
        raise InputError(f"Yahoo has no prices {span} for any of these stocks. Check the tickers.")
    closes = {ticker: entry.closes.loc[span.first : span.last] for ticker, entry in present.items()}
    prices = pd.concat(closes, axis=1, sort=True)

    notes = []
    if absent:
        notes.append(
            f"Yahoo has no prices for {counted(len(absent), 'member')}: {by_reason(absent)}."
        )
    if dropped := {ticker: entry.reason for ticker, entry in present.items() if entry.reason}:
        notes.append(f"Only the cache has these, as Yahoo has dropped them: {by_reason(dropped)}.")
    impossible = (prices <= 0) | np.isinf(prices)
    if counts := {name: counted(n, "day") for name, n in impossible.sum().items() if n}:
        notes.append(f"Yahoo's prices of zero or less count as missing: {by_reason(counts)}.")
    return prices.mask(impossible), tuple(notes)
