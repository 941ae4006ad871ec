"""The description of a price table: which column has each role, and what the values are."""

import shlex
from collections import Counter
from dataclasses import dataclass, field

from fairfolio.data.readers.column_names import DETAILS, FACTORS, fold
from fairfolio.data.readers.conventions import HEADER
from fairfolio.data.readers.header import Header
from fairfolio.data.readers.sheets import Body

# CRSP writes a letter where it has no return.
RETURN_CODES = tuple("ABCDEPST")


@dataclass(frozen=True)
class Figure:
    """One of a day's figures, under its ``name`` in the file.

    ``role`` is adjusted, close, return, delisting or one of the factors. ``ticker`` is empty where
    each row, or the file's name, gives it.
    """

    position: int
    date: int
    role: str = "adjusted"
    ticker: str = ""
    name: str = ""

    @property
    def detail(self) -> str:
        """The vendor's convention for this figure, as in ``data/column_names.csv``."""
        return DETAILS.get(fold(self.name), "")


@dataclass(frozen=True)
class Layout:
    """How to read a price table. The attributes that are numbers are positions of columns.

    Attributes
    ----------
    values
        The kind of its returns, as for ``--values``. It is empty if it has none, or does not say.
    ticker, ids, listings
        What tells a long table's stocks apart. A listing is an exchange, a series or a class.
    fields
        The column that says which figure each row holds. A figure has the rows with its name.
    sectors
        The sectors in a wide table's header, by ticker.
    """

    header: Header
    figures: list[Figure]
    values: str = ""
    ticker: int | None = None
    ids: tuple[int, ...] = ()
    listings: tuple[int, ...] = ()
    fields: int | None = None
    time: int | None = None
    sector: int | None = None
    sectors: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def keys(self) -> list[int]:
        """The columns that together say whose each row is."""
        return [at for at in (self.ticker, *self.ids, *self.listings) if at is not None]

    @property
    def body(self) -> Body:
        flags = [figure.position for figure in self.figures if figure.detail == "flag"]
        labels = [*self.header.dates, *self.keys, self.fields, self.time, self.sector, *flags]
        numbers = dict.fromkeys(f.position for f in self.figures if f.position not in flags)
        coded = any(figure.role in ("return", "delisting") for figure in self.figures)
        return Body(
            self.header.start,
            self.header.width,
            list(dict.fromkeys(at for at in labels if at is not None)),
            list(numbers),
            RETURN_CODES if coded else (),
        )

    @property
    def anonymous(self) -> bool:
        """Whether the table is one stock's and does not say which."""
        return not self.keys and not self.figures[0].ticker

    def flags(self, values: str) -> str:
        """Return the flags that say the same, given the kind of any returns."""
        names = {figure.role: figure.name for figure in reversed(self.figures)}
        counts = Counter(figure.role for figure in self.figures)
        roles = ("adjusted", "close") if values == "prices" else ("adjusted", "return", "close")
        role = max(roles, key=counts.__getitem__)
        names.setdefault(role, "")
        wide = self.figures[0].ticker and not names[role]
        stated = {
            "date": self._names(self.header.date),
            "id": self._names(*self.ids),
            "ticker": HEADER if wide else self._names(self.ticker),
            "value": names[role],
            "factor": "+".join(names[r] for r in FACTORS if r in names and role != "adjusted"),
            "sector": self._names(self.sector),
        }
        columns = [f"--column {shlex.quote(f'{r}={name}')}" for r, name in stated.items() if name]
        return " ".join([*columns, f"--values {values if role == 'return' else 'prices'}"])

    def _names(self, *columns: int | None) -> str:
        return "+".join(self.header.name(at) for at in columns if at is not None)
