"""Solved graphs on disk, a file each."""

import hashlib
import math
import os
import re
import time
import zlib
from contextlib import suppress

from fairfolio.errors import InputError
from fairfolio.graphs import SOLVER_VERSION
from fairfolio.paths import cache_root
from fairfolio.rolling.snapshot import FORMAT, Snapshot
from fairfolio.storage.folders import atomic_file

DEFAULT_CAP_GB = 4.0

_OUR_FILES = re.compile(r"[0-9a-f]{40}\.graph|\.[0-9a-f]{32}\.partial")
_DISK_BLOCK = 4096
_ABANDONED_AFTER_SECONDS = 3600


def entry_keys(estimator_identity: str, windows: tuple[bytes, ...]) -> list[str]:
    """Return the key of each window's graph. Other versions' entries have other keys."""
    prefix = hashlib.sha256(f"{FORMAT} {SOLVER_VERSION} {estimator_identity}".encode()).digest()
    return [hashlib.sha256(prefix + window).hexdigest()[:40] for window in windows]


class GraphCache:
    """Entries are checksummed and replaced whole, so several runs can share them with no lock.

    No failure of the disk is an error: the graph is solved again, and ``warnings`` says so.
    """

    def __init__(self) -> None:
        self.folder = cache_root() / "graphs"
        self.cap = _cap_in_bytes()
        self.warnings: list[str] = []
        # A fully cached run is mostly this look-up, where building Paths would double the time.
        self._prefix = f"{self.folder}{os.sep}"
        self._written_since_trim = 0

    def read(self, key: str) -> Snapshot | None:
        path = f"{self._prefix}{key}.graph"
        try:
            with open(path, "rb", buffering=0) as file:  # noqa: PTH123
                data = memoryview(file.read())
            if data[:4] != _checksum(key, data[4:]):
                return None
            snapshot = Snapshot.from_bytes(data[4:])
        except (OSError, ValueError):
            return None
        with suppress(OSError):
            os.utime(path)
        return snapshot

    def write(self, key: str, snapshot: Snapshot) -> None:
        data = snapshot.to_bytes()
        try:
            with atomic_file(self.folder / f"{key}.graph") as scratch:
                scratch.write_bytes(_checksum(key, data) + data)
        except OSError as error:
            self.warnings = [
                f"Cannot write the graph cache in {self.folder} ({error.strerror or error}), so "
                "the next run solves these graphs again. Set FAIRFOLIO_CACHE to a writable folder."
            ]
            return
        self._written_since_trim += _on_disk(len(data))
        if self._written_since_trim > self.cap / 10:
            self.trim()

    def trim(self) -> None:
        """Delete the least recently used entries over the cap, if anything was written."""
        if not self._written_since_trim:
            return
        self._written_since_trim = total = 0
        now = time.time()
        for used_at, size, name in sorted(self._files(), reverse=True):
            if name.endswith(".graph"):
                total += _on_disk(size)
                unwanted = total > self.cap
            else:
                unwanted = now - used_at > _ABANDONED_AFTER_SECONDS
            if unwanted:
                with suppress(OSError):
                    (self.folder / name).unlink()

    def _files(self) -> list[tuple[float, int, str]]:
        files = []
        with suppress(OSError), os.scandir(self.folder) as entries:
            for entry in entries:
                if _OUR_FILES.fullmatch(entry.name):
                    with suppress(OSError):
                        status = entry.stat()
                        files.append((status.st_mtime, status.st_size, entry.name))
        return files


def _checksum(key: str, data: bytes | memoryview) -> bytes:
    return zlib.crc32(data, zlib.crc32(key.encode())).to_bytes(4, "little")


def _on_disk(size: int) -> int:
    return math.ceil(size / _DISK_BLOCK) * _DISK_BLOCK


def _cap_in_bytes() -> float:
    text = os.environ.get("FAIRFOLIO_GRAPH_CACHE_GB") or str(DEFAULT_CAP_GB)
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * 1e9
    raise InputError(f"FAIRFOLIO_GRAPH_CACHE_GB must be a number above 0, not {text!r}.")
