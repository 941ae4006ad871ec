"""The ticker in the name of a file that holds one stock."""

import re
from pathlib import PurePath

from fairfolio.data.files.sources import PACKED_SUFFIXES, TABLE_SUFFIXES

_WORD = (
    r"historical|history|data|daily|adjusted|prices?|quotes|stock|export|eod|1d"
    r"|\d{4}-\d\d-\d\d(?:[ _-]to)?|(?:19|20)\d\d(?:\d{4})?|\(\d+\)"
)
_AFTER = re.compile(rf"(?i)(?:[ _-]+(?:{_WORD})+)+$|_us_d$|(?<=\w\w)_d$")
_BEFORE = re.compile(rf"(?i)^(?:(?:{_WORD})+[ _-]+)+")


def ticker_in(path: PurePath) -> str:
    """Return AAPL for AAPL.csv, "AAPL Historical Data.csv" or ticker=AAPL/part-0.parquet."""
    for folder in reversed(path.parts[:-1]):
        if partition := re.fullmatch(r"(?i)(?:ticker|symbol)=(.+)", folder):
            return partition[1]
    stem = path.name
    for suffix in (*PACKED_SUFFIXES, *TABLE_SUFFIXES):
        if stem.lower().endswith(suffix):
            stem = stem[: -len(suffix)]
    return _AFTER.sub("", _BEFORE.sub("", stem)) or stem
