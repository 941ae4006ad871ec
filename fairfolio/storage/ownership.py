"""Which files in a folder fairfolio wrote, and so may replace.

Each folder that gets results also gets a hidden record of their SHA-256 hashes. A file is
fairfolio's own while it still has a recorded hash.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fairfolio.errors import InputError

RECORD = ".fairfolio-files.json"
FORMAT = 1


class Record:
    """The record of one folder, without its subfolders. A damaged record lists no files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._hashes: dict[str, list[str]] = {}
        try:
            content = json.loads((folder / RECORD).read_bytes())
            newer = content["format"] > FORMAT
            if not newer:
                self._hashes = {name: list(each) for name, each in content["files"].items()}
        except (OSError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
            return
        if newer:
            raise InputError(
                f"A newer fairfolio wrote to {folder}. Upgrade fairfolio, or choose another folder."
            )

    def lists(self, name: str) -> bool:
        """Return whether fairfolio wrote a file of this name, which may since have been edited."""
        return name in self._hashes

    def owns(self, name: str) -> bool:
        """Return whether the file is there, and is as fairfolio wrote it."""
        path = self.folder / name
        if not self.lists(name) or path.is_symlink() or not path.is_file():
            return False
        try:
            return file_hash(path) in self._hashes[name]
        except OSError:
            return False

    def add(self, name: str, new_hash: str) -> None:
        """Note a file that is about to replace fairfolio's own file of that name, if there is one.

        The hash before it stays valid, in case the process is killed before the file is replaced.
        """
        current = [file_hash(self.folder / name)] if self.owns(name) else []
        self._hashes[name] = list(dict.fromkeys([new_hash, *current]))

    def add_unverified(self, name: str) -> None:
        """Note a file that seems to be fairfolio's, but may have been edited. It gets no hash."""
        self._hashes.setdefault(name, [])

    def unverified(self) -> list[str]:
        """Return the names that :meth:`add_unverified` noted."""
        names = (name for name, hashes in self._hashes.items() if not hashes)
        return [name for name in names if name == Path(name).name]

    def text(self) -> str:
        """Return the content of the record's file."""
        return json.dumps({"format": FORMAT, "files": self._hashes}, sort_keys=True) + "\n"


def file_hash(path: Path) -> str:
    """Return the SHA-256 hash of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make commands that share a folder take turns, where the system can lock a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def is_abandoned(folder: Path) -> bool:
    """Return whether it is certain that no process holds :func:`locked` on ``folder``."""
    if sys.platform == "win32":
        return False
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    finally:
        os.close(descriptor)
    return True
