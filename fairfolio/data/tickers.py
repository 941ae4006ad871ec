"""One spelling for each ticker."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from fairfolio.storage.folders import plain_text

_US_SUFFIX = re.compile(r"\.US$|[ :]U[SNWQAFRPV](?: EQUITY)?$")
_US_PREFIX = re.compile(r"^(?:NYSE|NASDAQ|AMEX|NYSEARCA|XNYS|XNAS) ?: ?")
# After a dot, other letters name an exchange: BP.L is London, 7203.T is Tokyo, BMW.F is Frankfurt.
_SHARE_CLASS = re.compile(r"([A-Z]{1,5})(?:[._ ]([ABC])|/([A-Z]))")
# Polygon marks preferred shares, rights and warrants with a small letter: BCpC is not BCPC.
_SMALL_LETTER = re.compile(r"(?=.{3})([A-Z]{1,5})(p[A-Z]?|[rw])")


@lru_cache(maxsize=2**16, typed=True)
def canonical_ticker(text: str) -> str:
    """Return a ticker in upper case, with a US share class spelled as Yahoo spells it.

    Examples
    --------
    >>> [canonical_ticker(text) for text in ("brk.b", "BRK/B US Equity", "AAPL.US", "BP.L")]
    ['BRK-B', 'BRK-B', 'AAPL', 'BP.L']
    """
    text = str(text).replace("\0", "").strip()  # Fixed-width exports pad their text with NULs.
    if marked := _SMALL_LETTER.fullmatch(text):
        text = "-".join(marked.groups())
    ticker = " ".join(unicodedata.normalize("NFKC", plain_text(text)).upper().split())
    ticker = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b\ufeff]", "", ticker))
    ticker = _US_PREFIX.sub("", _US_SUFFIX.sub("", ticker))
    share_class = _SHARE_CLASS.fullmatch(ticker)
    return f"{share_class[1]}-{share_class[2] or share_class[3]}" if share_class else ticker


def canonical_tickers(texts: Iterable[str] | str) -> list[str]:
    """Return :func:`canonical_ticker` of one ticker or of several."""
    return [canonical_ticker(text) for text in ([texts] if isinstance(texts, str) else texts)]
