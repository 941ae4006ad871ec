"""Write the snapshot of a release. Never run it to make a failing test pass.

Copy this folder into a checkout of the release, and run ``python -m tests.release.snapshot NAME``
there.
"""

import datetime
import json
import math
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

from tests.release import figures, interface, stored

FOLDER = Path(__file__).parent
RELEASES = ("c2086e7", "f697b2a")
CASES = figures.CASES | stored.CASES


def plain(value):
    """Return ``value`` in JSON's types, with twelve digits a number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    return f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else value


def names():
    exports = interface.exports()
    things = {
        f"{package}.{name}": getattr(import_module(package), name)
        for package, names in exports.items()
        for name in names
        if package == "fairfolio" or name not in exports["fairfolio"]
    }
    return {
        "exports": exports,
        "definitions": {name: interface.describe(thing) for name, thing in things.items()},
    }


def take(folder):
    return names() | {
        "objects": interface.reached(interface.examples()),
        "commands": interface.commands(),
        "outputs": {run: interface.outputs(run, folder / run) for run in interface.RUNS},
        "figures": {name: plain(case()) for name, case in CASES.items()},
    }


def write(release, parts):
    blocks = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items())
        + "\n}"
        for part, rows in parts.items()
    ]
    (FOLDER / f"{release}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if not stored.SAVED.exists():
            stored.write(Path(scratch) / "stored")
        write(sys.argv[1], take(Path(scratch)))
