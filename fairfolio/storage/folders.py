"""Writing files safely: whole or not at all, never over the user's own, and with no formulas."""

import os
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path

from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.runtime.interrupts import raise_if_interrupted
from fairfolio.storage.kinds import check_kind, kinds_in
from fairfolio.storage.moving import (
    Move,
    mixed_notes,
    move_together,
    remove_abandoned_scratch,
    scratch_folder,
)
from fairfolio.storage.ownership import RECORD, Record, file_hash, locked
from fairfolio.storage.strategy_files import began_as_ours, has_same_settings, loses_nothing
from fairfolio.storage.unrecorded import unrecorded_results

PathLike = str | os.PathLike[str]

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
    folder: PathLike,
    names: Iterable[str] = (),
    inputs: Iterable[PathLike | None] = (),
    *,
    kind: str | None = None,
    strategy_text: str | None = None,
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
    kind : str, optional
        The kind of result, such as "backtest". A folder that holds another kind is refused.
    strategy_text : str, optional
        What the run will write to ``strategy.toml``, if that is already known.
    """
    path = Path(folder).expanduser().absolute()
    _check_writable(path, folder)
    given = (Path(os.path.expanduser(each)) for each in inputs if each)  # noqa: PTH111
    sources = [source for source in given if os.path.exists(source)]  # noqa: PTH110 (never raises)
    names = list(names)
    try:
        check_kind(path, kind, names)
        for name in names:
            _check_writable((path / name).parent, folder)
            _check_outside_input_folders(path / name, sources, folder)
        existing = list(_matching(path, names))
        read = _file_ids(sources) if existing else set()
        unrecorded = {file for files in unrecorded_results(path) for file in files}
        record_of = cache(Record)
        for file in existing:
            record, is_input = record_of(file.parent), _file_id(file) in read
            if file in unrecorded or record.owns(file.name):
                if not is_input or file.suffix == ".toml":
                    continue
            elif is_input and began_as_ours(file, record):
                if file.name == "strategy.toml" and strategy_text is not None:
                    _check_edited_strategy(file, strategy_text.encode(errors="replace"), folder)
                continue
            if is_input:
                raise InputError(
                    f"Cannot write to {folder}: that would replace {file}, which this run reads. "
                    "Choose another folder."
                )
            raise _would_be_lost(file, record, folder)
    except OSError as error:
        raise _cannot_write(folder, error) from error
    return path


def check_whole(folder: Path) -> None:
    """Raise InputError if a run was stopped while it replaced the files of ``folder``."""
    if not mixed_notes(folder):
        return
    # A run that is still moving its files holds the lock.
    with locked(folder):
        if notes := mixed_notes(folder):
            raise InputError(
                f"{folder} may mix the files of two runs, as {notes[0].name} says: a run was "
                "stopped while it replaced them. Run that command again."
            )


@contextmanager
def atomic_folder(
    folder: PathLike, replaces: Iterable[str] = (), *, kind: str | None = None
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` together, once all are written.

    Nothing moves if that would replace another kind of result, a file that fairfolio did not
    write, or one that was edited since. Results with no recorded hash are moved aside, with a
    warning.

    Parameters
    ----------
    folder : str or path
    replaces : iterable of str
        Paths or glob patterns. Fairfolio's own unedited files that match belong to an earlier
        run, and are removed. Other files stay.
    kind : str, optional
        The kind of result. By default, the kind that the written summary states.
    """
    target = check_output_folder(folder, kind=kind)
    try:
        with scratch_folder(_nearest_existing(target)) as scratch:
            (new := scratch / "new").mkdir()
            yield new
            raise_if_interrupted()
            target.mkdir(parents=True, exist_ok=True)
            with locked(target):
                _move_into(target, new, replaces, kind or min(kinds_in(new), default=None))
                remove_abandoned_scratch(target)
    except OSError as error:
        raise _cannot_write(folder, error) from error


def record_files(folder: Path, names: Iterable[str], *, verified: bool = True) -> None:
    """Note that fairfolio wrote these files of ``folder``, so that a later run may replace them.

    Files that are not ``verified`` may have been edited, so that run moves them aside instead.
    """
    with locked(folder):
        record = Record(folder)
        for name in names:
            if verified:
                record.add(name, file_hash(folder / name))
            else:
                record.add_unverified(name)
        with atomic_file(folder / RECORD) as scratch:
            scratch.write_text(record.text(), "ascii")


def _move_into(target: Path, new: Path, replaces: Iterable[str], kind: str | None) -> None:
    """Move the files of ``new`` to ``target``, or refuse and move none.

    What is replaced waits beside ``new``, in case it has to be put back.
    """
    found = (path for path in sorted(new.rglob("*")) if path.is_file() and path.name != RECORD)
    written = {target / path.relative_to(new): path for path in found}
    check_kind(target, kind, [file.name for file in written if file.parent == target])
    aside = _moves_aside(target, set(written))
    leaving, record_of = {move.source for move in aside}, cache(Record)

    arriving = []
    for file, source in written.items():
        _check_writable(file.parent, target)
        if file in leaving or _must_write(file, source, record_of(file.parent), target):
            arriving.append(Move(source, file, file))
    stale = [
        Move(file, new.with_name(f"stale-{number}"), file)
        for number, file in enumerate(dict.fromkeys(_matching(target, replaces)))
        if file not in written and record_of(file.parent).owns(file.name)
    ]
    for move in arriving:
        record_of(move.target.parent).add(move.target.name, file_hash(move.source))
    records = []
    for folder in dict.fromkeys(move.target.parent for move in arriving):
        source = new / folder.relative_to(target) / RECORD
        source.write_text(record_of(folder).text(), "ascii")
        records.append(Move(source, folder / RECORD, folder / RECORD))

    # The records go first, so that a killed run leaves no file that the next one must refuse.
    try:
        move_together([*aside, *records, *arriving, *stale], target, kind, backups=new.parent)
    except BaseException:
        if aside:
            with suppress(OSError):
                aside[-1].target.parent.rmdir()
        raise
    if aside:
        warnings.warn(
            f"{target} held results that fairfolio cannot tell from edited ones, such as "
            f"{aside[-1].source.name}. They were moved to {aside[-1].target.parent}.",
            FairfolioWarning,
            stacklevel=2,
        )


def _moves_aside(folder: Path, written: set[Path]) -> list[Move]:
    """Return the moves that take each unrecorded result that is in the way to a new subfolder."""
    in_the_way = [files for files in unrecorded_results(folder) if written.intersection(files)]
    places = (folder / f"earlier-results-{number}" for number in count(1))
    place = next(place for place in places if not os.path.lexists(place))
    files = dict.fromkeys(file for files in in_the_way for file in files)
    return [Move(file, place / file.relative_to(folder), file) for file in files]


def _must_write(file: Path, new: Path, record: Record, shown: PathLike) -> bool:
    """Return False if the user's file can stand for ``new``, and refuse if it would be lost."""
    if not os.path.lexists(file) or record.owns(file.name):
        return True
    if file.is_file():
        if file_hash(file) == file_hash(new):
            return False
        if file.suffix == ".toml" and has_same_settings(file, new.read_bytes()):
            return False
        if began_as_ours(file, record) and loses_nothing(file, new.read_bytes()):
            return True
    raise _would_be_lost(file, record, shown)


def _check_edited_strategy(file: Path, new: bytes, shown: PathLike) -> None:
    if not (has_same_settings(file, new) or loses_nothing(file, new)):
        raise InputError(
            f"Cannot write to {shown}: {file} was changed after fairfolio wrote it, and this run "
            "would write other settings over it. Put every setting in that file in place of "
            "flags, or choose another folder."
        )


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
