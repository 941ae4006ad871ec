"""Questions to Yahoo through yfinance, with its failures sorted into three kinds."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import sleep
from typing import Any, TypeVar

import pandas as pd
import yfinance as yf
from yfinance.data import YfData
from yfinance.exceptions import YFPricesMissingError, YFRateLimitError

from fairfolio.data.validation import calendar_days
from fairfolio.data.yahoo.days import ONE_DAY, Span
from fairfolio.data.yahoo.errors import NO_PRICES, NoData, Outage, TickerFailure

# Seconds to wait before each further try.
RATE_LIMIT_PAUSES: tuple[float, ...] = (2, 8, 30, 60, 120)
ERROR_PAUSES: tuple[float, ...] = (1, 4)
# Yahoo always has prices for this ticker, so a failure on it is Yahoo's or the network's.
REFERENCE_TICKER = "SPY"

_LONGEST_REASON = 120
_log = logging.getLogger("fairfolio")
_Answer = TypeVar("_Answer")


def default_session() -> Any:
    """Return the HTTP session for callers that give none. None lets yfinance make its own."""
    return None


class YahooClient:
    """Asks for one ticker at a time, and waits and tries again where that can help."""

    def __init__(self, session: Any = None) -> None:
        self._session = default_session() if session is None else session
        self._reached = False

    def closes(self, ticker: str, span: Span) -> pd.Series:
        """Return the adjusted closes in ``span``, by the exchange's calendar date."""
        # The bounds are read as UTC, so they are widened to hold any exchange's day.
        bounds = {"start": span.first - ONE_DAY, "end": span.last + 2 * ONE_DAY}
        return self._ask(lambda: self._history(ticker, **bounds)).loc[span.first : span.last]

    def sector(self, ticker: str) -> str:
        """Return Yahoo's name for a ticker's sector, or an empty string if it has none."""
        if "&" in ticker:  # yfinance would paste it into a query string.
            return ""
        try:
            return self._ask(lambda: self._profile_sector(ticker))
        except NoData:
            return ""

    def _ask(self, question: Callable[[], _Answer]) -> _Answer:
        if not self._reached:
            self._confirm_service(pauses=())
        try:
            return _with_retries(question, ERROR_PAUSES)
        except (NoData, TickerFailure):
            # In an outage Yahoo may call every symbol delisted.
            self._confirm_service(ERROR_PAUSES)
            raise

    def _confirm_service(self, pauses: tuple[float, ...]) -> None:
        try:
            _with_retries(lambda: self._history(REFERENCE_TICKER, period="5d"), pauses)
        except NoData as error:
            raise Outage(f"it has no prices even for {REFERENCE_TICKER}") from error
        except TickerFailure as error:
            raise Outage(str(error)) from error
        self._reached = True

    def _history(self, ticker: str, **dates: Any) -> pd.Series:
        stock = yf.Ticker(ticker, session=self._session)
        # Spares a request for the time zone, which reports every error as "possibly delisted".
        # The rows still come in the exchange's zone.
        stock._tz = "UTC"
        try:
            bars = stock.history(interval="1d", auto_adjust=False, actions=False, **dates)
        except YFPricesMissingError as error:
            words = error.yahoo_reason or ""
            if words.startswith("No data found"):
                raise NoData(_one_line(words)) from error
            known_symbol = "instrumentType" in stock.get_history_metadata()
            if known_symbol or words.startswith("Data doesn't exist"):
                raise NoData(NO_PRICES) from error
            raise TickerFailure(_one_line(words) or "an empty reply") from error
        closes = pd.Series(bars["Adj Close"].to_numpy(float), calendar_days(bars.index)).dropna()
        if closes.empty:
            raise NoData(NO_PRICES)
        return closes[~closes.index.duplicated()]

    def _profile_sector(self, ticker: str) -> str:
        stock = yf.Ticker(ticker, session=self._session)
        try:
            profile = stock.info
        except Exception as error:
            if _status(error) == 404:
                raise NoData from error
            # The last of its requests is for a ratio that we do not need.
            profile = stock.info
            if not profile:
                raise
        # Each part of a company's profile has this key; a bare quote does not.
        if not profile.get("sector") and "maxAge" not in profile:
            raise TickerFailure("an empty reply")
        return str(profile.get("sector") or "")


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
