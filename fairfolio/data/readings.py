"""What was read from each input, as results and ``fairfolio data check`` state it."""

import os
from dataclasses import asdict, dataclass
from pathlib import PurePath
from typing import Self

import pandas as pd

AT_THE_CLOSE = "known at each day's close"


def source_name(source: object) -> str:
    """Return a file's name without its folder, or else say that a table came from Python."""
    if not isinstance(source, str | os.PathLike):
        return "from Python"
    return PurePath(source).name or os.fspath(source)


@dataclass(frozen=True)
class Reading:
    """How one input was understood. What does not apply to it is empty.

    Attributes
    ----------
    input : str
        The setting that it serves, such as ``cash_rate``, or "signal" with its label.
    source : str
        The file's name, without its folder.
    column, unit, timing : str
    first, last : str
        The first and the last day from which a value counts.
    """

    input: str
    source: str
    column: str = ""
    unit: str = ""
    timing: str = ""
    first: str = ""
    last: str = ""

    @classmethod
    def of(cls, dates: pd.Index, *described: str) -> Self:
        """Return the reading of values on sorted ``dates``. The other fields follow in order."""
        name, source, column, unit, timing = described
        first, last = dates[[0, -1]].strftime("%Y-%m-%d") if len(dates) else ("", "")
        return cls(name, source, column, unit, timing, first, last)

    def to_dict(self) -> dict[str, str]:
        """Return the fields, and under ``line`` what is printed."""
        return asdict(self) | {"line": str(self)}

    def __str__(self) -> str:
        span = self.first and f"{self.first} to {self.last}"
        parts = (", ".join(filter(None, (self.source, self.column))), self.unit, span, self.timing)
        return f"{self.input}: {'; '.join(filter(None, parts))}."
