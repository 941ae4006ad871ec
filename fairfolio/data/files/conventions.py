"""What a file may leave open: the order of day and month, and the decimal mark."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fairfolio.errors import InputError

# Names the place of the cell at a position, such as "prices.csv, row 7".
Locate = Callable[[int], str]


class AmbiguityError(InputError):
    """Cells that can be read in two ways. Other parts of the input may yet settle it."""


class NoTableError(InputError):
    """A sheet that does not hold the kind of table that is looked for."""


@dataclass
class Conventions:
    """The reader's options, and what the input has shown of itself so far."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_orders_seen: set[str] = field(default_factory=set, init=False)
    decimals_seen: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order must be dmy or mdy, not {self.date_order!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
