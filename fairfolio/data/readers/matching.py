"""Finding the stocks that a table of sectors or of membership means by its keys."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from fairfolio.data.tickers import canonical_ticker
from fairfolio.phrases import column_option, listed

_SHARE_CLASS = re.compile(r"([A-Z]{1,6})[-/_ ]([A-Z])((?:\.[A-Z]+)?)")
_DOTTED_CLASS = re.compile(r"([A-Z]{1,6})\.([A-Z])")
_PADDED = re.compile(r"^0+(?=\d)|(?<=\d)\.0$")


class Holder(NamedTuple):
    """A stock that had a ticker or an identifier from one day to another, counted from 1970."""

    stock: str
    first: int = 0
    last: int = 0
    permanent: bool = False


class Stocks:
    """The stocks of a price table, with every ticker and identifier that they have had."""

    def __init__(
        self, names: Iterable[str] = (), holders: Mapping[str, list[Holder]] | None = None
    ) -> None:
        self.names = list(names)
        self._holders = {canonical_ticker(name): [Holder(name)] for name in self.names}
        self._holders |= holders or {}

    def score(self, keys: Iterable[str]) -> tuple[int, bool]:
        """Return how many stocks some keys find, and whether by permanent identifiers."""
        holders = [holder for found in self._match(keys).values() for holder in found]
        return len({holder.stock for holder in holders}), any(h.permanent for h in holders)

    def join(self, spells: pd.DataFrame, table: str, notes: list[str]) -> pd.DataFrame:
        """Return rows of ``ticker``, ``start`` and ``end`` under the names of their stocks.

        A row whose ticker has passed from one stock to another is split on that day. A row that
        finds no stock stays as it is.
        """
        matches = self._noted(spells["ticker"].unique(), table, notes)
        turns = pd.DataFrame(
            [(key, *turn) for key, holders in matches.items() for turn in _turns(holders)],
            columns=["ticker", "stock", "since", "until"],
        ).astype({"ticker": "str", "stock": "str", "since": "M8[us]", "until": "M8[us]"})
        rows = spells.astype({"ticker": "str"}).merge(turns, how="left", on="ticker")
        rows["ticker"] = rows["stock"].fillna(rows["ticker"])
        rows["start"] = rows[["start", "since"]].max(axis=1)
        rows["end"] = rows[["end", "until"]].min(axis=1)
        whole = rows["since"].isna() & rows["until"].isna()
        return rows.loc[whole | ~(rows["end"] <= rows["start"]), spells.columns]

    def labels(self, by_key: Mapping[str, str], table: str, notes: list[str]) -> dict[str, str]:
        """Return each stock's label, by its name, its identifier or else its latest ticker."""
        matches = self._noted(by_key, table, notes)
        labels = {key: label for key, label in by_key.items() if key not in matches}
        claims = sorted(
            (holder.stock == key, holder.permanent, holder.last, holder.stock, key)
            for key, holders in matches.items()
            for holder in holders
        )
        return labels | {stock: by_key[key] for *_, stock, key in claims}

    def _noted(self, keys: Iterable[str], table: str, notes: list[str]) -> dict[str, list[Holder]]:
        keys = list(keys)
        matches = self._match(keys)
        if self.names and not matches:
            notes.append(nothing_matches(self.names, keys, table))
        loose = [
            f"{k} is {found[0].stock}" for k, found in matches.items() if k not in self._holders
        ]
        if loose:
            notes.append(f"Matched across spellings in {table}: {listed(loose)}.")
        shared = [
            key
            for key, holders in matches.items()
            if len({holder.stock for holder in holders}) > 1 and not holders[0].permanent
        ]
        if shared:
            notes.append(
                f"The rows of {table} for {listed(shared)} apply to each stock that has had that "
                "ticker. To tell them apart, key the table by permanent identifier."
            )
        return matches

    def _match(self, keys: Iterable[str]) -> dict[str, list[Holder]]:
        """Match exactly, and then across zeros and share classes where only one pair fits."""
        unique = dict.fromkeys(keys)
        matches = {key: self._holders[key] for key in unique if key in self._holders}
        for loosen in (_loose, _dotted):
            found = {holder.stock for holders in matches.values() for holder in holders}
            if len(found) == len(self.names) or len(matches) == len(unique):
                break
            ours, theirs = defaultdict(list), defaultdict(list)
            for alias, holders in self._holders.items():
                if any(holder.stock not in found for holder in holders):
                    ours[loosen(alias)].append(alias)
            for key in unique.keys() - matches.keys():
                theirs[loosen(key)].append(key)
            for form, (key, *more) in sorted(theirs.items()):
                if not more and len(ours.get(form, ())) == 1:
                    matches[key] = self._holders[ours[form][0]]
        return matches


def nothing_matches(stocks: Iterable[str], keys: Iterable[str], table: str) -> str:
    """Show a few names from each side of a join that finds nothing."""
    return (
        f"No ticker of the prices ({listed(stocks, 3)}) is in {table} ({listed(keys, 3)}). Spell "
        f"them alike, or name the columns to match with {column_option('ticker')} or "
        f"{column_option('id')}."
    )


def _loose(key: str) -> str:
    share_class = _SHARE_CLASS.fullmatch(key)
    return "".join(share_class.groups()) if share_class else _PADDED.sub("", key)


def _dotted(key: str) -> str:
    """MKC.V may be MKC-V. It is not taken for MKCV, since BP.L is not BPL."""
    return _DOTTED_CLASS.sub(r"\1-\2", key) if _DOTTED_CLASS.fullmatch(key) else key


def _turns(holders: list[Holder]) -> list[tuple[str, pd.Timestamp | None, pd.Timestamp | None]]:
    """Give each holder the time from when it took the key over until the next one did."""

    def day(number: int | None) -> pd.Timestamp | None:
        return None if number is None else pd.Timestamp(number, unit="D")

    spans: dict[str, tuple[int, int]] = {}
    for stock, first, last, _ in holders:
        known = spans.get(stock, (first, last))
        spans[stock] = min(known[0], first), max(known[1], last)
    return [
        (
            stock,
            day(first if any(end < first for _, end in spans.values()) else None),
            day(min((start for start, _ in spans.values() if start > last), default=None)),
        )
        for stock, (first, last) in spans.items()
    ]
