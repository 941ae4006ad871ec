"""Writing files safely: whole or not at all, never over the user's own, and with no formulas."""

import os
import shutil
import tomllib
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from fairfolio.errors import InputError
from fairfolio.runtime.interrupts import raise_if_interrupted, stop_on_interrupt, uninterrupted
from fairfolio.storage.ownership import RECORD, Record, file_hash, locked

PathLike = str | os.PathLike[str]

# The files in which a run writes down its own settings.
_STRATEGY_FILES = ("strategy.toml", "search.toml")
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
        raise_if_interrupted()
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_output_folder(
    folder: PathLike, names: Iterable[str] = (), inputs: Iterable[PathLike | None] = ()
) -> Path:
    """Refuse an output folder, before any work, if it cannot be written or a file would be lost.

    Parameters
    ----------
    folder : str or path
    names : iterable of str
        What the run will write, as paths or glob patterns relative to ``folder``. Any such file
        that exists must be as fairfolio wrote it.
    inputs : iterable of str, path or None
        The files and folders that the run reads. Those that do not exist are ignored.
    """
    path = Path(folder).expanduser().absolute()
    _check_writable(path, folder)
    given = (Path(os.path.expanduser(each)) for each in inputs if each)  # noqa: PTH111
    sources = [source for source in given if os.path.exists(source)]  # noqa: PTH110 (never raises)
    names = list(names)
    try:
        for name in names:
            _check_writable((path / name).parent, folder)
            _check_outside_input_folders(path / name, sources, folder)
        existing = list(_matching(path, names))
        read = _file_ids(sources) if existing else set()
        record_of = cache(Record)
        for file in existing:
            record, is_input = record_of(file.parent), _file_id(file) in read
            if is_input and _is_strategy_rerun(file, record):
                continue
            if is_input:
                raise InputError(
                    f"Cannot write to {folder}: that would replace {file}, which this run reads. "
                    "Choose another folder."
                )
            if not record.owns(file.name):
                raise _would_be_lost(file, record, folder)
    except OSError as error:
        raise _cannot_write(folder, error) from error
    return path


@contextmanager
def atomic_folder(folder: PathLike, replaces: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` once all are written.

    Nothing moves if that would replace a file that fairfolio did not write, or one that was edited
    since. Other files in ``folder`` stay, except fairfolio's own unedited files that match
    ``replaces`` (paths or glob patterns), which belong to an earlier run.
    """
    target = check_output_folder(folder)
    scratch = _nearest_existing(target) / f".{uuid.uuid4().hex}.partial"
    with stop_on_interrupt():
        try:
            scratch.mkdir()
            yield scratch
            written = (path for path in scratch.rglob("*") if path.is_file())
            hashes = {
                path.relative_to(scratch): file_hash(path)
                for path in written
                if path.name != RECORD
            }
            raise_if_interrupted()
            target.mkdir(parents=True, exist_ok=True)
            with locked(target):
                _move_into(target, scratch, hashes, replaces, folder)
        except OSError as error:
            raise _cannot_write(folder, error) from error
        finally:
            with uninterrupted():
                shutil.rmtree(scratch, ignore_errors=True)


def record_files(folder: Path, names: Iterable[str]) -> None:
    """Note that fairfolio wrote these files of ``folder``, so that a later run may replace them."""
    with locked(folder):
        record = Record(folder)
        for name in names:
            record.add(name, file_hash(folder / name))
        _save(record)


def _move_into(
    target: Path, scratch: Path, hashes: dict[Path, str], replaces: Iterable[str], shown: PathLike
) -> None:
    """Move the files in ``hashes`` from ``scratch`` to ``target``, or refuse and move none."""
    record_of, moving = cache(Record), []
    for name, new_hash in hashes.items():
        file = target / name
        _check_writable(file.parent, shown)
        record = record_of(file.parent)
        if os.path.lexists(file) and not record.owns(file.name):
            if _says_the_same(file, scratch / name, new_hash):
                continue
            if not _keeps_every_setting(file, scratch / name, record):
                raise _would_be_lost(file, record, shown)
        moving.append(name)
    stale = [
        file
        for file in _matching(target, replaces)
        if file.relative_to(target) not in hashes and record_of(file.parent).owns(file.name)
    ]
    records = {record_of((target / name).parent) for name in moving}
    for record in records:
        record.add_unrecorded()
    for name in moving:
        record_of((target / name).parent).add(name.name, hashes[name])
    with uninterrupted():
        for record in records:
            _save(record)
        for name in moving:
            (scratch / name).replace(target / name)
        for file in stale:
            file.unlink(missing_ok=True)


def _save(record: Record) -> None:
    with atomic_file(record.folder / RECORD) as scratch:
        scratch.write_text(record.text(), "ascii")


def _is_strategy_rerun(file: Path, record: Record) -> bool:
    """Return whether an input is a strategy file of ours, whose settings the run writes again."""
    return _began_as_ours(file, record) or (file.suffix == ".toml" and record.owns(file.name))


def _began_as_ours(file: Path, record: Record) -> bool:
    """Return whether an earlier run wrote its settings to this file, even if it was then edited."""
    if file.name not in _STRATEGY_FILES or file.is_symlink():
        return False
    unrecorded_run = not record.lists("summary.json") and record.owns("summary.json")
    return record.lists(file.name) or unrecorded_run


def _says_the_same(old: Path, new: Path, new_hash: str) -> bool:
    """Return whether the user's file can stand for the new one, and so may stay as it is."""
    if not old.is_file():
        return False
    if old.name in _STRATEGY_FILES and (settings := _settings(old)):
        return settings == _settings(new)
    return file_hash(old) == new_hash


def _keeps_every_setting(old: Path, new: Path, record: Record) -> bool:
    """Return whether ``new`` holds all that an edited strategy file of ours says."""
    if not _began_as_ours(old, record):
        return False
    settings = _settings(old)
    has_comments = b"#" in old.read_bytes()
    return bool(settings) and settings.items() <= _settings(new).items() and not has_comments


def _settings(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except (ValueError, RecursionError):
        return {}


def _check_writable(path: Path, shown: PathLike) -> None:
    if "\0" in str(path):
        raise InputError(f"Cannot write to {str(shown)!r}: not a folder name. Choose a folder.")
    existing = _nearest_existing(path)
    if not existing.is_dir():
        raise InputError(f"Cannot write to {shown}: {existing} is a file. Choose a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {shown}: no permission. Choose another folder.")


def _check_outside_input_folders(file: Path, sources: list[Path], shown: PathLike) -> None:
    """Refuse to add a table to a folder of prices, as the next run would read it as prices."""
    if file.suffix not in (".csv", ".txt"):
        return
    place = file.parent.resolve()
    for source in sources:
        if source.is_dir() and place.is_relative_to(source.resolve()):
            below = place.relative_to(source.resolve()).parts
            if not any(part.startswith(".") for part in below):
                raise InputError(
                    f"Cannot write to {shown}: this run reads every table under {source}, so the "
                    "results would be taken for prices next time. Choose a folder outside it."
                )


def _matching(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    for name in names:
        # A glob would miss a broken link.
        found = [folder / name] if os.path.lexists(folder / name) else sorted(folder.glob(name))
        yield from (path for path in found if path.name != RECORD)


def _file_ids(sources: list[Path]) -> set[tuple[int, int] | None]:
    inside = (path for source in sources if source.is_dir() for path in source.rglob("*"))
    return {_file_id(path) for path in (*sources, *inside)} - {None}


def _file_id(path: Path) -> tuple[int, int] | None:
    """Return what every link to a file has in common, or None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _would_be_lost(file: Path, record: Record, shown: PathLike) -> InputError:
    reason = (
        "was changed after fairfolio wrote it"
        if record.lists(file.name)
        else "fairfolio has no record of writing"
    )
    return InputError(
        f"Cannot write to {shown}: that would replace {file}, which {reason}. "
        "Move that file, or choose another folder."
    )


def _cannot_write(shown: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write to {shown}: {error.strerror or error}.")


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if os.path.lexists(place))
