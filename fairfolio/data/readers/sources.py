"""From a path to the sheets in it. A file's first bytes, not its name, tell what it is."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.limits import check_bytes
from fairfolio.data.readers.sheets import Sheet
from fairfolio.data.readers.text import TextSheet
from fairfolio.data.readers.workbooks import read_parquet, read_workbook
from fairfolio.errors import InputError

TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".parquet",
    ".pq",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
)
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_NOT_TABLES = (".tar", ".json", ".log", ".pkl")
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass
class _Meter:
    """How far the files of one source have expanded, together."""

    name: str
    total: int = 0


class _Metered(io.RawIOBase):
    """A stream that stops once it has given more than the limits allow."""

    def __init__(self, stream: Any, file: "File") -> None:
        self._stream, self._file, self._given = stream, file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._stream.readinto(buffer)
        self._given += size
        self._file.count(self._given)
        return size


@dataclass
class File:
    """A file on disk or in a zip archive."""

    name: str
    path: PurePath
    stored: int
    open_stored: Callable[[], IO[bytes]]
    meter: _Meter
    expanded: int = 0

    def sheets(self, conventions: Conventions) -> list[Sheet]:
        """Return the file's one sheet, or a workbook's several."""
        with self._open() as stream:
            start = stream.read(4)
            if start == _PARQUET:
                return [read_parquet(start + stream.read(), self.name, self.path.name)]
            if start in (_ZIP, _OLD_EXCEL):
                return list(read_workbook(start + stream.read(), self.name))
        return [TextSheet(self.name, self.path.name, self._open, conventions)]

    def count(self, given: int) -> None:
        """Record that reading has reached ``given`` bytes."""
        self.meter.total += max(given - self.expanded, 0)
        self.expanded = max(given, self.expanded)
        check_bytes(self.name, given, self.stored)
        check_bytes(self.meter.name, self.meter.total)

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        with _reading(self.name), self.open_stored() as stored:
            start = stored.read(6)
            stored.seek(0)
            unpack = next((u for mark, u in _UNPACKERS.items() if start.startswith(mark)), None)
            with unpack(stored) if unpack else stored as stream:
                yield io.BufferedReader(_Metered(stream, self), 2**16)


@contextmanager
def files_in(source: str | os.PathLike[str]) -> Iterator[list[File]]:
    """Yield the file at a path, or the tables in a folder or zip archive, at any depth."""
    name = os.fspath(source)
    if "://" in name:
        raise InputError(f"{name} is an address. Download the file and pass its path.")
    if not name.strip() or "\0" in name:
        raise InputError(f"{name!r} is not a path. Name a file or a folder.")
    path, meter = Path(os.path.expanduser(name)), _Meter(name)  # noqa: PTH111 (never raises)
    with ExitStack() as stack:
        with _reading(name):
            if path.is_dir():
                files = _in_folder(path, meter)
            else:
                files = [_on_disk(path, name, meter)]
                files = _unzipped(files[0], stack)
        check_bytes(name, sum(file.stored for file in files))
        if not files:
            raise InputError(f"{name} holds no CSV, Parquet or Excel file. Check the path.")
        yield files


def _in_folder(folder: Path, meter: _Meter) -> list[File]:
    """Return a folder's tables, and those in its zip archives if most of its files are such."""
    entries = {entry: entry.relative_to(folder) for entry in sorted(folder.rglob("*"))}
    files = [_on_disk(x, str(x), meter) for x in entries if _is_table(entries[x]) and x.is_file()]
    archives = [
        entry
        for entry, inside in entries.items()
        if inside.suffix.lower() == ".zip" and _is_table(inside.with_suffix(".csv"))
        if entry.is_file()
    ]
    for path in archives if len(archives) > len(files) else ():
        with _reading(str(path)), ExitStack() as stack:
            members = _unzipped(_on_disk(path, str(path), meter), stack)
        # Thousands of archives cannot all stay open.
        files += [
            x if x.path == path else replace(x, open_stored=partial(_open_member, path, x.path))
            for x in members
        ]
    return files


def _open_member(path: Path, member: PurePath) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(next(x for x in archive.namelist() if PurePath(x) == member))


def _on_disk(path: Path, name: str, meter: _Meter) -> File:
    if path.is_fifo():  # A pipe can be read only once.
        content = bytearray()
        with path.open("rb") as pipe:
            while chunk := pipe.read(2**20):
                content += chunk
                check_bytes(name, len(content))
        return File(name, path, len(content), partial(io.BytesIO, bytes(content)), meter)
    return File(name, path, path.stat().st_size, lambda: path.open("rb"), meter)


def _unzipped(file: File, stack: ExitStack) -> list[File]:
    """Return the tables in a zip archive. Any other file, a workbook included, stands alone."""
    stored = stack.enter_context(file.open_stored())
    if stored.read(4) != _ZIP:
        return [file]
    archive = stack.enter_context(zipfile.ZipFile(stored))
    if {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(archive.namelist()):
        return [file]
    members = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if not member.is_dir() and _is_table(PurePath(member.filename))
    ]
    check_bytes(file.name, sum(member.file_size for member in members), file.stored)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{file.name} has a password. Unpack it and pass the result.")
    return [
        File(
            f"{file.name}/{member.filename}",
            PurePath(member.filename),
            member.compress_size,
            partial(archive.open, member),
            file.meter,
        )
        for member in members
    ]


def _is_table(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    name = path.name.lower()
    packed = name.endswith(PACKED_SUFFIXES) and not path.stem.lower().endswith(_NOT_TABLES)
    return not hidden and (packed or name.endswith(TABLE_SUFFIXES))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"Cannot unpack {name}: it is damaged or cut short. Download or save it again."
        ) from error
    except NotImplementedError as error:
        raise InputError(f"Cannot unpack {name}: {error}. Unpack it yourself first.") from error
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot read {name}: {reason}. Check the path and the file.") from error
