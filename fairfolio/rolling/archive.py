"""A GraphSequence in one file: a zip of a JSON description and each graph's bytes."""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio.data.validation import calendar_days
from fairfolio.errors import InputError
from fairfolio.rolling.sequence import GraphSequence
from fairfolio.rolling.snapshot import Snapshot
from fairfolio.storage import atomic_file

FORMAT = 1

_DESCRIPTION = "graph-sequence.json"


def save(graphs: GraphSequence, path: str | os.PathLike[str]) -> None:
    distinct = {id(universe): universe for universe in graphs._universes}
    numbers = {key: number for number, key in enumerate(distinct)}
    description = {
        "format": FORMAT,
        "estimator": graphs.estimator,
        "window": graphs.window,
        "step": graphs.step,
        "simulated": graphs.simulated,
        "notes": graphs._notes,
        "universes": [universe.to_dict() for universe in distinct.values()],
        "graphs": [
            {"date": str(day.date()), "universe": numbers[id(universe)], "cached": cached}
            for day, universe, cached in zip(
                graphs.dates, graphs._universes, graphs._cached, strict=True
            )
        ],
    }
    try:
        with atomic_file(Path(path).expanduser()) as scratch, zipfile.ZipFile(scratch, "w") as file:
            file.writestr(_DESCRIPTION, json.dumps(description), zipfile.ZIP_DEFLATED)
            for day, snapshot in zip(graphs.dates, graphs._snapshots, strict=True):
                file.writestr(f"{day.date()}.graph", snapshot.to_bytes())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a file name"
        raise InputError(f"Cannot write {path}: {reason}. Choose another file.") from error


def load(path: str | os.PathLike[str]) -> GraphSequence:
    try:
        with zipfile.ZipFile(Path(path).expanduser()) as file:
            description = json.loads(file.read(_DESCRIPTION))
            if description["format"] <= FORMAT:
                return _sequence(description, file)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved GraphSequence. Save the graphs again."
        ) from error
    raise InputError(
        f"{path} has format {description['format']}, and this fairfolio reads up to {FORMAT}. "
        "Upgrade fairfolio."
    )


def _sequence(description: dict[str, Any], file: zipfile.ZipFile) -> GraphSequence:
    universes = [
        pd.Series(sectors, name="sector").rename_axis("ticker")
        for sectors in description["universes"]
    ]
    graphs = description["graphs"]
    return GraphSequence(
        calendar_days([graph["date"] for graph in graphs]),
        tuple(universes[graph["universe"]] for graph in graphs),
        tuple(Snapshot.from_bytes(file.read(f"{graph['date']}.graph")) for graph in graphs),
        tuple(graph["cached"] for graph in graphs),
        tuple(description["notes"]),
        description["estimator"],
        description["window"],
        description["step"],
        description["simulated"],
    )
