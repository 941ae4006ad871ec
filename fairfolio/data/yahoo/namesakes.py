"""Histories that belong to another company, which took over a former member's ticker."""

from collections.abc import Mapping

import pandas as pd

from fairfolio.data.yahoo import days
from fairfolio.data.yahoo.cache import Entry
from fairfolio.data.yahoo.days import Span

# Yahoo's codes for the markets over the counter, and for NYSE American.
_OVER_THE_COUNTER = {"PNK", "OQB", "OQX", "OEM", "OBB", "OGM", "OTC"}
_MINOR = {*_OVER_THE_COUNTER, "ASE"}
_PENNY, _PENNY_ON_A_MINOR_MARKET = 1.0, 5.0
_LEEWAY = pd.Timedelta(days=30)


def namesakes(entries: Mapping[str, Entry], stays: pd.DataFrame, span: Span) -> dict[str, str]:
    """Return the former members whose history cannot be theirs, and why.

    A sign counts only if most of the members lack it, so an index of funds or of penny stocks
    keeps its own. A present member holds its ticker, and is never doubted. Only the prices in
    ``span`` are looked at, so that what else is cached has no say.
    """
    by_ticker = dict(list(stays.groupby("ticker")))
    signs = {
        ticker: _signs(entry, by_ticker[ticker], span)
        for ticker, entry in entries.items()
        if ticker in by_ticker and not entry.closes.loc[span.first : span.last].empty
    }
    kinds = pd.Series([kind for found in signs.values() for kind in found]).value_counts()
    reasons = {}
    for ticker, found in signs.items():
        rare = [why for kind, why in found.items() if kinds[kind] <= len(signs) / 2]
        if rare and (by_ticker[ticker]["end"] <= days.now()).all():
            reasons[ticker] = rare[0]
    return reasons


def over_the_counter(entries: Mapping[str, Entry]) -> list[str]:
    """Return the tickers that Yahoo now lists over the counter."""
    return [ticker for ticker, entry in entries.items() if entry.exchange in _OVER_THE_COUNTER]


def unchecked(entries: Mapping[str, Entry], stays: pd.DataFrame, span: Span) -> list[str]:
    """Return the former members whose level is in doubt, as their plain closes were not kept."""
    return [
        ticker
        for ticker, own in stays.groupby("ticker")
        if ticker in entries and (own["end"] <= days.now()).all()
        if (closes := _as_member(entries[ticker], own, span)).quantile(0.9) < _PENNY
        if _plain(entries[ticker], closes) is None
    ]


def _as_member(entry: Entry, stays: pd.DataFrame, span: Span) -> pd.Series:
    closes = entry.closes.loc[span.first : span.last]
    dates = closes.index.to_numpy()[:, None]
    outside = (dates < stays["start"].to_numpy()) | (dates >= stays["end"].to_numpy())
    return closes[~outside.all(axis=1)]


def _plain(entry: Entry, closes: pd.Series) -> pd.Series | None:
    """Return the plain closes on the days of these adjusted ones, if the cache has them all."""
    if entry.plain is None or not closes.index.isin(entry.plain.index).all():
        return None
    return entry.plain[closes.index]


def _signs(entry: Entry, stays: pd.DataFrame, span: Span) -> dict[str, str]:
    closes, minor = _as_member(entry, stays, span), entry.exchange in _MINOR
    signs = {}
    if entry.instrument not in ("", "EQUITY"):
        signs["instrument"] = f"its type is {entry.instrument}"
    joined = stays["start"].max() if stays["start"].notna().any() else stays["end"].max()
    if entry.first_trade is not None and entry.first_trade > joined + _LEEWAY:
        signs["first trade"] = f"it first traded on {entry.first_trade:%Y-%m-%d}"
    # A member that failed may end as a penny stock, but was none for all of its time.
    # Later dividends can take a sound stock's adjusted closes below 1, so those show nothing.
    plain = _plain(entry, closes)
    if plain is not None and plain.quantile(0.9) < (_PENNY_ON_A_MINOR_MARKET if minor else _PENNY):
        signs["level"] = f"its prices as a member are about {plain.median():.2g}"
    elif (minor or not entry.exchange) and (closes.diff() == 0).mean() > 0.5:
        where = f"is on {entry.exchange} and " if minor else ""
        signs["stale"] = f"it {where}seldom traded as a member"
    return signs
