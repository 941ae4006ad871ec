"""Reading the parts that saved backtests and searches of formats 1 and 2 have in common."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.evidence import SharpeGap, ShiftTest
from fairfolio.evidence.run import Run, lone_blend
from fairfolio.portfolio import Metrics
from fairfolio.portfolio.blend import blend_of_values
from fairfolio.results.provenance import DataSource
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import with_trust

Fields = Mapping[str, Any]
Record = TypeVar("Record")


def old_provenance(description: Fields) -> dict[str, Any]:
    """Return the fields that every result has."""
    return {
        "strategy": old_strategy(description["strategy"]),
        "data": old_record(DataSource, description["data"]),
        "coverage": old_record(Coverage, description["coverage"]),
        "warnings": tuple(description["warnings"]),
        "versions": description["versions"],
    }


def old_strategy(stored: Fields) -> Strategy:
    """Return a strategy whose Python files may not run."""
    return with_trust(Strategy(**stored), False)


def old_record(kind: type[Record], stored: Fields) -> Record:
    """Return a dataclass from JSON, which has no NaN, no date and no tuple."""

    def read(declared: Any, value: Any) -> Any:
        if declared is float:
            return math.nan if value is None else float(value)
        if declared is datetime.date:
            return datetime.date.fromisoformat(value)
        return tuple(value) if isinstance(value, list) else value

    present = [one for one in fields(kind) if one.name in stored]  # type: ignore[arg-type]
    return kind(**{one.name: read(one.type, stored[one.name]) for one in present})


def old_shift_test(stored: Fields | None) -> ShiftTest | None:
    """Return a shift test, whose arrays were stored as lists."""
    if stored is None:
        return None
    parts: Fields = {key: np.array(x) if isinstance(x, list) else x for key, x in stored.items()}
    return ShiftTest(**parts)


def old_blend(stored: Fields | None, first: Run) -> Run:
    """Return a blend. Format 1 stored none, and format 2 kept the decisions of one phase alone."""
    if stored is None:
        return lone_blend(first)
    days = first.values.index
    blend = blend_of_values(
        pd.DataFrame(np.transpose(stored["phase_values"]), days).rename_axis(columns="phase"),
        [
            (datetime.date.fromisoformat(day), old_record(Metrics, metrics))
            for day, metrics in stored["phases"]
        ],
        old_record(Metrics, stored["metrics"]),
        pd.Series(stored["invested"], days),
    )
    same_exposure, *later = stored["same_exposure"], *blend.phases[1:]
    numbers = {key: stored[key] for key in ("detectable_gain", "without_best_spell")}
    return Run.from_portfolio(
        blend,
        phase_portfolios=(first, *later),
        positions=blend.positions if later else first.positions,
        activity=None if later else first.activity,
        shift_test=old_shift_test(stored["shift_test"]),
        sharpe_gap=old_record(SharpeGap, stored["sharpe_gap"]),
        same_exposure=same_exposure and old_record(Metrics, same_exposure),
        **{key: math.nan if value is None else value for key, value in numbers.items()},
    )
