"""One spelling for each sector."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache

from fairfolio.errors import InputError
from fairfolio.paths import bundled
from fairfolio.phrases import listed, quoted
from fairfolio.storage.folders import plain_text

_GICS_CODES = {
    "10": "Energy", "15": "Materials", "20": "Industrials", "25": "Consumer Discretionary",
    "30": "Consumer Staples", "35": "Health Care", "40": "Financials",
    "45": "Information Technology", "50": "Communication Services", "55": "Utilities",
    "60": "Real Estate",
}  # fmt: skip
_ONLY_YAHOO = ("Consumer Cyclical", "Consumer Defensive", "Financial Services", "Basic Materials")


def canonical_sector(text: str) -> str:
    """Return the GICS name for any usual spelling of a sector, and any other name unchanged.

    Examples
    --------
    >>> [canonical_sector(text) for text in ("healthcare", "Consumer Cyclical", "Shipping")]
    ['Health Care', 'Consumer Discretionary', 'Shipping']
    """
    text = str(text).replace("\0", "").strip()
    name = " ".join(unicodedata.normalize("NFKC", plain_text(text)).split())
    return _gics_by_spelling().get(_fold(name), name)


def sector_key(text: str) -> str:
    """Return a key that is equal for two spellings of one sector."""
    return canonical_sector(text).casefold()


def chosen_sector_keys(names: Iterable[str] | str, known: Collection[str]) -> frozenset[str]:
    """Return the keys of the sectors that a user has named, or refuse one that is not ``known``."""
    chosen = {sector_key(name): name for name in ([names] if isinstance(names, str) else names)}
    for key, name in chosen.items():
        if key not in map(sector_key, known):
            advice = f"Choose from: {listed(sorted(known), 20)}." if known else "Pass --sectors."
            raise InputError(f"No stock is in the sector {quoted(name)}. {advice}")
    return frozenset(chosen)


def gics_sector_of(code: str) -> str:
    """Return the sector of a GICS code of two to eight digits, or an empty string."""
    match = re.fullmatch(r"(\d\d)(?:[1-9][05](?:[1-9]\d){0,2})?(?:\.0)?", code)
    return _GICS_CODES.get(match[1], "") if match else ""


def gics_sectors() -> list[str]:
    """Return the names of the eleven GICS sectors."""
    return sorted(set(_gics_by_spelling().values()))


def sector_scheme(names: Iterable[str]) -> str:
    """Tell from their spelling whether sector names are "GICS", "Yahoo" or "custom"."""
    spellings = {_fold(str(name)) for name in names}
    if not spellings <= _gics_by_spelling().keys():
        return "custom"
    return "Yahoo" if spellings & {_fold(name) for name in _ONLY_YAHOO} else "GICS"


def _fold(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


@cache
def _gics_by_spelling() -> dict[str, str]:
    with (bundled("data") / "sector_names.csv").open(encoding="utf-8", newline="") as table:
        return {_fold(row["spelling"]): row["sector"] for row in csv.DictReader(table)}
