"""Which tickers may be sent to Yahoo."""

import re

from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import quoted

# yfinance pastes the symbol into an address, so nothing may end or leave its path segment.
_SYMBOL = re.compile(r"\^?[A-Z0-9]+(?:[-.=&][A-Z0-9]+)*")
_LONGEST = 24
# yfinance would swap an ISIN for the first hit of a search.
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")


def yahoo_symbol(ticker: str) -> str:
    """Return a ticker as Yahoo spells it, or refuse what cannot be one."""
    symbol = canonical_ticker(ticker)
    if len(symbol) > _LONGEST or not _SYMBOL.fullmatch(symbol) or _ISIN.fullmatch(symbol):
        raise InputError(
            f"{quoted(ticker)} is not a Yahoo ticker, such as MSFT, BRK-B or BP.L. "
            "Correct it or leave it out."
        )
    return symbol
