"""Writing files so that a reader never sees half of one, and text never becomes a formula."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairfolio.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@")


def spreadsheet_text(text: str) -> str:
    """Return ``text`` with a leading apostrophe where a spreadsheet would evaluate it."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "'"))
    return f"'{text}" if risky else text


def plain_text(cell: str) -> str:
    """Undo :func:`spreadsheet_text`."""
    return cell.removeprefix("'")


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` once the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_output_folder(folder: str | os.PathLike[str]) -> Path:
    """Refuse an output folder that cannot be written, before any work is spent on it."""
    path = Path(folder).expanduser().absolute()
    existing = _nearest_existing(path)
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is a file. Choose a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {folder}: no permission. Choose another folder.")
    return path


@contextmanager
def atomic_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` once all are written.

    Files of other names that are already in ``folder`` stay.
    """
    target = check_output_folder(folder)
    scratch = _nearest_existing(target) / f".{uuid.uuid4().hex}.partial"
    try:
        scratch.mkdir()
        yield scratch
        _move_into(scratch, target)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if os.path.lexists(place))


def _move_into(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        for entry in source.iterdir():
            _move_into(entry, target / entry.name)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
