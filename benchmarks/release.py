"""Running the same code on this checkout and on the release that it is measured against."""

import atexit
import io
import json
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

RELEASE = "f697b2a"
CHECKOUT = Path(__file__).parents[1]
COMMAND = "import sys; from fairfolio.cli import main; sys.exit(main())"


@cache
def release() -> Path:
    """Unpack the release from git's history into a temporary folder."""
    folder = Path(tempfile.mkdtemp(prefix="fairfolio-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    packed = subprocess.run(
        ["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def in_turns(seconds: Callable[[Path], Any], rounds: int) -> np.ndarray:
    """Return the release's least time and the checkout's. They take turns, as speed drifts."""
    times = [[seconds(source) for source in (release(), CHECKOUT)] for _ in range(rounds)]
    return np.min(times, axis=0)


def run_script(source: Path, script: str, *arguments: Any) -> Any:
    """Run a script on the fairfolio in ``source``, with an empty cache, and return its JSON."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", script, *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source), "FAIRFOLIO_CACHE": folder},
            stdout=subprocess.PIPE,
            check=True,
        )
    return json.loads(done.stdout)


def process_seconds(
    source: Path, folder: str, script: str, *arguments: str, **variables: str
) -> float:
    """Return the CPU time of a script on the fairfolio in ``source``, from its process's start."""
    started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(source)} | variables,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - started
