"""Reading the settings that say what is traded: prices, weights, signals and the cash rate."""

import math
import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import pandas as pd

from fairfolio.data.french import FRENCH
from fairfolio.data.readers.frames import as_dated, as_pandas, is_table, with_date_index
from fairfolio.errors import InputError
from fairfolio.portfolio.costs import check_cash_rate
from fairfolio.portfolio.weights import WEIGHT_RULES
from fairfolio.strategy.fields import FrozenTable, listed_values, text, word
from fairfolio.strategy.references import FileItem, PythonObject, as_reference, is_table_file

PROPORTIONAL = "proportional:"

Table = str | PythonObject | FileItem
# Text is the name of a rule, a ticker, a file, or a file after "proportional:".
Weights = str | FrozenTable | PythonObject | FileItem


def read_prices(given: Any) -> str | PythonObject | None:
    """Check ``prices``: a path, a table, or a mapping from tickers to Series."""
    return _path_or_object(given if _is_stored(given) else as_dated(given, "prices"))


def read_labels(given: Any) -> str | PythonObject | None:
    """Check ``sectors`` or ``membership``: a path, a table or a mapping."""
    return _path_or_object(as_pandas(given, "The table"))


def _path_or_object(given: Any) -> str | PythonObject | None:
    if given is None or isinstance(given, PythonObject):
        return given
    if _is_stored(given):
        return PythonObject(given["python"])
    if is_table(given) or isinstance(given, Mapping):
        return PythonObject.of(given)
    if not isinstance(given, str | os.PathLike) or not text(given):
        raise ValueError("Input should be a file or a table")
    return str(text(given))


def _is_stored(given: Any) -> bool:
    return isinstance(given, Mapping) and as_reference(given) is not None and "python" in given


def read_weights(given: Any) -> Weights:
    """Check a value of ``risk_on`` or ``risk_off``."""
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if isinstance(given, str) and given.strip().lower().startswith(PROPORTIONAL):
        return PROPORTIONAL + str(text(given)).strip()[len(PROPORTIONAL) :].strip()
    if reference := as_reference(given):
        return reference
    given = as_pandas(given, "The weights")
    if isinstance(given, Mapping) and any(isinstance(x, pd.Series) for x in given.values()):
        given = as_dated(given, "The weights")
    if isinstance(given, pd.Series) and given.index.nlevels > 1:
        return PythonObject.of(given)
    if isinstance(given, Mapping | pd.Series):
        return _fixed(list(given.items()))
    if not isinstance(given, str):
        if not (callable(given) or isinstance(given, pd.DataFrame)):
            raise ValueError("Input should be a rule, a ticker, a mapping, a table or a function")
        return PythonObject.of(given)
    written = text(given).strip()
    if not written:
        raise ValueError("Input should name a rule, a ticker or a file")
    if word(written) in WEIGHT_RULES:
        return str(word(written))
    parts = [part.rpartition("=") for part in written.split(",")]
    # Some tickers hold an equals sign, as GC=F does.
    if is_table_file(written) or (
        len(parts) == 1 and not (parts[0][1] and _is_weight(parts[0][2]))
    ):
        return written
    if not all(sign for _, sign, _ in parts):
        raise ValueError("Input should give each ticker a weight, as in SPY=0.6,IEF=0.4")
    return _fixed([(ticker, weight) for ticker, _, weight in parts])


def read_table(given: Any) -> Table:
    """Check a setting that is a file, ``FILE:COLUMN`` or a table."""
    reference = as_reference(os.fspath(given) if isinstance(given, os.PathLike) else given)
    if not reference and is_table(table := as_dated(given, "The table")):
        return PythonObject.of(table)
    if isinstance(reference, FileItem) and reference.is_code:
        raise ValueError("Input should be a table, and not code")
    if reference:
        return reference
    if not isinstance(given, str | os.PathLike) or not text(given):
        raise ValueError("Input should be a file or a table")
    return str(text(given))


def read_tables(given: Any) -> tuple[Table, ...]:
    """Check a setting that is one file or table, or several."""
    return tuple(map(read_table, [given] if is_table(given) else listed_values(given)))


def read_assets(given: Any) -> Table | None:
    """Check ``assets``, which may also list tickers to download."""
    if isinstance(given, list | tuple) and all(isinstance(ticker, str) for ticker in given):
        return ",".join(given) or None
    return None if given is None else read_table(given)


def read_cash_rate(given: Any) -> float | Table:
    """Check ``cash_rate``: a yearly fraction, dated ones, or French's."""
    if isinstance(given, str) and word(given) == FRENCH:
        return FRENCH
    if isinstance(given, str) and not is_table_file(given) and not as_reference(given):
        try:
            given = float(given)
        except ValueError:
            raise ValueError("Input should be a valid number, or a file of dated rates") from None
    if isinstance(given, bool):
        raise ValueError("Input should be a number")
    if not isinstance(given, Real):
        return read_table(given)
    check_cash_rate(given)
    return float(given)


def with_benchmark_file(given: dict[str, Any]) -> dict[str, Any]:
    """Turn a benchmark that is ``FILE:COLUMN`` or a table into ``assets`` and a ticker."""
    written = given.get("benchmark")
    if is_table(written) or isinstance(written, Mapping):
        closes = with_date_index(as_dated(written, "benchmark"))
        names = [closes.name] if closes.ndim == 1 else list(closes)
        if len(names) != 1 or names[0] is None or given.get("assets") is not None:
            raise InputError(
                "A benchmark in memory must be one column that is named after its ticker, with no "
                "other assets. Otherwise put it among the assets, and give its ticker."
            )
        return given | {"assets": closes, "benchmark": str(names[0])}
    if not isinstance(written, str) or not isinstance(item := as_reference(written), FileItem):
        return given
    if given.get("assets") not in (None, item.file):
        raise InputError(f"benchmark names a file beside assets. Add {item.name} to the assets.")
    return given | {"assets": given.get("assets") or item, "benchmark": item.name}


def _is_weight(cell: str) -> bool:
    return not cell.strip().isalpha() or cell.strip().lower() in ("nan", "inf")


def _fixed(pairs: list[tuple[Any, Any]]) -> FrozenTable:
    weights: dict[str, float] = {}
    for written, given in pairs:
        if not isinstance(written, str) or not (ticker := written.strip()):
            raise ValueError("Input should have tickers as its keys; pass dated weights as a table")
        try:
            percent = isinstance(given, str) and given.endswith("%")
            weight = float(given[:-1]) / 100 if percent else float(given)
        except (TypeError, ValueError):
            weight = math.nan
        if not math.isfinite(weight):
            raise InputError(f"The weight of {ticker} is {given!r}. Give a fraction, such as 0.6.")
        if ticker in weights:
            raise InputError(f"{ticker} has two weights. Keep one.")
        weights[ticker] = weight
    return FrozenTable(weights)
