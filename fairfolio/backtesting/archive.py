"""A BacktestResult in one file: a zip of a JSON description and each method's graphs."""

import json
import tempfile
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.backtesting.evidence import SharpeGap, ShiftTest
from fairfolio.backtesting.metrics import Metrics
from fairfolio.backtesting.provenance import DataSource
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.rules import Rule
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.backtesting.saving import reading, refuse_newer, writing
from fairfolio.backtesting.strategy import Strategy
from fairfolio.data.coverage import Coverage
from fairfolio.data.validation import calendar_days
from fairfolio.rolling import GraphSequence

FORMAT = 1

# Python's own dialect of JSON, which keeps NaN and infinity, and every bit of a float.
_DESCRIPTION = "backtest-result.json"


def save_result(result: BacktestResult, path: Path) -> None:
    """Write ``result`` to ``path``, whole or not at all."""
    description = {
        "format": FORMAT,
        "strategy": result.strategy.to_dict(),
        "days": list(result.benchmark.values.index.strftime("%Y-%m-%d")),
        "decisions": list(result.benchmark.positions.index.strftime("%Y-%m-%d")),
        "methods": {
            name: {
                "signal": None if method.signal is None else method.signal.tolist(),
                "tradable": _run_fields(method.tradable),
                "hindsight": _run_fields(method.hindsight),
            }
            for name, method in result.methods.items()
        },
        "graphs": list(result.graphs),
        "data": asdict(result.data),
        "coverage": asdict(result.coverage),
        "warnings": result.warnings,
        "versions": dict(result.versions),
    }
    with (
        writing(path) as scratch,
        zipfile.ZipFile(scratch, "w") as file,
        tempfile.TemporaryDirectory() as folder,
    ):
        file.writestr(_DESCRIPTION, json.dumps(description), zipfile.ZIP_DEFLATED)
        for name, graphs in result.graphs.items():
            graphs.save(Path(folder, "graphs"))
            file.write(Path(folder, "graphs"), f"{name}.graphs")


def load_result(path: Path) -> BacktestResult:
    """Read what `save_result` wrote."""
    with reading(path, "backtest"), zipfile.ZipFile(path) as file:
        description = json.loads(file.read(_DESCRIPTION))
        refuse_newer(path, description["format"], FORMAT)
        return _result(description, file)


def _run_fields(run: Run) -> dict[str, Any]:
    test = run.shift_test
    return {
        "rule": run.rule and str(run.rule),
        "thresholds": run.thresholds.tolist(),
        "positions": run.positions.tolist(),
        "values": run.values.tolist(),
        "metrics": asdict(run.metrics),
        "shift_test": test and {"observed": test.observed, "rotations": test.rotations.tolist()},
        "sharpe_gap": run.sharpe_gap and asdict(run.sharpe_gap),
    }


def _run(fields: dict[str, Any], decisions: pd.DatetimeIndex, days: pd.DatetimeIndex) -> Run:
    test = fields["shift_test"]
    return Run(
        fields["rule"] and Rule.parse(fields["rule"]),
        pd.Series(fields["thresholds"], index=decisions),
        pd.Series(fields["positions"], index=decisions),
        pd.Series(fields["values"], index=days),
        Metrics(**fields["metrics"]),
        test and ShiftTest(test["observed"], np.array(test["rotations"])),
        fields["sharpe_gap"] and SharpeGap(**fields["sharpe_gap"]),
    )


def _result(description: dict[str, Any], file: zipfile.ZipFile) -> BacktestResult:
    strategy = Strategy(**description["strategy"])
    decisions, days = (calendar_days(description[key]) for key in ("decisions", "days"))
    methods = {
        name: MethodResult.under(
            strategy.rule,
            name,
            fields["signal"] and pd.Series(fields["signal"], index=decisions, name=name),
            _run(fields["tradable"], decisions, days),
            _run(fields["hindsight"], decisions, days),
        )
        for name, fields in description["methods"].items()
    }
    coverage: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in description["coverage"].items()
    }
    return BacktestResult(
        strategy=strategy,
        methods=methods,
        graphs={name: _graphs(file, name) for name in description["graphs"]},
        data=DataSource(**description["data"]),
        coverage=Coverage(**coverage),
        warnings=tuple(description["warnings"]),
        versions=description["versions"],
    )


def _graphs(file: zipfile.ZipFile, name: str) -> GraphSequence:
    with tempfile.TemporaryDirectory() as folder:
        return GraphSequence.load(file.extract(f"{name}.graphs", folder))
