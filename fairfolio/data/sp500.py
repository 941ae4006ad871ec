"""The S&P 500 by date, with GICS sectors: the one place that reads pitindex.

pitindex names a member by its ticker of the day (FB until June 2022), but vendors file a
company's whole history under its newest one (META). So renames are followed here.
"""

import csv
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import resources
from typing import NamedTuple

import pandas as pd

_RENAME = re.compile(r"rename → ([A-Z.]+)")
# Renames that pitindex records as one company leaving and another joining on the same day.
_UNMARKED_RENAMES = {"ARNC": "HWM", "DISCA": "WBD", "DWDP": "DD", "PX": "LIN"}
# SW carries Smurfit Kappa's earlier prices, not WestRock's.
_NOT_RENAMED = {"WRK"}
# Tickers that a member used for a while, and that pitindex skips.
_INTERIM_TICKERS = {"FISV": ["FI"], "GEN": ["NLOK"]}
# Companies that pitindex lists for some years under both their older and their newer ticker.
_LISTED_TWICE = {"KORS": "CPRI"}


@dataclass
class _Spell:
    """One stay in the index. ``tickers`` runs from the newest to the oldest."""

    tickers: list[str]
    start: date
    end: date | None = None

    def ticker_among(self, known: set[str]) -> str:
        return next((ticker for ticker in self.tickers if ticker in known), self.tickers[0])


class _History(NamedTuple):
    spells: list[_Spell]
    sectors: dict[str, str]
    first_date: date
    list_date: date


def sp500_membership(tickers: Iterable[str] = ()) -> pd.DataFrame:
    """Return every stay of a company in the S&P 500.

    Parameters
    ----------
    tickers
        The tickers of a price table. A company is listed under its newest ticker, unless only
        an older one is among these.

    Returns
    -------
    DataFrame
        ``ticker``, ``start`` and ``end``: the first day out, or NaT for a member on
        :func:`sp500_list_date`. No stay starts before :func:`sp500_first_date`.
    """
    known = set(tickers)
    spells = _history().spells
    table = pd.DataFrame(
        {
            "ticker": [spell.ticker_among(known) for spell in spells],
            "start": pd.to_datetime([spell.start for spell in spells]).as_unit("ns"),
            "end": pd.to_datetime([spell.end for spell in spells]).as_unit("ns"),
        }
    )
    return table.sort_values(["ticker", "start"], ignore_index=True)


def sp500_sectors(tickers: Iterable[str] = ()) -> pd.Series:
    """Return the GICS sector of each member on :func:`sp500_list_date`. Former members have none.

    ``tickers`` chooses between a company's tickers, as in :func:`sp500_membership`.
    """
    known = set(tickers)
    history = _history()
    sectors = {
        spell.ticker_among(known): history.sectors[spell.tickers[0]]
        for spell in history.spells
        if spell.end is None and spell.tickers[0] in history.sectors
    }
    return pd.Series(sectors, name="sector").rename_axis("ticker").sort_index()


def sp500_renames() -> dict[str, str]:
    """Return the newest ticker for each older one that no other member has taken since."""
    return {older: spell.tickers[0] for spell in _history().spells for older in spell.tickers[1:]}


def sp500_first_date() -> pd.Timestamp:
    """Return the first day on which the members are known."""
    return pd.Timestamp(_history().first_date)


def sp500_list_date() -> pd.Timestamp:
    """Return the day on which the list was built. Later changes to the index are not in it."""
    return pd.Timestamp(_history().list_date)


@cache
def _history() -> _History:
    # The public functions give neither the renames nor the stays, only a roster a date.
    seed = _installed("sp500_seed.csv")
    first_date = date.fromisoformat(seed[0]["effective_date"])
    events = [
        (date.fromisoformat(row["date"]), row["action"] == "added", row["ticker"], row["reason"])
        for row in _installed("sp500_changes.csv")
    ]
    joined = {(day, ticker) for day, joins, ticker, _ in events if joins}
    founders = sorted({row["ticker"] for row in seed})
    members = {ticker: _Spell([ticker], first_date) for ticker in founders}
    spells = list(members.values())
    older_names = {newer: older for older, newer in _LISTED_TWICE.items()}
    for day, joins, ticker, reason in sorted(events):
        if joins and older_names.get(ticker) in members:
            members[ticker] = members.pop(older_names[ticker])
            members[ticker].tickers.insert(0, ticker)
        elif joins and ticker not in members:
            members[ticker] = _Spell([ticker], day)
            spells.append(members[ticker])
        elif not joins and ticker in members:
            spell, successor = members.pop(ticker), _successor(ticker, reason)
            if successor and (day, successor) in joined and successor not in members:
                spell.tickers.insert(0, successor)
                members[successor] = spell
            else:
                spell.end = day

    in_use = {spell.tickers[0] for spell in spells}
    for spell in spells:
        newest, *older = spell.tickers
        older = [name for name in _INTERIM_TICKERS.get(newest, []) + older if name not in in_use]
        spell.tickers = [_with_dash(ticker) for ticker in (newest, *older)]
    current = _installed("sp500_current.csv")
    sectors = {_with_dash(x["ticker"]): x["gics_sector"] for x in current if x["gics_sector"]}
    list_date = date.fromisoformat(json.loads(_installed_text("build_metadata.json"))["end_date"])
    return _History(spells, sectors, first_date, list_date)


def _installed(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(_installed_text(name).splitlines(keepends=True)))


def _installed_text(name: str) -> str:
    """Read the package's own file. Its loader would prefer a user's cache, however old."""
    return (resources.files("pitindex.data") / name).read_text(encoding="utf-8")


def _successor(ticker: str, reason: str) -> str | None:
    if ticker in _NOT_RENAMED:
        return None
    rename = _RENAME.match(reason)
    return rename[1] if rename else _UNMARKED_RENAMES.get(ticker)


def _with_dash(ticker: str) -> str:
    return ticker.replace(".", "-")
