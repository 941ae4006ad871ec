"""Requests to Yahoo through yfinance, with its failures sorted into three kinds."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from time import sleep
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

import pandas as pd
import yfinance as yf
from yfinance.data import YfData
from yfinance.exceptions import YFPricesMissingError, YFRateLimitError

from fairfolio.data.validation import calendar_day, calendar_days
from fairfolio.data.yahoo.days import ONE_DAY, Span
from fairfolio.data.yahoo.protocol import NO_PRICES, NoData, Outage, RateLimiter, TickerFailure

# Seconds to wait before each further try.
RATE_LIMIT_PAUSES: tuple[float, ...] = (2, 8, 30, 60, 120)
ERROR_PAUSES: tuple[float, ...] = (1, 4)
# Yahoo always has prices for this ticker, so a failure on it is Yahoo's or the network's.
REFERENCE_TICKER = "SPY"

_PROFILE = "https://query2.finance.yahoo.com/v10/finance/quoteSummary"
_LONGEST_REASON = 120
_log = logging.getLogger("fairfolio")
_Answer = TypeVar("_Answer")


def default_session() -> Any:
    """Return the HTTP session for callers that give none. None lets yfinance make its own."""
    return None


class Bars(NamedTuple):
    """A ticker's adjusted closes, the days with a null, its listing and its plain closes."""

    closes: pd.Series
    nulls: list[pd.Timestamp]
    listing: dict[str, Any]
    plain: pd.Series


class YahooClient:
    """Asks for one ticker at a time, and waits and tries again where that can help.

    In an outage Yahoo may call every symbol delisted. ``unconfirmed`` counts such answers since
    the last good one, and none of them may be stored until it is 0 again.
    """

    def __init__(self, session: Any = None) -> None:
        self._session = default_session() if session is None else session
        self._reached, self._limiter = False, RateLimiter()
        self.unconfirmed = 0

    def bars(self, ticker: str, span: Span) -> Bars:
        """Return the adjusted closes in ``span``, by the exchange's calendar date."""
        # The bounds are read as UTC, so they are widened to hold any exchange's day.
        bounds = {"start": span.first - ONE_DAY, "end": span.last + 2 * ONE_DAY}
        bars = self._ask(lambda: self._history(ticker, **bounds))
        return bars._replace(closes=bars.closes.loc[span.first : span.last])

    def sector(self, ticker: str) -> str:
        """Return Yahoo's name for a ticker's sector, or an empty string if it has none."""
        try:
            return self._ask(lambda: self._profile_sector(ticker))
        except NoData:
            return ""

    def confirm(self) -> None:
        """Raise `Outage` unless Yahoo has prices for some ticker now."""
        self._confirm_service(ERROR_PAUSES)

    def _ask(self, question: Callable[[], _Answer]) -> _Answer:
        if not self._reached:
            self._confirm_service(pauses=())
        try:
            answer = _with_retries(question, ERROR_PAUSES)
        except NoData:
            self.unconfirmed += 1
            raise
        except TickerFailure:
            self.confirm()
            raise
        self.unconfirmed = 0
        return answer

    def _confirm_service(self, pauses: tuple[float, ...]) -> None:
        try:
            _with_retries(lambda: self._history(REFERENCE_TICKER, period="5d"), pauses)
        except NoData as error:
            raise Outage(f"it has no prices even for {REFERENCE_TICKER}") from error
        except TickerFailure as error:
            raise Outage(str(error)) from error
        self._reached, self.unconfirmed = True, 0

    def _history(self, ticker: str, **dates: Any) -> Bars:
        self._limiter.wait()
        stock = yf.Ticker(ticker, session=self._session)
        # Spares a request for the time zone, which reports every error as "possibly delisted".
        # The rows still come in the exchange's zone.
        stock._tz = "UTC"
        try:
            bars = stock.history(
                interval="1d", auto_adjust=False, actions=False, keepna=True, **dates
            )
        except YFPricesMissingError as error:
            words = error.yahoo_reason or ""
            if words.startswith("No data found"):
                raise NoData(_one_line(words)) from error
            known_symbol = "instrumentType" in stock.get_history_metadata()
            if known_symbol or words.startswith("Data doesn't exist"):
                raise NoData(NO_PRICES) from error
            raise TickerFailure(_one_line(words) or "an empty reply") from error
        closes = pd.Series(bars["Adj Close"].to_numpy(float), calendar_days(bars.index))
        if closes.isna().all():
            raise NoData(NO_PRICES)
        nulls, closes, facts = (
            closes.index[closes.isna()],
            closes.dropna(),
            stock.get_history_metadata(),
        )
        first_trade = facts.get("firstTradeDate")
        if isinstance(first_trade, int):
            first_trade = pd.Timestamp(first_trade, unit="s")
        listing = {
            "exchange": _one_line(str(facts.get("exchangeName") or "")),
            "instrument": _one_line(str(facts.get("instrumentType") or "")),
            "first_trade": calendar_day(first_trade) if isinstance(first_trade, date) else None,
        }
        plain = pd.Series(bars["Close"].to_numpy(float), calendar_days(bars.index)).dropna()
        closes, plain = (each[~each.index.duplicated()] for each in (closes, plain))
        return Bars(closes, list(nulls), listing, plain)

    def _profile_sector(self, ticker: str) -> str:
        self._limiter.wait()
        # Ticker.info would make three requests for this one field.
        try:
            reply = YfData(session=self._session).get_raw_json(
                f"{_PROFILE}/{quote(ticker)}", params={"modules": "assetProfile"}
            )
        except Exception as error:
            if _status(error) == 404:
                raise NoData from error
            raise
        if not (results := reply["quoteSummary"]["result"]):
            raise TickerFailure("an empty reply")
        return str(results[0].get("assetProfile", {}).get("sector") or "")


def _with_retries(question: Callable[[], _Answer], pauses: tuple[float, ...]) -> _Answer:
    after_error, after_limit = iter(pauses), iter(RATE_LIMIT_PAUSES)
    while True:
        try:
            with _strict_yfinance():
                return question()
        except NoData:
            raise
        except YFRateLimitError as error:
            if (pause := next(after_limit, None)) is None:
                raise Outage("too many requests, HTTP 429") from error
            _log.warning("Yahoo is limiting requests. Waiting %g s.", pause)
        # A reply that yfinance does not expect can surface as any exception.
        except Exception as error:
            if (pause := next(after_error, None)) is None:
                raise TickerFailure(_reason(error)) from error
        sleep(pause)


@contextmanager
def _strict_yfinance() -> Iterator[None]:
    """Make yfinance raise its errors, not log them, and forget the replies that it has kept."""
    logger = logging.getLogger("yfinance")
    hidden, level = yf.config.debug.hide_exceptions, logger.level
    YfData.cache_get.cache_clear()
    yf.config.debug.hide_exceptions = False
    if level == logging.NOTSET:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        yf.config.debug.hide_exceptions = hidden
        logger.setLevel(level)


def _status(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def _reason(error: Exception) -> str:
    """Return a few words. A network error's own text may hold an address or a proxy's password."""
    if isinstance(error, TickerFailure):
        return str(error)
    if (status := _status(error) or 0) >= 400:
        return f"HTTP {status}"
    if isinstance(error, OSError) and not isinstance(error, ValueError):
        return f"no connection: {type(error).__name__}"
    if isinstance(error, yf.exceptions.YFException):
        return _one_line(str(error).strip("* "))
    return f"an unreadable reply: {type(error).__name__}"


def _one_line(text: str) -> str:
    return re.sub(r"[^ -~]+", " ", text).strip()[:_LONGEST_REASON]
