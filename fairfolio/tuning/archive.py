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
from fairfolio.backtesting.saving import reading, refuse_newer, writing
from fairfolio.data.coverage import Coverage
from fairfolio.data.validation import calendar_days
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
    with writing(path) as scratch:
        scratch.write_text(json.dumps(content), encoding="ascii")


def load_result(path: Path) -> TuningResult:
    """Read what `save_result` wrote."""
    with reading(path, "search"):
        content = json.loads(path.read_bytes())
        refuse_newer(path, content["format"], SUMMARY_FORMAT)
        return _result(content)


def _result(content: dict[str, Any]) -> TuningResult:
    trials = tuple(
        _record(Trial, trial | {"metrics": _record(Metrics, trial["metrics"])})
        for trial in content["trials"]
    )
    return TuningResult(
        strategy=Strategy(**content["strategy"]),
        grid_size=content["grid_size"],
        scheme=content["scheme"],
        train_days=content["train_days"],
        test_days=content["test_days"],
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
