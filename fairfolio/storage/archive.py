"""Saved results: a zip or a JSON file that has a format number and loads whole or not at all.

A zip holds a JSON description and any other members, each protected by the zip's own CRC. A JSON
file is protected by its ``checksum`` key. Both use Python's dialect of JSON, which keeps NaN,
infinity and every bit of a float.
"""

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from fairfolio.errors import InputError
from fairfolio.storage.folders import atomic_file, record_files
from fairfolio.storage.ownership import RECORD

Description = dict[str, Any]
Members = Iterable[tuple[str, bytes]]

# The commands write these too, and may replace one that Python added to a folder of results.
_REPORT_FILES = ("report.html", "values.png")

# A zip may unpack to this many bytes, plus this multiple of its own size.
_UNPACKED_BYTES = 32 * 2**20
_UNPACKED_RATIO = 100


class _NewerFormatError(InputError):
    """The file may be sound, so it must not be called damaged."""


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
        if target.name in _REPORT_FILES and (target.parent / RECORD).exists():
            record_files(target.parent, [target.name])
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write to {path}: {reason}. Choose another file.") from error


def write_archive(
    path: str | os.PathLike[str],
    description_name: str,
    description: Mapping[str, Any],
    members: Members = (),
) -> None:
    """Write a zip of ``description``, which has a ``format`` key, and of each (name, bytes)."""
    with writing(path) as scratch, scratch.open("wb") as file:
        _write_zip(file, description_name, description, members)


def archive_bytes(
    description_name: str, description: Mapping[str, Any], members: Members = ()
) -> bytes:
    """Return the bytes of the file that :func:`write_archive` would write."""
    file = io.BytesIO()
    _write_zip(file, description_name, description, members)
    return file.getvalue()


def write_json(path: str | os.PathLike[str], description: Mapping[str, Any]) -> None:
    """Write ``description``, which has a ``format`` key, as one JSON object with a checksum."""
    # The checksum is taken of what a reader will see, in which every key is text.
    content = json.loads(json.dumps(description))
    content.pop("checksum", None)
    with writing(path) as scratch:
        scratch.write_text(json.dumps(content | {"checksum": _checksum(content)}), "ascii")


@contextmanager
def read_archive(
    path: str | os.PathLike[str] | bytes,
    description_name: str | tuple[str, ...],
    kind: str,
    newest_format: int,
) -> Iterator[tuple[Description, Callable[[str], bytes]]]:
    """Yield a zip's description, and a function that returns the bytes of a member by name.

    ``path`` may also be the file's bytes, and ``kind`` says what it should hold, such as
    "backtest". An error in the block means that the file is damaged, and becomes an InputError.
    Of several names for the description, the first that the zip holds is read.
    """
    with _reading(path, kind) as (file, place), zipfile.ZipFile(file) as archive:
        _refuse_zip_bomb(archive, file.seek(0, os.SEEK_END))

        def read_member(name: str) -> bytes:
            # Without a limit, zipfile unpacks a member past the size that it declares.
            with archive.open(name) as member:
                return member.read(archive.getinfo(name).file_size + 1)

        names = (description_name,) if isinstance(description_name, str) else description_name
        held = [name for name in names if name in archive.NameToInfo]
        yield _parse(read_member(held[0]), place, newest_format), read_member


@contextmanager
def read_json(
    path: str | os.PathLike[str], kind: str, newest_format: int, checksum_since: int
) -> Iterator[Description]:
    """Yield what :func:`write_json` wrote. Errors are treated as in :func:`read_archive`.

    A file whose format is older than ``checksum_since`` may lack the checksum.
    """
    with _reading(path, kind) as (file, place):
        description = _parse(file.read(), place, newest_format)
        if "checksum" in description or description["format"] >= checksum_since:
            stored = description.pop("checksum")
            if stored != _checksum(description):
                raise ValueError("the checksum does not match")
        yield description


def is_zip(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file begins as a zip does."""
    with _reading(path, "file") as (file, _):
        return file.read(2) == b"PK"


def _write_zip(
    file: BinaryIO, description_name: str, description: Mapping[str, Any], members: Members
) -> None:
    text = json.dumps(description)
    # A larger description could compress so well that the reader would refuse it.
    method = zipfile.ZIP_DEFLATED if len(text) <= _UNPACKED_BYTES else zipfile.ZIP_STORED
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(description_name), text, method)
        for name, data in members:
            archive.writestr(zipfile.ZipInfo(name), data)


@contextmanager
def _reading(source: str | os.PathLike[str] | bytes, kind: str) -> Iterator[tuple[BinaryIO, str]]:
    """Yield the open file and its name for messages, and explain any failure."""
    file: BinaryIO
    if isinstance(source, bytes):
        file, place = io.BytesIO(source), "The data"
    else:
        place = str(source)
        try:
            file = Path(source).expanduser().open("rb")
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or "not a file name"
            raise InputError(f"Cannot read {place}: {reason}.") from error
    try:
        with file:
            yield file, place
    except (_NewerFormatError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{place} is damaged, or is not a saved {kind}. Compute the {kind} and save it again."
        ) from error


def _parse(text: bytes, place: str, newest_format: int) -> Description:
    description: Description = json.loads(text)
    written = description["format"]
    if type(written) is not int or written < 1:
        raise ValueError("the format is not a positive whole number")
    if written > newest_format:
        raise _NewerFormatError(
            f"{place} has format {written}, and this fairfolio reads up to {newest_format}. "
            "Upgrade fairfolio."
        )
    return description


def _refuse_zip_bomb(archive: zipfile.ZipFile, size: int) -> None:
    members = archive.infolist()
    # zipfile cannot limit how much the other methods unpack at once.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("a member has an unknown compression method")
    if sum(member.file_size for member in members) > _UNPACKED_BYTES + _UNPACKED_RATIO * size:
        raise ValueError("the members unpack to far more than fairfolio ever writes")


def _checksum(description: Description) -> str:
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()
