"""A search in one JSON file: its summary, with each curve's values and positions."""

import math
import os
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from typing import Any, TypeVar

import pandas as pd

from fairfolio.data.validation import calendar_days
from fairfolio.evidence import Luck, SharpeGap
from fairfolio.evidence.stored import blend_fields, stored_blend
from fairfolio.portfolio import Metrics
from fairfolio.results.provenance import DataSource, stored_coverage, strict_json
from fairfolio.storage.archive import read_json, write_json
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import with_trust
from fairfolio.tuning.parts import Curve, Fold, Trial

# Format 1 has no checksum and no phases.
FORMAT = 2

Record = TypeVar("Record", Fold, Luck, Metrics, Trial)


def save(
    summary: dict[str, Any], curves: Mapping[str, Curve], path: str | os.PathLike[str]
) -> None:
    """Write a search to ``path``, whole or not at all."""
    for name, curve in curves.items():
        for key, series in (("values", curve.values), ("positions", curve.positions)):
            days = series.index.strftime("%Y-%m-%d")
            summary["curves"][name][key] = dict(zip(days, series.tolist(), strict=True))
        summary["curves"][name]["blend"] = strict_json(blend_fields(curve.blend))
    write_json(path, summary | {"format": FORMAT})


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields of the search that `save` wrote."""
    with read_json(path, "search", FORMAT, checksum_since=2) as content:
        trials = tuple(
            _record(Trial, trial | {"metrics": _record(Metrics, trial["metrics"])})
            for trial in content["trials"]
        )
        kept = ("grid_size", "scheme", "train_days", "test_days", "versions")
        return {
            **{key: content[key] for key in kept},
            "strategy": _strategy(content["strategy"]),
            "trials": trials,
            "folds": tuple(_record(Fold, fold) for fold in content["folds"]),
            "curves": {name: _curve(name, curve) for name, curve in content["curves"].items()},
            "luck": _record(Luck, content["luck"]),
            "best": content["best"] and trials[content["best"] - 1],
            "chosen": content["chosen"] and trials[content["chosen"] - 1],
            "chosen_strategy": content["chosen_strategy"] and _strategy(content["chosen_strategy"]),
            "data": DataSource(**content["data"]),
            "coverage": stored_coverage(content["coverage"]),
            "warnings": tuple(content["warnings"]),
        }


def _strategy(stored: dict[str, Any]) -> Strategy:
    return with_trust(Strategy(**stored), False)


def _curve(name: str, stored: dict[str, Any]) -> Curve:
    values, positions = (
        pd.Series(list(stored[key].values()), index=calendar_days(list(stored[key])))
        for key in ("values", "positions")
    )
    gap = (_number(stored[f"sharpe_gap{part}"]) for part in ("", "_low", "_high"))
    blend = stored_blend(stored["blend"], values.index) if "blend" in stored else None
    return Curve(name, values, positions, _record(Metrics, stored), SharpeGap(*gap), None, blend)


def _record(kind: type[Record], stored: dict[str, Any]) -> Record:
    """Undo what strict JSON did to a record's fields."""
    readers: dict[Any, Any] = {float: _number, date: date.fromisoformat}
    present = [one for one in fields(kind) if one.name in stored]
    return kind(**{one.name: readers.get(one.type, _plain)(stored[one.name]) for one in present})


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _plain(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value
