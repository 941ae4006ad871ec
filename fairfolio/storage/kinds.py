"""Which kind of result a folder holds, so that one kind never replaces another."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from fairfolio.errors import InputError

_DESCRIPTIONS = {
    "backtest": "a backtest",
    "tuning": "a search",
    "sectors": "a sector study",
    "comparison": "a comparison",
    "robustness": "a robustness study",
    "signal": "a signal",
}
# `graphs` and `data fetch` both write sectors.csv. Each is known by a file that only it writes.
_WRITERS_OF_SECTORS = {"graphs.json": "exported graphs", "prices.csv": "prices"}


def kinds_in(folder: Path) -> set[str]:
    """Return the kinds of result whose summaries are in ``folder``."""
    kind = read_summary(folder / "summary.json").get("kind")
    kinds = {kind} if isinstance(kind, str) else set()
    return kinds | ({"sectors"} if read_summary(folder / "sectors.json") else set())


def check_kind(folder: Path, kind: str | None, names: Collection[str]) -> None:
    """Refuse to write the files ``names`` of this kind of result over another kind.

    Every kind has a report and a saved result under the same names, so no two share a folder.
    Graphs, prices and experiments have no ``kind``, and may stand beside any.
    """
    held = [_DESCRIPTIONS.get(other, other) for other in kinds_in(folder) - {kind} if kind]
    if "sectors.csv" in names and (folder / "sectors.csv").exists():
        there = [name for name in _WRITERS_OF_SECTORS if (folder / name).exists()]
        if not set(there) & set(names):
            held += [_WRITERS_OF_SECTORS[name] for name in there]
    if held:
        raise InputError(
            f"Cannot write to {folder}: it holds {min(held)}, and this run would replace another "
            "kind of result. Choose another folder."
        )


def read_summary(file: Path) -> dict[str, Any]:
    """Return the content of a JSON summary of fairfolio's, or nothing if the file is not one."""
    try:
        summary: dict[str, Any] = json.loads(file.read_bytes()) if file.is_file() else {}
        signed = summary.get("experiment") == "market" or "fairfolio" in summary["versions"]
    except (OSError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        return {}
    return summary if signed else {}
