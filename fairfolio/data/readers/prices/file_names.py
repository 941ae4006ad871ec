"""The ticker in the name of a file that holds one stock."""

import re
import unicodedata
from collections import Counter
from pathlib import PurePath

from fairfolio.data.readers.sources import PACKED_SUFFIXES, TABLE_SUFFIXES

_WORD = (
    r"historical|history|data|daily|weekly|monthly|dados|datos|históricos|adjusted|prices?|quotes|stock|export|eod|1d|copy"
    r"|\d{4}-\d\d-\d\d(?:[ _-]to)?|(?:19|20)\d\d(?:\d{4}){0,2}|\(\d+\)"
)
_AFTER = re.compile(rf"(?i)(?:[ ,_-]+(?:{_WORD})+|_[MHDW]\d\d?(?![^_]))+$|_us_d$|(?<=\w\w)_d$")
_BEFORE = re.compile(rf"(?i)^(?:(?:{_WORD})+[ _-]+)+")
# As MarketWatch, Macrotrends and TradingView name their downloads.
_VENDOR = re.compile(
    r"^(?:Download Data - STOCK_US_X\w{3}|MacroTrends_Data_Download|BATS|NASDAQ|NYSE)_"
)


def tickers_in(paths: list[PurePath]) -> list[str]:
    """Return each file's ticker, without the words that stand in all the names in any language."""
    namesakes = Counter(path.name for path in paths)
    tickers = [_ticker_in(path, namesakes[path.name] > 1) for path in paths]
    words = [re.split("[ _]+", ticker) for ticker in tickers]
    counts = Counter(word for each in words if len(each) > 1 for word in set(each))
    # A short word or one in capitals may name an exchange, as in "BP LN Equity".
    common = {
        word
        for word, count in counts.items()
        if count > max(len(paths) / 2, 1) and word.casefold() != "equity"
        if not word.isascii() or (len(word) > 2 and not word.isupper())
    }
    return [
        " ".join(word for word in each if word not in common) or ticker
        if common.intersection(each)
        else ticker
        for ticker, each in zip(tickers, words, strict=True)
    ]


def _ticker_in(path: PurePath, name_is_shared: bool) -> str:
    """Return AAPL for AAPL.csv, "AAPL Historical Data.csv" or ticker=AAPL/part-0.parquet.

    AAPL/prices.csv gives it too, if other folders hold a file of that name.
    """
    for folder in reversed(path.parts[:-1]):
        if partition := re.fullmatch(r"(?i)(?:ticker|symbol)=(.+)", folder):
            return partition[1]
    stem = unicodedata.normalize("NFC", path.name)
    for suffix in (*PACKED_SUFFIXES, *TABLE_SUFFIXES):
        if stem.lower().endswith(suffix):
            stem = stem[: -len(suffix)]
    ticker = _AFTER.sub("", _BEFORE.sub("", _VENDOR.sub("", stem))) or stem
    if not (ticker.isalpha() and re.fullmatch(rf"(?i)(?:{_WORD})+", ticker)):
        return ticker
    if name_is_shared and not ticker.isupper():
        return path.parent.name
    # The ticker was taken for one of the words around it, as 2010 is in 2010_daily.
    return _AFTER.sub("", stem) or stem
