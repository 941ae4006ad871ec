"""Turning a result into JSON and arrays, and back. No pickle is written, and no code is run.

A record is stored as its class's name and its fields, so renaming either needs a new format.
"""

import datetime
import hashlib
import io
import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.data.readings import Reading
from fairfolio.evidence import Luck, SharpeGap, ShiftTest
from fairfolio.evidence.run import Run
from fairfolio.portfolio import Costs, Ledger, Metrics, Portfolio, PriceHistory, Rule, Targets
from fairfolio.portfolio.activity import Activity, BlendedTrading, Trading, TradingExcerpt
from fairfolio.portfolio.context import MarketContext
from fairfolio.results.provenance import DataSource
from fairfolio.rolling import GraphSequence
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import with_trust

Json = Any

_RECORDS = (
    *(DataSource, Reading, Coverage, Portfolio, Run, Metrics, MarketContext, Rule, Costs),
    *(Activity, Trading, BlendedTrading, TradingExcerpt, Luck, SharpeGap, ShiftTest),
)
# The arrays may unpack to this many bytes, plus this multiple of their packed size.
_UNPACKED_BYTES = 512 * 2**20
_UNPACKED_RATIO = 100


def encode(content: Mapping[str, Any], records: Iterable[type]) -> tuple[Json, dict[str, bytes]]:
    """Return ``content`` as strict JSON and binary members. ``records`` are its own dataclasses."""
    encoder = _Encoder({*_RECORDS, *records})
    stored = encoder.encode(content)
    encoder.add_prices()
    return {"objects": encoder.objects, "content": stored}, encoder.members


def decode(stored: Json, read: Callable[[str], bytes], records: Iterable[type]) -> dict[str, Any]:
    """Undo `encode`. ``read`` returns a member by name."""
    decoder = _Decoder(read, {kind.__name__: kind for kind in (*_RECORDS, *records)})
    for each in stored["objects"]:
        decoder.objects.append(decoder.decode(each))
    return dict(decoder.decode(stored["content"]))


class _Encoder:
    """A value that is not plain JSON becomes ``[tag, *parts]``. Shared objects are stored once."""

    def __init__(self, records: set[type]) -> None:
        self.objects: list[Json] = []
        self.members: dict[str, bytes] = {}
        self._records = records
        self._places: dict[int, tuple[int, Any]] = {}
        self._held: dict[PriceHistory, np.ndarray] = {}

    def encode(self, value: Any) -> Json:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return ["float", str(value)]
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, tuple | list):
            return self._tagged("tuple", *value)
        if isinstance(value, Mapping):
            return ["mapping", {key: self.encode(each) for key, each in value.items()}]
        if isinstance(value, datetime.date):
            return ["date", value.isoformat()]
        if isinstance(value, np.ndarray) and value.dtype != object:
            file = io.BytesIO()
            np.save(file, value, allow_pickle=False)
            return ["array", self._member(file.getvalue(), packed=True)]
        if isinstance(value, np.ndarray):
            return self._tagged("tuple", *(None if pd.isna(each) else each for each in value))
        if isinstance(value, pd.Index):
            return self._tagged("index", value.to_numpy(), value.name)
        if isinstance(value, pd.Series):
            return self._tagged("series", value.to_numpy(), value.index, value.name)
        if isinstance(value, pd.DataFrame):
            if set(value.dtypes) == {np.dtype(float)}:
                return self._tagged("matrix", value.to_numpy(), value.index, value.columns)
            columns = [column.to_numpy() for _, column in value.items()]
            return self._tagged("frame", columns, value.index, value.columns)
        if id(value) not in self._places:
            self.objects.append(self._object(value))
            # The value is kept, so that no other takes its id.
            self._places[id(value)] = len(self.objects) - 1, value
        return ["object", self._places[id(value)][0]]

    def add_prices(self) -> None:
        """Store the prices of what any ledger holds. Holdings are worked out again from them."""
        for prices, held in self._held.items():
            closes = np.where(prices.quoted[:, held], prices.closes[:, held], np.nan)
            table = pd.DataFrame(closes, prices.dates, prices.tickers[held])
            going_on = list(prices.tickers[held & ~prices.delisted])
            self.objects[self._places[id(prices)][0]] = self._tagged("prices", table, going_on)

    def _object(self, value: Any) -> Json:
        if isinstance(value, Strategy):
            return ["strategy", value.to_dict()]
        if isinstance(value, GraphSequence):
            return ["graphs", self._member(value.to_bytes(), packed=False)]
        if isinstance(value, PriceHistory):
            return None
        if isinstance(value, Ledger):
            prices = value.prices
            self._held[prices] = self._held.get(prices, False) | value.is_held
            risk_off, risk_on = (_changes(weights, value) for weights in value.targets)
            return self._tagged("ledger", prices, value.decisions, risk_on, risk_off, value.costs)
        kind = next(kind for kind in type(value).__mro__ if kind in self._records)
        content = {one.name: self.encode(getattr(value, one.name)) for one in fields(kind)}
        return ["record", kind.__name__, content]

    def _tagged(self, tag: str, *parts: Any) -> Json:
        return [tag, *map(self.encode, parts)]

    def _member(self, data: bytes, packed: bool) -> str:
        """Members go by their content, so that a user's label never becomes a path."""
        name = hashlib.sha256(data).hexdigest()[:24]
        if name not in self.members:
            self.members[name] = zlib.compress(data, 1) if packed else data
        return name


def _changes(weights: np.ndarray, ledger: Ledger) -> pd.DataFrame:
    """Return the target weights on the decisions that change them."""
    changed = np.append(True, (weights[1:] != weights[:-1]).any(axis=1))
    held = weights.any(axis=0)
    return pd.DataFrame(
        weights[changed][:, held], ledger.decisions[changed], ledger.prices.tickers[held]
    )


class _Decoder:
    def __init__(self, read: Callable[[str], bytes], records: Mapping[str, type]) -> None:
        self.objects: list[Any] = []
        self._read, self._records = read, records
        self._arrays: dict[str, np.ndarray] = {}
        self._allowance = _UNPACKED_BYTES

    def decode(self, stored: Json) -> Any:
        match stored:
            case ["float", text]:
                return float(text)
            case ["mapping", content]:
                return {key: self.decode(each) for key, each in content.items()}
            case ["date", text]:
                return datetime.date.fromisoformat(text)
            case ["array", name]:
                return self._array(name)
            case ["object", place]:
                return self.objects[place]
            case ["strategy", settings]:
                return with_trust(Strategy(**settings), False)
            case ["graphs", name]:
                return GraphSequence.from_bytes(self._read(name))
            case ["record", kind, content]:
                return self._records[kind](**self.decode(["mapping", content]))
            case [tag, *parts]:
                return _BUILDERS[tag](*map(self.decode, parts))
        return stored

    def _array(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            packed, unpacker = self._read(name), zlib.decompressobj()
            self._allowance += _UNPACKED_RATIO * len(packed)
            data = unpacker.decompress(packed, self._allowance)
            self._allowance -= len(data)
            if not unpacker.eof or not self._allowance:
                raise ValueError("the arrays unpack to far more than fairfolio ever writes")
            self._arrays[name] = np.load(io.BytesIO(data), allow_pickle=False)
        return self._arrays[name]


def _ledger(
    prices: PriceHistory,
    decisions: pd.DatetimeIndex,
    risk_on: pd.DataFrame,
    risk_off: pd.DataFrame,
    costs: Costs,
) -> Ledger:
    on, off = (Targets(each.reindex(decisions, method="ffill")) for each in (risk_on, risk_off))
    return Ledger(prices, on, off, costs)


def _frame(content: tuple[Any, ...], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(content)), index).set_axis(columns, axis="columns")


_BUILDERS: Mapping[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "index": lambda labels, name: pd.Index(labels, name=name, tupleize_cols=False),
    "series": lambda values, index, name: pd.Series(values, index, name=name, copy=True),
    "matrix": lambda values, index, columns: pd.DataFrame(values, index, columns, copy=True),
    "frame": _frame,
    "prices": PriceHistory,
    "ledger": _ledger,
}
