"""Changing several files of a folder together: all of them, or none."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from fairfolio.errors import InputError
from fairfolio.runtime.interrupts import stop_on_interrupt, uninterrupted
from fairfolio.storage.ownership import is_abandoned, locked

_SCRATCH_PATTERN = f".{'[0-9a-f]' * 32}.partial"
_MIXED_NOTE = (
    "A run is replacing the files in this folder, or was stopped while it did so.\n"
    "They may come from two different runs. Run the command again, or export the result again.\n"
)


@dataclass(frozen=True)
class Move:
    """A file that goes from ``source`` to ``target``. Errors name ``shown``, the user's side."""

    source: Path
    target: Path
    shown: Path


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder, which is removed even after Ctrl-C or SIGTERM."""
    scratch = parent / f".{uuid.uuid4().hex}.partial"
    with stop_on_interrupt(), _unwinding_on_sigterm():
        try:
            scratch.mkdir()
            # The lock tells `remove_abandoned_scratch` that this process is alive.
            with locked(scratch):
                yield scratch
        finally:
            with uninterrupted():
                try:
                    shutil.rmtree(scratch, ignore_errors=True)
                except SystemExit:
                    shutil.rmtree(scratch, ignore_errors=True)
                    raise


def remove_abandoned_scratch(folder: Path) -> None:
    """Remove the scratch folders that killed runs left in ``folder``."""
    for scratch in folder.glob(_SCRATCH_PATTERN):
        # An empty one may be so new that its run has not locked it yet.
        with suppress(OSError):
            if any(scratch.iterdir()) and is_abandoned(scratch):
                shutil.rmtree(scratch, ignore_errors=True)


def mixed_notes(folder: Path) -> list[Path]:
    """Return the notes which say that ``folder`` may hold files of two runs."""
    return sorted(folder.glob("MIXED-*-results.txt"))


def move_together(moves: Sequence[Move], folder: Path, kind: str | None, backups: Path) -> None:
    """Make every move, or put every file back.

    Meanwhile a note in ``folder`` says that it is mixed. The note stays if the process is killed
    or a file cannot be put back, until a result of the same kind is written whole.
    """
    note = folder / f"MIXED-{kind or 'other'}-results.txt"
    was_mixed = note.exists()
    begun: list[tuple[Move, Path]] = []
    with uninterrupted():
        try:
            note.write_text(_MIXED_NOTE, "ascii")
            for number, move in enumerate(moves):
                begun.append((move, backups / str(number)))
                _make(*begun[-1])
        except BaseException as error:
            stuck = [move.shown for move, backup in reversed(begun) if not _undo(move, backup)]
            if not (stuck or was_mixed):
                note.unlink(missing_ok=True)
            if isinstance(error, OSError) and begun:
                raise _cannot_move(begun[-1][0].shown, error, stuck) from error
            raise
        note.unlink()


def _make(move: Move, backup: Path) -> None:
    move.target.parent.mkdir(parents=True, exist_ok=True)
    if move.target.exists():
        try:
            os.link(move.target, backup)
        except OSError:
            shutil.copy2(move.target, backup)
    move.source.replace(move.target)


def _undo(move: Move, backup: Path) -> bool:
    """Take a move back if it was made, and return whether all is as before."""
    if move.source.exists():
        return True
    try:
        if backup.exists():
            backup.replace(move.target)
        else:
            move.target.replace(move.source)
    except OSError:
        return False
    return True


def _cannot_move(file: Path, error: OSError, stuck: list[Path]) -> InputError:
    state = (
        f"{stuck[0]} could not be put back, so the folder now mixes two runs"
        if stuck
        else "No file was changed"
    )
    return InputError(
        f"Cannot write to {file}: {error.strerror or error}. {state}. "
        "If another program has the file open, close it and run this again."
    )


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let the block clean up before SIGTERM ends the process. A program's own handler stays."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return

    def unwind(number: int, frame: FrameType | None) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        if signal.signal(signal.SIGTERM, signal.SIG_DFL) is signal.SIG_IGN:
            signal.raise_signal(signal.SIGTERM)
