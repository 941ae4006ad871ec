"""Reading ``known_after``: the calendar days from a signal's date until it was known."""

from collections.abc import Mapping
from typing import Any

from fairfolio.errors import InputError
from fairfolio.strategy.fields import FrozenTable, listed_values

# In place of a label: every signal that has no number of its own.
EVERY_SIGNAL = "*"
_MOST_DAYS = 36_500


def read_known_after(given: Any) -> int | FrozenTable | None:
    """Check a number, ``LABEL=DAYS``, a list of those, or a mapping from labels."""
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        pairs = [str(item).rpartition("=")[::2] for item in listed_values(given)]
    days: dict[str, int] = {}
    for written, value in pairs:
        label, text = str(written).strip() or EVERY_SIGNAL, str(value).strip().removesuffix(".0")
        if not (text.isdecimal() and len(text) < 6 and int(text) <= _MOST_DAYS):
            raise InputError(
                f"known_after is {value!r}, but it should be whole days from 0 to "
                f"{_MOST_DAYS:,}, or LABEL=DAYS."
            )
        if days.setdefault(label, int(text)) != int(text):
            raise InputError(f"known_after gives {label} two numbers of days. Keep one.")
    return days.get(EVERY_SIGNAL) if set(days) <= {EVERY_SIGNAL} else FrozenTable(days)


def days_by_label(known_after: int | FrozenTable | None) -> dict[str, int]:
    """Return a checked ``known_after`` as a mapping, which may hold `EVERY_SIGNAL`."""
    if isinstance(known_after, int):
        return {EVERY_SIGNAL: known_after}
    return dict(known_after or {})
