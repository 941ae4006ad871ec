"""Text files in the encodings that people save them in."""

import codecs
import os
from pathlib import Path

from fairfolio.errors import InputError

__all__ = ["decode", "read_text"]

_LARGEST_TEXT = 16 * 2**20
_SAMPLE = 4096
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """Return a small text file's content, with ``\\n`` line ends and no byte-order mark."""
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(_LARGEST_TEXT + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > _LARGEST_TEXT:
        raise InputError(f"{path} is larger than {_LARGEST_TEXT >> 20} MiB. Check the path.")
    text, _ = decode(content, str(path), encoding)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text and, if its code page had to be guessed, the guess.

    A byte-order mark decides, then ``encoding``, then Unicode if the bytes are valid as that.
    """
    declared = next((codec for mark, codec in _MARKS if content.startswith(mark)), encoding)
    if declared:
        return _decode_as(content, name, declared), None
    if b"\0" in content[:_SAMPLE]:
        return _decode_as(content, name, _wide_encoding(content[:_SAMPLE], name)), None
    try:
        return content.decode(), None
    except UnicodeDecodeError:
        guess = _code_page(content)
        return _decode_as(content, name, guess), guess


def _decode_as(content: bytes, name: str, encoding: str) -> str:
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except LookupError as error:
        raise InputError(
            f"Unknown encoding {encoding!r}. Use a name such as utf-8 or cp1252."
        ) from error
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from error


def _wide_encoding(sample: bytes, name: str) -> str:
    """Recognise UTF-16 or UTF-32 with no mark by its mostly ASCII characters."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = sample.decode(encoding, errors="replace")
        if "\0" not in text and sum(map(str.isascii, text)) > 0.6 * len(text):
            return encoding
    raise InputError(f"{name} is not a text file. Check the path, or save it again as UTF-8.")


def _code_page(content: bytes) -> str:
    """Return Windows-1252, unless the bytes are undefined in it or read as runs of accents."""
    lines = [line for line in content[: 2**20].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    western = sample.decode("cp1252", errors="replace")
    accents = [not character.isascii() for character in western]
    if "\ufffd" not in western and not any(map(all, zip(accents, accents[1:], accents[2:]))):  # noqa: B905
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "latin-1"
