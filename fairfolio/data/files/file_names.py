"""The ticker in the name of a file that holds one stock."""

import re
from pathlib import PurePath

from fairfolio.data.files.sources import PACKED_SUFFIXES, TABLE_SUFFIXES

_WORD = (
    r"historical|history|data|daily|adjusted|prices?|quotes|stock|export|eod|1d|copy"
    r"|\d{4}-\d\d-\d\d(?:[ _-]to)?|(?:19|20)\d\d(?:\d{4})?|\(\d+\)"
)
_AFTER = re.compile(rf"(?i)(?:[ ,_-]+(?:{_WORD})+)+$|_us_d$|(?<=\w\w)_d$")
_BEFORE = re.compile(rf"(?i)^(?:(?:{_WORD})+[ _-]+)+")
# As MarketWatch, Macrotrends and TradingView name their downloads.
_VENDOR = re.compile(
    r"^(?:Download Data - STOCK_US_X\w{3}|MacroTrends_Data_Download|BATS|NASDAQ|NYSE)_"
)


def ticker_in(path: PurePath, name_is_shared: bool = False) -> str:
    """Return AAPL for AAPL.csv, "AAPL Historical Data.csv" or ticker=AAPL/part-0.parquet.

    AAPL/prices.csv gives it too, if other folders hold a file of that name.
    """
    for folder in reversed(path.parts[:-1]):
        if partition := re.fullmatch(r"(?i)(?:ticker|symbol)=(.+)", folder):
            return partition[1]
    stem = path.name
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
