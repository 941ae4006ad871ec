"""Opening an output folder or a saved file, whatever kind of result it holds."""

import json
import os
import shlex
from pathlib import Path
from typing import Any

from fairfolio import defaults
from fairfolio.backtesting import BacktestResult, LatestSignal
from fairfolio.errors import InputError
from fairfolio.results.result import Result, read_result
from fairfolio.results.saving import RESULT_FILE
from fairfolio.robustness import RobustnessStudy
from fairfolio.saved.result import ComparisonResult
from fairfolio.sectors import SectorStudy
from fairfolio.storage.folders import check_whole
from fairfolio.strategy import Strategy
from fairfolio.tuning import TuningResult
from fairfolio.tuning.display import search_flags

KINDS = (BacktestResult, TuningResult, SectorStudy, RobustnessStudy, LatestSignal, ComparisonResult)

_NOT_FLAGS = ("name", "description", "tuned_until", "definitions", "search", *defaults.TRADING_KEYS)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open an earlier run. Nothing is solved, no price file is read, and no code is run.

    Parameters
    ----------
    path : str or path
        A folder that ``--out`` or ``export`` wrote, or a file that ``save`` wrote.

    Returns
    -------
    Result
        Of the kind that was saved, such as a `BacktestResult` or a `TuningResult`.

    Examples
    --------
    >>> import fairfolio, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fairfolio.backtest(methods=["corr"], step=20, phases=1).export(folder)
    ...     list(load_result(folder).stats().index)
    ['corr', 'strategy-i']
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a saved result, not a {type(path).__name__}.")
    folder = Path(os.path.expanduser(path))  # noqa: PTH111 (it never raises)
    if not os.path.isdir(folder):  # noqa: PTH112 (it never raises)
        return read_result(path, KINDS, "result")
    check_whole(folder)
    if not (folder / RESULT_FILE).exists():
        raise InputError(_what_is_missing(folder))
    return read_result(folder / RESULT_FILE, KINDS, "result")


def _what_is_missing(folder: Path) -> str:
    try:
        command = _command(folder)
    except (OSError, LookupError, RecursionError, TypeError, ValueError):
        return f"{folder} holds no result. Give a folder that --out wrote, or a saved file."
    return (
        f"{folder} has no {RESULT_FILE}, which holds the phases, holdings and graphs that open a "
        "run again. Older releases did not write it. The tables there still hold. To make it, "
        f"run: fairfolio {command} --out {shlex.quote(str(folder))}"
    )


def _command(folder: Path) -> str:
    """Return the command that repeats the run in a folder, from its summary."""
    if not (folder / "summary.json").exists():
        study = _read_json(folder / "sectors.json")
        return f"sectors {_flags(study['strategy'])}".strip()
    summary = _read_json(folder / "summary.json")
    if summary["kind"] == "backtest":
        return f"backtest {shlex.quote(str(folder / 'strategy.toml'))}"
    flags = search_flags(
        *(summary[key] for key in ("scheme", "train_days", "test_days", "grid_size", "curves")),
        folds=len(summary["folds"]),
        trials=len(summary["trials"]),
    )
    return f"tune {shlex.quote(str(folder / 'search.toml'))} {flags}"


def _flags(settings: dict[str, Any]) -> str:
    """A sector study writes no strategy file, so its settings are given as flags."""
    usual, words = Strategy().to_dict(), []
    for key, value in settings.items():
        if key in _NOT_FLAGS or value == usual.get(key) or (key, value) == ("source", "file"):
            continue
        flag = "--" + {"methods": "method", "columns": "column"}.get(key, key).replace("_", "-")
        if isinstance(value, dict):
            value = [f"{role}={name}" for role, name in value.items()]
        for each in value if isinstance(value, list) else [value]:
            words += [flag] if each is True else [flag, str(each)]
    return shlex.join(words)


def _read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
