"""Writing and reading the files of results, with a plain message for each failure."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio.errors import InputError
from fairfolio.storage import atomic_file, atomic_folder

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError),
    *(AttributeError, LookupError, RuntimeError, TypeError, ValueError),
)


class _NewerFormat(InputError):
    """The file is sound, so `reading` must not call it damaged."""


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path``, whole or not at all."""
    target = Path(path).expanduser()
    if "\0" in str(target):
        raise InputError(f"Cannot write to {path!r}: not a file name. Choose another file.")
    try:
        if target.is_dir():
            raise InputError(f"Cannot write to {path}: it is a folder. Give the name of a file.")
        with atomic_file(target) as scratch:
            yield scratch
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write to {path}: {reason}. Choose another file.") from error


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Explain any failure to read a saved ``kind``, such as "backtest"."""
    try:
        yield
    except _NewerFormat:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is not a saved {kind}. Run the {kind} and save it again."
        ) from error


def refuse_newer(path: Path, written: int, newest: int) -> None:
    """Refuse a format that this version cannot read."""
    if written > newest:
        raise _NewerFormat(
            f"{path} has format {written}, and this fairfolio reads up to {newest}. "
            "Upgrade fairfolio."
        )


def export_files(
    folder: str | os.PathLike[str],
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    texts: Mapping[str, str],
) -> None:
    """Write each table as ``NAME.csv``, ``summary.json``, and each text under its name."""
    texts = {"summary.json": json.dumps(summary, indent=2, allow_nan=False) + "\n", **texts}
    with atomic_folder(folder) as scratch:
        for name, table in tables.items():
            table.to_csv(scratch / f"{name}.csv", date_format="%Y-%m-%d", lineterminator="\n")
        for name, text in texts.items():
            (scratch / name).write_text(text, encoding="utf-8", errors="backslashreplace")
