"""Which tickers may be sent to Yahoo, how often, and the three ways in which a request fails.

This stands apart from the client so that a run from the cache need not import yfinance.
"""

import re
from time import monotonic, sleep

from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import quoted

# yfinance pastes the symbol into an address, so nothing may end or leave its path segment.
_SYMBOL = re.compile(r"\^?[A-Z0-9]+(?:[-.=&][A-Z0-9]+)*")
_LONGEST = 24
# yfinance would swap an ISIN for the first hit of a search.
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")

SECONDS_BETWEEN_REQUESTS = 0.25


def yahoo_symbol(ticker: str) -> str:
    """Return a ticker as Yahoo spells it, or refuse what cannot be one."""
    symbol = canonical_ticker(ticker)
    if len(symbol) > _LONGEST or not _SYMBOL.fullmatch(symbol) or _ISIN.fullmatch(symbol):
        raise InputError(
            f"{quoted(ticker)} is not a Yahoo ticker, such as MSFT, BRK-B or BP.L. "
            "Correct it or leave it out."
        )
    return symbol


class RateLimiter:
    """Spaces out requests, since Yahoo shuts out a client that asks in bursts."""

    def __init__(self) -> None:
        self._next = monotonic()

    def wait(self) -> None:
        if (rest := self._next - monotonic()) > 0:
            sleep(rest)
        self._next = monotonic() + SECONDS_BETWEEN_REQUESTS


class NoData(Exception):
    """Yahoo works, and says that it has nothing. Only this may be cached."""


class TickerFailure(Exception):
    """Yahoo works, but gave no usable answer for this ticker."""


class Outage(Exception):
    """Yahoo cannot be reached, or answers for no ticker."""


NO_PRICES = "no prices on these dates"
