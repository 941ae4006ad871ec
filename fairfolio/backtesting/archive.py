"""A backtest in one file: a zip of a JSON description, the graphs and the holdings."""

import io
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.backtesting.record import BacktestRecord
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.data.validation import calendar_days
from fairfolio.evidence import SharpeGap, stored
from fairfolio.methods import Method
from fairfolio.portfolio import Metrics, Rule
from fairfolio.portfolio.activity import Activity
from fairfolio.results.provenance import DataSource, stored_coverage
from fairfolio.rolling import GraphSequence
from fairfolio.storage.archive import read_archive, write_archive
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import with_trust

# Format 1 has no phases, holdings or appearances, and names its members after the methods.
FORMAT = 2

_DESCRIPTION = "backtest-result.json"
_RUNS = ("tradable", "hindsight")


def save(result: BacktestRecord, path: str | os.PathLike[str]) -> None:
    """Write ``result`` to ``path``, whole or not at all."""
    description = {
        "format": FORMAT,
        "strategy": result.strategy.to_dict(),
        "days": list(result.benchmark.values.index.strftime("%Y-%m-%d")),
        "decisions": list(result.benchmark.positions.index.strftime("%Y-%m-%d")),
        "methods": {
            name: {
                "appearance": [method.label, method.colour, method.signal_name],
                "signal": None if method.signal is None else method.signal.tolist(),
                **{kind: _run_fields(getattr(method, kind)) for kind in _RUNS},
                "blend": stored.blend_fields(method.blend),
            }
            for name, method in result.methods.items()
        },
        "graphs": list(result.graphs),
        "data": asdict(result.data),
        "coverage": asdict(result.coverage),
        "warnings": result.warnings,
        "versions": dict(result.versions),
    }
    write_archive(path, _DESCRIPTION, description, _members(result))


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields of the result that `save` wrote."""
    with read_archive(path, _DESCRIPTION, "backtest", FORMAT) as (description, read):
        strategy = with_trust(Strategy(**description["strategy"]), False)
        decisions, days = (calendar_days(description[key]) for key in ("decisions", "days"))
        methods, graphs = {}, {}
        for number, (name, fields) in enumerate(description["methods"].items()):
            prefix = name if description["format"] == 1 else number
            signal = fields["signal"] and pd.Series(fields["signal"], index=decisions, name=name)
            tradable, hindsight = (
                _run(fields[kind], decisions, days, partial(read, f"{prefix}.{kind}.npz"))
                for kind in _RUNS
            )
            appearance = Method(*fields["appearance"]) if "appearance" in fields else None
            blend = stored.stored_blend(fields["blend"], days) if "blend" in fields else None
            methods[name] = MethodResult.under(
                strategy.rule, name, signal, tradable, hindsight, appearance, blend
            )
            if name in description["graphs"]:
                graphs[name] = GraphSequence.from_bytes(read(f"{prefix}.graphs"))
        return {
            "strategy": strategy,
            "methods": methods,
            "graphs": graphs,
            "data": DataSource(**description["data"]),
            "coverage": stored_coverage(description["coverage"]),
            "warnings": tuple(description["warnings"]),
            "versions": description["versions"],
        }


def _members(result: BacktestRecord) -> Iterator[tuple[str, bytes]]:
    """Members go by their method's number, so that a user's label never becomes a path."""
    for number, (name, method) in enumerate(result.methods.items()):
        if name in result.graphs:
            yield f"{number}.graphs", result.graphs[name].to_bytes()
        for kind in _RUNS:
            if activity := getattr(method, kind).activity:
                yield f"{number}.{kind}.npz", _activity_bytes(activity())


def _run_fields(run: Run) -> dict[str, Any]:
    return {
        "rule": run.rule and str(run.rule),
        "thresholds": run.thresholds.tolist(),
        "positions": run.positions.tolist(),
        "values": run.values.tolist(),
        "metrics": asdict(run.metrics),
        "shift_test": stored.shift_fields(run.shift_test),
        "sharpe_gap": run.sharpe_gap and asdict(run.sharpe_gap),
        "has_activity": run.activity is not None,
    }


def _run(
    fields: dict[str, Any],
    decisions: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    read_activity: Callable[[], bytes],
) -> Run:
    return Run(
        fields["rule"] and Rule.parse(fields["rule"]),
        pd.Series(fields["thresholds"], index=decisions),
        pd.Series(fields["positions"], index=decisions),
        pd.Series(fields["values"], index=days),
        Metrics(**fields["metrics"]),
        stored.stored_shift(fields["shift_test"]),
        fields["sharpe_gap"] and SharpeGap(**fields["sharpe_gap"]),
        partial(_activity, read_activity()) if fields.get("has_activity") else None,
    )


def _activity_bytes(activity: Activity) -> bytes:
    file = io.BytesIO()
    labels = {
        "dates": activity.dates.to_numpy(),
        "tickers": activity.tickers.to_numpy().astype(str),
    }
    np.savez_compressed(file, **{**vars(activity), **labels})
    return file.getvalue()


def _activity(data: bytes) -> Activity:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        tickers = pd.Index(arrays["tickers"].tolist(), name="ticker", dtype="str")
        weights = (arrays[key] for key in ("before", "after", "values"))
        return Activity(calendar_days(arrays["dates"]), tickers, *weights)
