"""Recognising the results of the first release, which kept no record of the files that it wrote.

That release put a JSON summary beside its results, and a file counts as its own if it agrees with
the summary. The names and layouts here are that release's, so they never change.
"""

import csv
import json
import math
import struct
import tomllib
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

Summary = dict[str, Any]

_EXPERIMENTS = ("group-vs-individual", "graph-size", "biased-data", "imbalanced-groups", "market")
_METHODS = {
    *("fst-c-group", "fst-c-node", "st", "fst-v-group", "fst-v-node", "st-v", "st-rewire"),
    *("st-balance", "fair-glasso", "corr", "connectivity", "absorption", "volatility", "trend"),
}
_PAGE_HEAD = (
    b'<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
    b"style-src 'unsafe-inline'\">"
)
_GENERATOR = b'<meta name="generator" content="fairfolio">'
_OVERVIEW_PIXELS = struct.pack(">II", 1170, 780)
_GRAPHML_KEY = b'<key id="simulated" for="graph" attr.name="simulated" attr.type="boolean"/>'
_NOTES_STARTS = (b"positions.csv and values.csv ", b"In values.csv and positions.csv, ")
_PATH_KEYS = ("prices", "sectors", "membership")
# A file that changed this long after its summary was written has been edited.
_SECONDS_OF_ONE_EXPORT = 300


def is_unrecorded_output(path: Path) -> bool:
    """Return whether a file's content shows that fairfolio wrote it."""
    try:
        return _is_output(path)
    except (
        *(OSError, csv.Error, AttributeError, LookupError),
        *(RecursionError, TypeError, ValueError),
    ):
        return False


def _is_output(path: Path) -> bool:
    # Python callers write these two with no summary, so they must identify themselves.
    if path.name == "report.html":
        head = _head(path)
        titled = b"<title>Backtest" in head or b"<title>Tuning" in head
        return _GENERATOR in head or (_PAGE_HEAD in head and titled)
    if path.name == "values.png":
        return _is_figure(path) and _head(path)[16:24] == _OVERVIEW_PIXELS
    if path.suffix == ".graphml":
        return _GRAPHML_KEY in _head(path) and _summary(path, "../../graphs.json") is not None
    for names, summary_name, agrees in _families():
        if path.name in names:
            summary = _summary(path, summary_name)
            return summary is not None and (path.name == summary_name or agrees(path, summary))
    return False


def _families() -> list[tuple[set[str], str, Callable[[Path, Summary], bool]]]:
    """Return each command's file names, the name of its summary, and the test of its files."""
    run = {f"{name}.csv" for name in ("values", "positions", "signals", "trials", "folds")}
    run |= {"summary.json", "NOTES.txt", "strategy.toml", "search.toml", "chosen.toml"}
    graphs = {f"{name}.csv" for name in ("bias", "node_bias", "sector_shares", "sectors", "edges")}
    endings = (".json", ".csv", "-trials.csv", ".png", "-short.png", "-long.png")
    return [
        (run, "summary.json", _agrees_with_run),
        (graphs | {"graphs.json"}, "graphs.json", _agrees_with_graphs),
        *(
            ({name + ending for ending in endings}, f"{name}.json", _agrees_with_experiment)
            for name in _EXPERIMENTS
        ),
    ]


def _summary(path: Path, name: str) -> Summary | None:
    """Return the summary that was written with ``path``, unless either was edited afterwards."""
    source = path.parent / name
    if not source.is_file():
        return None
    if path.stat().st_mtime > source.stat().st_mtime + _SECONDS_OF_ONE_EXPORT:
        return None
    text = source.read_text("utf-8")
    summary = json.loads(text)
    signed = summary.get("experiment") == "market" or "fairfolio" in summary["versions"]
    unchanged = text == json.dumps(summary, indent=2) + "\n"
    return summary if signed and unchanged and summary["format"] == 1 else None


def _agrees_with_run(path: Path, summary: Summary) -> bool:
    """Test a file of ``backtest`` or ``tune``. Either may have replaced the other's summary."""
    backtest = summary["kind"] == "backtest"
    curves = summary["methods" if backtest else "curves"]
    if path.name == "NOTES.txt":
        return _head(path).startswith(_NOTES_STARTS)
    if path.suffix == ".toml":
        key = "chosen_strategy" if path.name == "chosen.toml" else "strategy"
        current = backtest == (path.name == "strategy.toml")
        return _is_strategy(path, summary[key] if current else None)
    header, *rows = _rows(path)
    if path.name == "trials.csv":
        ours = header[:2] == ["trial", "label"] and "folds_won" in header
        return ours and (backtest or len(rows) == len(summary["trials"]))
    if path.name == "folds.csv":
        ours = header[:2] == ["fold", "train_start"] and "benchmark_sharpe" in header
        return ours and (backtest or len(rows) == len(summary["folds"]))
    if path.name == "signals.csv" and not backtest:
        return header[0] == "date" and set(header[1:]) <= _METHODS
    names = [name for name in curves if (path.name, name) != ("signals.csv", "strategy-i")]
    if [name for name in header if name != "simulated"] != ["date", *names]:
        return False
    if path.name != "values.csv":
        return not backtest or (len(rows), rows[0][0]) == (summary["decisions"], summary["start"])
    last = dict(zip(header, rows[-1], strict=True))
    return last["date"] == summary["end"] and all(
        math.isclose(float(last[name]), curves[name]["final_value"]) for name in names
    )


def _is_strategy(path: Path, expected: dict[str, Any] | None) -> bool:
    """Return whether a strategy file has fairfolio's layout and, if given, these settings."""
    text = path.read_text("utf-8")
    if path.name == "chosen.toml" and text.startswith("No strategy was chosen"):
        return text.count("\n") == 1
    if path.name == "search.toml":
        text = text.partition("# fairfolio tune search.toml ")[2].partition("\n")[2]
    settings = tomllib.loads(text)
    if text != tomli_w.dumps(settings) or not {"format", "seed", "solver"} <= settings.keys():
        return False
    return expected is None or _comparable(settings) == _comparable(expected)


def _comparable(value: Any, key: str = "") -> Any:
    """Remove what differs between settings in TOML and the same settings in JSON."""
    if isinstance(value, dict):
        items = {name: _comparable(item, name) for name, item in value.items()}
        return {name: item for name, item in items.items() if item not in (None, {})}
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    if value in ("none", math.inf, -math.inf):
        return None
    return Path(value).name if value and key in _PATH_KEYS else value


def _agrees_with_graphs(path: Path, summary: Summary) -> bool:
    methods = summary["methods"]
    if path.name == "edges.csv":
        return _head(path).startswith(b"date,method,source,target,weight\n")
    header, *rows = _rows(path)
    if path.name == "sectors.csv":
        tickers = [ticker.removeprefix("'") for ticker, _ in rows]
        most = max(max(method["stocks"]) for method in methods.values())
        sectors = _rows(path.with_name("sector_shares.csv"))[0][2:]
        return (
            header == ["ticker", "sector"]
            and tickers == sorted(tickers)
            and most <= len(tickers) <= summary["data"]["stocks"]
            and {sector for _, sector in rows} == set(sectors)
        )
    dates = [row[0] for row in rows]
    if path.name == "sector_shares.csv":
        return header[:2] == ["date", "method"] and dates == summary["dates"] * len(methods)
    return header == ["date", *methods] and dates == summary["dates"]


def _agrees_with_experiment(path: Path, summary: Summary) -> bool:
    if path.suffix == ".png":
        return _is_figure(path)
    header, *rows = _rows(path)
    if path.name.endswith("-trials.csv"):
        return header[:2] == ["scenario", "level"] and all(row[-1] == "synthetic" for row in rows)
    table = summary["table"]
    return [name for name in header if name != "data"] == [*table[0]] and len(rows) == len(table)


def _is_figure(path: Path) -> bool:
    head = _head(path)
    return head.startswith(b"\x89PNG") and b"Software\0Matplotlib" in head


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _rows(path: Path) -> list[list[str]]:
    # The release ended its lines with \n alone; a spreadsheet that saves the file does not.
    if b"\r" in _head(path):
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))
