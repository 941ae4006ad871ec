"""A TuningResult in one JSON file: its summary, with each curve's values and positions."""

import json
import math
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from fairfolio.backtesting import Metrics, Strategy
from fairfolio.backtesting.evidence import SharpeGap
from fairfolio.backtesting.provenance import DataSource
from fairfolio.data.coverage import Coverage
from fairfolio.data.validation import calendar_days
from fairfolio.errors import InputError
from fairfolio.storage import atomic_file
from fairfolio.tuning.records import Curve, Fold, Luck, Trial
from fairfolio.tuning.result import SUMMARY_FORMAT, TuningResult

Record = TypeVar("Record", Coverage, Fold, Luck, Metrics, Trial)


def save_result(result: TuningResult, path: Path) -> None:
    """Write ``result`` to ``path``, whole or not at all."""
    content = result.summary()
    for name, curve in result.curves.items():
        for key, series in (("values", curve.values), ("positions", curve.positions)):
            days = series.index.strftime("%Y-%m-%d")
            content["curves"][name][key] = dict(zip(days, series.tolist(), strict=True))
    try:
        with atomic_file(path) as scratch:
            scratch.write_text(json.dumps(content), encoding="ascii")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a file name"
        raise InputError(f"Cannot write {path}: {reason}. Choose another file.") from error


def load_result(path: Path) -> TuningResult:
    """Read what `save_result` wrote."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] <= SUMMARY_FORMAT:
            return _result(content)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved search. Tune and save it again."
        ) from error
    raise InputError(
        f"{path} has format {content['format']}, and this fairfolio reads up to {SUMMARY_FORMAT}. "
        "Upgrade fairfolio."
    )


def _result(content: dict[str, Any]) -> TuningResult:
    trials = tuple(
        _record(Trial, trial | {"metrics": _record(Metrics, trial["metrics"])})
        for trial in content["trials"]
    )
    return TuningResult(
        strategy=Strategy(**content["strategy"]),
        grid_size=content["grid_size"],
        scheme=content["scheme"],
        trials=trials,
        folds=tuple(_record(Fold, fold) for fold in content["folds"]),
        curves={name: _curve(name, curve) for name, curve in content["curves"].items()},
        luck=_record(Luck, content["luck"]),
        best=content["best"] and trials[content["best"] - 1],
        chosen=content["chosen"] and trials[content["chosen"] - 1],
        chosen_strategy=content["chosen_strategy"] and Strategy(**content["chosen_strategy"]),
        data=DataSource(**content["data"]),
        coverage=_record(Coverage, content["coverage"]),
        warnings=tuple(content["warnings"]),
        versions=content["versions"],
    )


def _curve(name: str, stored: dict[str, Any]) -> Curve:
    values, positions = (
        pd.Series(list(stored[key].values()), index=calendar_days(list(stored[key])))
        for key in ("values", "positions")
    )
    gap = (_number(stored[f"sharpe_gap{part}"]) for part in ("", "_low", "_high"))
    return Curve(name, values, positions, _record(Metrics, stored), SharpeGap(*gap))


def _record(kind: type[Record], stored: dict[str, Any]) -> Record:
    """Undo what strict JSON did to a record's fields."""
    readers: dict[Any, Any] = {float: _number, date: date.fromisoformat}
    return kind(
        **{one.name: readers.get(one.type, _plain)(stored[one.name]) for one in fields(kind)}
    )


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _plain(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value
