"""Short pieces of the messages about data."""

from collections.abc import Iterable

_LONGEST_QUOTE = 40


def counted(count: int, noun: str) -> str:
    """Return "1 stock" or "1,200 stocks"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 6, separator: str = ", ") -> str:
    """Return "A, B, C and 4 more"."""
    texts = [str(name) for name in names]
    shown = separator.join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def quoted(cell: object) -> str:
    """Return a cell in quotes, on one short line."""
    text = str(cell)
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}...")
