"""Results that have no recorded hash: an older version's, and pages written from Python.

Nothing can show that such a file is unedited, so it is never replaced. It is moved aside.
"""

from pathlib import Path

from fairfolio.storage.kinds import read_summary
from fairfolio.storage.ownership import Record

_EXPERIMENTS = ("group-vs-individual", "graph-size", "biased-data", "imbalanced-groups", "market")
_ENDINGS = (".csv", "-trials.csv", ".png", "-short.png", "-long.png")

# The files that stood beside each summary before hashes were recorded. These names never change.
_BESIDE_SUMMARY = {
    "summary.json": (
        *("values.csv", "positions.csv", "signals.csv", "trials.csv", "folds.csv", "NOTES.txt"),
        *("strategy.toml", "search.toml", "chosen.toml", "report.html", "values.png"),
    ),
    "graphs.json": (
        *("bias.csv", "node_bias.csv", "sector_shares.csv", "sectors.csv", "edges.csv"),
        "graphml/*/*.graphml",
    ),
    **{f"{name}.json": tuple(name + ending for ending in _ENDINGS) for name in _EXPERIMENTS},
}
# Python callers write these two with no summary. Their first bytes say what made them.
_MARKS = {
    "report.html": (b'name="generator" content="fairfolio"', b"<title>Backtest", b"<title>Tuning"),
    "values.png": (b"Software\0Matplotlib",),
}


def unrecorded_results(folder: Path) -> list[list[Path]]:
    """Return the files of each unrecorded result in ``folder``, with any summary last."""
    record = Record(folder)
    results = [[folder / name for name in record.unverified()]]
    for summary, patterns in _BESIDE_SUMMARY.items():
        if not record.lists(summary) and read_summary(folder / summary):
            found = [file for each in (*patterns, summary) for file in sorted(folder.glob(each))]
            records = {parent: Record(parent) for parent in {file.parent for file in found}}
            results.append([file for file in found if not records[file.parent].lists(file.name)])
    results += [
        [folder / name] for name in _MARKS if not record.lists(name) and _is_marked(folder / name)
    ]
    return [
        [file for file in files if file.is_file() and not file.is_symlink()] for files in results
    ]


def _is_marked(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        head = opened.read(2048)
    return any(mark in head for mark in _MARKS[file.name])
