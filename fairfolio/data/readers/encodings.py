"""Text files in the encodings that people save them in."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fairfolio.errors import InputError
from fairfolio.phrases import option, quoted

_LARGEST_TEXT = 16 * 2**20
_SAMPLE = 4096
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

# An error handler for UTF-8 into which a few bytes of Windows-1252 have been pasted.
STRAY_BYTES = "fairfolio-stray-bytes"


def _stray_bytes(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(STRAY_BYTES, _stray_bytes)


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """Return a small text file's content, with ``\\n`` line ends and no byte-order mark."""
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(_LARGEST_TEXT + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > _LARGEST_TEXT:
        raise InputError(f"{path} is larger than {_LARGEST_TEXT >> 20} MiB. Check the path.")
    codec, _ = detect_encoding(content, str(path), encoding)
    try:
        text = content.decode(codec).lstrip("\ufeff")
    except UnicodeError as error:
        raise undecodable(str(path), codec) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(start: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """Return the codec for a file that begins with ``start``, and whether it is a guess.

    A byte-order mark decides, then ``encoding``, then Unicode if the bytes are valid as that.
    """
    declared = next((codec for mark, codec in _MARKS if start.startswith(mark)), encoding)
    if declared:
        try:
            "a".encode(declared)
        except (LookupError, ValueError) as error:
            raise InputError(
                f"Unknown encoding {declared!r}. Use a name such as utf-8 or cp1252."
            ) from error
        return declared, False
    if start[:_SAMPLE].count(0) > len(start[:_SAMPLE]) / 100:
        return _wide_encoding(start[:_SAMPLE], name), False
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        text = start.decode(errors="replace")
        mostly_valid = len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * text.count("\ufffd")
        return "utf-8" if mostly_valid else _code_page(start), True
    return "utf-8", False


def encoding_notes(name: str, guess: str | None, texts: Iterable[object]) -> list[str]:
    """Return a warning if a guessed encoding has shaped any of the ``texts`` that are used."""
    shaped = [text for text in map(str, texts) if not text.isascii()] if guess else []
    if not shaped:
        return []
    return [
        f"{name}: its encoding was guessed to be {guess}. "
        f"If {quoted(min(shaped))} looks wrong, pass {option('encoding')}."
    ]


def undecodable(name: str, encoding: str, *, is_table: bool = False) -> InputError:
    """Return the error for bytes that are not valid in ``encoding``. Only tables have an option."""
    advice = f", or name its encoding with {option('encoding')}" if is_table else ""
    return InputError(
        f"{name} is not {encoding.removesuffix('-sig')} text throughout. Save it as UTF-8{advice}."
    )


def _wide_encoding(sample: bytes, name: str) -> str:
    """Recognise UTF-16 or UTF-32 with no mark by its mostly ASCII characters."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = sample.decode(encoding, errors="replace")
        if "\0" not in text and sum(map(str.isascii, text)) > 0.6 * len(text):
            return encoding
    raise InputError(f"{name} is not a text file. Check the path, or save it again as UTF-8.")


def _code_page(content: bytes) -> str:
    """Return Windows-1252, unless the bytes are undefined in it or read as runs of accents."""
    lines = [line for line in content.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    if not re.search(r"\ufffd|[^\x00-\x7f]{3}", sample.decode("cp1252", errors="replace")):
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "latin-1"
