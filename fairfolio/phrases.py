"""Short pieces of the messages about data."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

_LONGEST_QUOTE = 40
_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_RENAMED: ContextVar[Mapping[str, str]] = ContextVar("renamed", default=MappingProxyType({}))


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


def option(key: str, value: object = None) -> str:
    """Return a setting as the user would type it: as a keyword, or as a flag in a command.

    Examples
    --------
    >>> option("date_order", "dmy")
    'date_order="dmy"'
    >>> with naming_flags():
    ...     option("date_order", "dmy")
    '--date-order dmy'
    """
    key = _RENAMED.get().get(key, key)
    if _ON_COMMAND_LINE.get():
        return f"--{key.replace('_', '-')}" + (
            "" if value is None or value is True else f" {value}"
        )
    if value is None:
        return f"{key}="
    return f"{key}={value}" if isinstance(value, int | float) else f'{key}="{value}"'


def column_option(role: str, name: str = "NAME") -> str:
    """Return the `option` that names the column with a role."""
    if _ON_COMMAND_LINE.get():
        return f"--column {role}={name}"
    return f'columns={{"{role}": "{name}"}}'


@contextmanager
def naming_flags() -> Iterator[None]:
    """Make `option` name flags, while a command runs."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


@contextmanager
def renaming(**keys: str) -> Iterator[None]:
    """Make `option` name other keys, while a reader works on an input that has its own."""
    token = _RENAMED.set(keys)
    try:
        yield
    finally:
        _RENAMED.reset(token)
