"""Which labels are one stock, and what each stock is called.

A stock is its permanent identifier where the file has one, and is named by its latest ticker.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from fairfolio.data.readers.matching import Holder, Stocks
from fairfolio.data.readers.prices.blocks import Label, ValueBlock
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, listed

# A stock that moves to another exchange trades on within these bounds.
_LONGEST_PAUSE_DAYS, _LARGEST_MOVE = 10, 1.25
_VALUES = ("adjusted", "close", "return")

_Spans = dict[Label, tuple[int, int]]


def identify(
    blocks: list[ValueBlock], share_series: Collection[str], source: str, notes: list[str]
) -> tuple[list[ValueBlock], Stocks | None]:
    """Return the blocks with a stock's name for each label, and the stocks' other names."""
    if not any(label.ids or label.listings for block in blocks for label in block.labels[:1]):
        return blocks, None
    blocks = _without_other_series(blocks, share_series, source, notes)
    spans = _spans(blocks)
    stocks = list(_stocks(blocks, spans, source, notes))
    names = _names(stocks, spans)
    holders: dict[str, list[Holder]] = defaultdict(list)
    name_of, renamed = {}, []
    for name, labels in zip(names, stocks, strict=True):
        for label in labels:
            name_of[label] = name
            for alias in {label.id, *label.ids[:1], label.ticker} - {""}:
                holders[alias].append(Holder(name, *spans[label], alias != label.ticker))
        tickers = list(dict.fromkeys(label.ticker for label in labels if label.ticker))
        if earlier := [ticker for ticker in tickers if ticker != _ticker(labels)]:
            renamed.append(f"{name} (was {', '.join(earlier)})")
    if renamed:
        notes.append(f"{source}: a renamed stock has its latest ticker: {listed(sorted(renamed))}.")
    if shared := sorted(n for n, labels in zip(names, stocks, strict=True) if n != _ticker(labels)):
        notes.append(
            f"{source}: stocks that share a ticker are kept apart as {listed(shared)}. To make "
            f"each ticker one stock, pass {column_option('id', 'none')}."
        )
    named = [
        replace(block, labels=[Label(name_of.get(label, str(label))) for label in block.labels])
        for block in blocks
    ]
    return named, Stocks(names, holders)


def _without_other_series(
    blocks: list[ValueBlock], share_series: Collection[str], source: str, notes: list[str]
) -> list[ValueBlock]:
    """Leave out the bonds and warrants that an exchange lists under a share's symbol."""
    labels = {label for block in blocks for label in block.labels if label.listings}
    ordinary = next(iter(share_series))
    at = next((x.listings.index(ordinary) for x in labels if ordinary in x.listings), None)
    if at is None:
        return blocks
    others = {x for x in labels if x.listings[at:] and x.listings[at] not in share_series}
    if series := sorted({label.listings[at] for label in others if str(label)} - {""}):
        notes.append(f"{source}: left out series that are not ordinary shares: {listed(series)}.")
    # A share moves between the exchange's series for shares, and stays one stock.
    merged = {x: x._replace(listings=x.listings[:at] + x.listings[at + 1 :]) for x in labels}
    return [
        replace(
            block.without(np.array([label in others for label in block.labels], dtype=bool)),
            labels=[Label("") if x in others else merged.get(x, x) for x in block.labels],
        )
        for block in blocks
    ]


def _spans(blocks: list[ValueBlock]) -> _Spans:
    """Return the first and last day of each label."""
    spans: _Spans = {}
    previous = None
    for block in blocks:
        # Blocks that were parsed together mostly share their rows.
        if not len(block.days) or (
            previous and block.days is previous.days and block.owners is previous.owners
        ):
            continue
        previous = block
        owners, days = np.broadcast_arrays(block.owners, block.days.view(np.int64)[:, None])
        first = np.full(len(block.labels), np.iinfo(np.int64).max)
        last = -first
        np.minimum.at(first, owners.ravel(), days.ravel())
        np.maximum.at(last, owners.ravel(), days.ravel())
        for label, start, end in zip(block.labels, first.tolist(), last.tolist(), strict=True):
            if start <= end and str(label):
                known = spans.get(label, (start, end))
                spans[label] = min(known[0], start), max(known[1], end)
    return spans


def _stocks(
    blocks: list[ValueBlock], spans: _Spans, source: str, notes: list[str]
) -> Iterator[list[Label]]:
    """Yield each stock's labels, the latest last."""
    ids = defaultdict(set)
    for label in spans:
        if label.id and label.ticker:
            ids[label.ticker].add(_bare(label))
    groups = defaultdict(list)
    for label in sorted(spans, key=lambda label: (spans[label][::-1], label)):
        only = ids[label.ticker] if len(ids[label.ticker]) == 1 else {""}
        key = _bare(label) or next(iter(only))
        groups[key, "" if key else label.ticker].append(label)

    def doubtful(key: str, labels: list[Label]) -> bool:
        overlap = any(spans[a][1] >= spans[b][0] for a, b in pairwise(labels))
        return overlap if key else len(labels) > 1

    unsure = {key: labels for key, labels in groups.items() if doubtful(key[0], labels)}
    yield from (labels for key, labels in groups.items() if key not in unsure)
    if not unsure:
        return
    rows, moved = _rows(blocks, list(unsure.values())), []
    by_group = dict(list(rows.groupby("group")))
    for number, ((key, ticker), labels) in enumerate(unsure.items()):
        own = by_group.get(number, rows[:0]).sort_values(["role", "day"], kind="stable")
        role, day, label_at, value = (own[x].to_numpy() for x in ("role", "day", "label", "value"))
        turns = np.flatnonzero((label_at[1:] != label_at[:-1]) & (role[1:] == role[:-1]))
        pause, before, after = day[turns + 1] - day[turns], value[turns], value[turns + 1]
        if ((pause == 0) & ~np.isclose(before, after, rtol=1e-9, atol=0)).any():
            yield from ([label] for label in labels)
            continue
        leaps = np.maximum(before, after) > _LARGEST_MOVE * np.minimum(before, after)
        listings = " and ".join(dict.fromkeys(filter(None, map(_listing, labels))))
        if not key and len({_listing(label) for label in labels} - {""}) > 1:
            if (leaps | (pause > _LONGEST_PAUSE_DAYS)).any():
                raise InputError(
                    f"{source}: {ticker} is listed under {listings}, on different dates and with "
                    f"prices that do not join. Pass {column_option('id', 'A+B')} with the names of "
                    "the columns "
                    "of tickers and of listings to make two stocks, or "
                    f"{column_option('id', 'none')} for one."
                )
            moved.append(f"{ticker} ({listings})")
        yield labels
    if moved:
        notes.append(
            f"{source}: read as one stock, whose prices go on under another listing: "
            f"{listed(moved)}. To part them, name the columns that do with "
            f"{column_option('id', 'A+B')}."
        )


def _rows(blocks: list[ValueBlock], groups: list[list[Label]]) -> pd.DataFrame:
    """Return the prices or returns of some groups of labels, a row each."""
    places = {x: (group, at) for group, labels in enumerate(groups) for at, x in enumerate(labels)}
    parts = []
    for block in blocks:
        if block.role in _VALUES and len(block.days):
            group, label = np.array([places.get(label, (-1, -1)) for label in block.labels]).T
            rows, owners, values = block.entries(
                (group >= 0)[block.owners] & ~np.isnan(block.values)
            )
            columns = {"group": group[owners], "label": label[owners], "value": values}
            days = block.days.view(np.int64)[rows]
            parts.append(pd.DataFrame({**columns, "day": days, "role": _VALUES.index(block.role)}))
    return pd.concat(parts)


def _names(stocks: list[list[Label]], spans: _Spans) -> list[str]:
    """Name each stock by its latest ticker. Of several with one ticker, a sole heir keeps it."""
    names = [_ticker(labels) for labels in stocks]
    sharers = defaultdict(list)
    for at, name in enumerate(names):
        sharers[name].append(at)
    for ticker, positions in sharers.items():
        if len(positions) == 1:
            continue
        *earlier, latest = sorted(positions, key=lambda at: spans[stocks[at][-1]][1])
        since = min(spans[label][0] for label in stocks[latest] if label.ticker in (ticker, ""))
        is_heir = spans[stocks[earlier[-1]][-1]][1] < since
        labels = {at: stocks[at][-1] for at in (earlier if is_heir else positions)}
        classes = Counter(_share_class(label) for label in labels.values())
        for at, label in labels.items():
            if not is_heir and _share_class(label) and classes[_share_class(label)] == 1:
                names[at] = f"{ticker}-{_share_class(label)}"
            else:
                same_id = sum(other.id == label.id for other in labels.values()) > 1
                parts = [*label.ids, *(label.listings if same_id or not label.id else ())]
                names[at] = f"{ticker}:{'-'.join(x for x in parts if x not in ('', ticker)) or '?'}"
    seen: Counter[str] = Counter()
    for at, name in enumerate(map(canonical_ticker, names)):
        seen[name] += 1
        names[at] = name if seen[name] == 1 else f"{name}:{seen[name]}"
    return names


def _ticker(labels: list[Label]) -> str:
    return next((label.ticker for label in reversed(labels) if label.ticker), labels[-1].id)


def _bare(label: Label) -> str:
    """A spreadsheet may have dropped an identifier's leading zeros in some of the files."""
    return "-".join(part.lstrip("0") or part for part in label.ids) if label.id else ""


def _listing(label: Label) -> str:
    return " ".join(filter(None, label.listings))


def _share_class(label: Label) -> str:
    return next((part for part in label.listings if len(part) == 1 and part.isalpha()), "")
