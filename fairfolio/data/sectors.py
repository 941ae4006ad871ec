"""One spelling for each sector, and sectors by date.

A sector history has rows of ``ticker``, ``sector``, ``start`` and ``end``, the first day out.
"""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache

import numpy as np
import pandas as pd

from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import days_or_none
from fairfolio.errors import InputError
from fairfolio.paths import bundled
from fairfolio.phrases import listed, option, quoted
from fairfolio.storage.folders import plain_text

_GICS_CODES = {
    "10": "Energy", "15": "Materials", "20": "Industrials", "25": "Consumer Discretionary",
    "30": "Consumer Staples", "35": "Health Care", "40": "Financials",
    "45": "Information Technology", "50": "Communication Services", "55": "Utilities",
    "60": "Real Estate",
}  # fmt: skip
_ONLY_YAHOO = ("Consumer Cyclical", "Consumer Defensive", "Financial Services", "Basic Materials")

_COLUMNS = ["ticker", "sector", "start", "end"]
_EVER = np.iinfo(np.int64).max // 2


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
            advice = (
                f"Choose from: {listed(sorted(known), 20)}."
                if known
                else f"Pass {option('sectors')}."
            )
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


def checked_history(history: pd.DataFrame) -> pd.DataFrame:
    """Return sorted spells, with those of one sector joined where they touch."""
    if not isinstance(history, pd.DataFrame) or set(_COLUMNS) - set(history):
        raise InputError("Dated sectors need the columns ticker, sector, start and end.")
    starts, ends = (days_or_none(history[x]).to_numpy("M8[D]") for x in ("start", "end"))
    spells = zip(
        map(canonical_ticker, history["ticker"]),
        np.where(np.isnat(starts), -_EVER, starts.view(np.int64)).tolist(),
        np.where(np.isnat(ends), _EVER, ends.view(np.int64)).tolist(),
        map(str, history["sector"]),
        strict=True,
    )
    rows: list[list] = []
    for ticker, start, end, sector in sorted(spells):
        if end < start:
            raise InputError(
                f"The sector of {ticker} ends on {_day(end)}, before it starts on {_day(start)}. "
                "Correct one of the dates."
            )
        last = rows[-1] if rows and rows[-1][0] == ticker else None
        if last and last[1] == sector and start <= last[3] + 1:
            last[3] = max(last[3], end)
        elif last and start < min(last[3], end):
            when = "at once" if start == -_EVER else f"on {_day(start)}"
            raise InputError(
                f"{ticker} is in both {quoted(last[1])} and {quoted(sector)} {when}. End one "
                "sector on the day that the next starts."
            )
        elif start < end:
            if last and start == last[3] + 1:  # Some vendors give the last day in as the end.
                last[3] = start
            rows.append([ticker, sector, start, end])
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"ticker": "str", "sector": "str"})
    return table.assign(**{x: np.array([*map(_day, table[x])], "M8[us]") for x in ("start", "end")})


def history_of(codes: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return the spells in a table of dates by stocks that holds positions in ``names``.

    A stock's first sector holds from the beginning, and each until the next.
    """
    rows = []
    for ticker, column in zip(codes.columns, codes.to_numpy().T, strict=True):
        known = np.flatnonzero(~np.isnan(column))
        turns = known[np.flatnonzero(np.diff(column[known], prepend=-1))]
        edges = [None, *codes.index[turns[1:]], None]
        rows += [
            (ticker, names[int(column[row])], *edges[at : at + 2]) for at, row in enumerate(turns)
        ]
    return checked_history(pd.DataFrame(rows, columns=_COLUMNS))


def latest_sectors(history: pd.DataFrame) -> pd.Series:
    """Return each stock's last sector."""
    return history.drop_duplicates("ticker", keep="last").set_index("ticker")["sector"]


def history_for(sectors: pd.Series, history: pd.DataFrame) -> pd.DataFrame:
    """Keep the stocks whose last sector is that in ``sectors``, spelled as they are there."""
    latest = latest_sectors(history).to_dict()
    names = {
        canonical_ticker(ticker): ticker
        for ticker, sector in sectors.items()
        if latest.get(canonical_ticker(ticker)) == sector
    }
    kept = history[history["ticker"].isin(list(names))].reset_index(drop=True)
    return kept.assign(ticker=kept["ticker"].map(names).astype("str"))


def sector_codes(
    sectors: pd.Series, history: pd.DataFrame | None, dates: pd.DatetimeIndex
) -> tuple[np.ndarray, pd.Index]:
    """Return each sector's number by date and stock, or −1 for none, and the sectors."""
    codes, names = pd.factorize(sectors)
    if history is None:
        return np.broadcast_to(codes, (len(dates), len(codes))), names
    names = names.append(pd.Index(history["sector"])).unique()
    table = np.tile(codes.astype(np.int32), (len(dates), 1))
    columns, days = sectors.index.get_indexer(history["ticker"]), dates.to_numpy("M8[us]")
    table[:, columns] = -1
    firsts = np.where(history["start"].isna(), 0, days.searchsorted(history["start"].to_numpy()))
    stops = days.searchsorted(history["end"].to_numpy())  # NaT sorts last.
    for first, stop, column, code in zip(
        firsts, stops, columns, names.get_indexer(history["sector"]), strict=True
    ):
        table[first:stop, column] = code
    return table, names


def _day(number: int) -> np.datetime64:
    return np.datetime64("NaT", "D") if abs(number) == _EVER else np.datetime64(number, "D")
