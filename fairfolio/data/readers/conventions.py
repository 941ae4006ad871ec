"""What a file may leave open, and the user may state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from fairfolio.data.readers.column_names import find_named
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, option

ROLES = ("date", "id", "ticker", "value", "factor", "sector")
VALUES = ("prices", "returns", "percent-returns", "log-returns", "gross-returns")
# In place of a column's name: there is no such column, or the tickers name the columns.
NONE, HEADER = "none", "header"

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
    columns: Mapping[str, str] | None = None
    values: str | None = None
    timezone: str | None = None
    group_by: str | None = None
    table: int | str | None = None
    roles_found: set[str] = field(default_factory=set)
    date_orders_seen: set[str] = field(default_factory=set, init=False)
    decimals_seen: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"{option('date_order')} must be dmy or mdy, not {self.date_order!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} must be '.' or ',', not {self.decimal!r}.")
        if self.values not in (None, *VALUES):
            raise InputError(
                f"{option('values')} must be one of {', '.join(VALUES)}, not {self.values!r}."
            )
        if isinstance(self.table, str) and self.table.strip().isdecimal():
            self.table = int(self.table)
        if not isinstance(self.table, int | str | None):
            raise InputError(f"{option('table')} must be a number or words, not {self.table!r}.")
        if not isinstance(self.columns, Mapping | None):
            raise InputError("columns must map roles to names, as in {'value': 'PX_MID'}.")
        for role in self.columns or ():
            if role not in ROLES:
                raise InputError(f"A column may have the roles {', '.join(ROLES)}, not {role!r}.")
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError, TypeError) as error:
                raise InputError(
                    f"{option('timezone', self.timezone)} is no time zone. Use a name such as "
                    "America/New_York."
                ) from error

    def for_another_table(self) -> "Conventions":
        """Return the options that hold for every input, without those that describe the prices."""
        return Conventions(self.date_order, self.decimal, self.encoding, timezone=self.timezone)

    def stated(self, role: str) -> str:
        """Return the name that the user has given for a role, or an empty string."""
        name = (role == "sector" and self.group_by) or (self.columns or {}).get(role, "")
        return str(name).strip()

    def find(self, role: str, names: Sequence[str]) -> list[int]:
        """Return the columns stated for a role, if all are among ``names``. A + joins several."""
        stated = self.stated(role)
        for parts in ([stated], stated.split("+")):
            found = [at for part in parts if (at := find_named(names, part.strip())) is not None]
            if len(found) == len(parts):
                self.roles_found.add(role)
                return found
        return []

    def check_all_found(self) -> None:
        """Refuse a stated column that no table has."""
        for role in ROLES:
            name = self.stated(role)
            if name not in ("", NONE, HEADER) and role not in self.roles_found:
                grouped = role == "sector" and self.group_by
                given = option("group_by", name) if grouped else column_option(role, name)
                raise InputError(f"{given}: no table has such a column. Check its spelling.")
