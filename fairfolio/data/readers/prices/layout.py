"""The description of a price table: which columns are read, and the role of each."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from fairfolio.data.readers.column_names import (
    DETAILS,
    FACTORS,
    FIGURES,
    NAMES,
    PRICES,
    RETURNS,
    fold,
)
from fairfolio.data.readers.conventions import HEADER, NONE, Conventions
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


def choose_figures(candidates: Iterable[Figure], conventions: Conventions) -> list[Figure]:
    """Return each ticker's figures with their roles. One with no name is a price, or as stated."""
    by_ticker = defaultdict(list)
    for figure in candidates:
        # Two columns of a wide table with one ticker are both read, so that they must agree.
        own = figure.position if figure.ticker and not figure.name else None
        by_ticker[figure.ticker, own].append(figure)
    return [
        replace(figure, role=role)
        for figures in by_ticker.values()
        for role, figure in _by_role(figures, conventions).items()
    ]


def _by_role(figures: list[Figure], conventions: Conventions) -> dict[str, Figure]:
    best: dict[str, Figure] = {}
    for figure in sorted(figures, key=_rank):
        best.setdefault(_role(figure), figure)
    names = [figure.name for figure in figures]
    stated = [figures[at] for at in conventions.find("value", names)]
    factors = {role: best[role] for role in FACTORS if role in best}
    if conventions.stated("factor"):
        chosen = [figures[at] for at in conventions.find("factor", names)]
        factors = {_role(f) if _role(f) in FACTORS else "factor": f for f in chosen}
    must_adjust = bool(factors) and conventions.stated("factor") not in ("", NONE)
    as_returns = conventions.values not in (None, "prices")

    if conventions.stated("value"):
        order = []
    elif as_returns:
        order = [*RETURNS, *PRICES]
    elif must_adjust:
        order = ["close", "adjusted"]
    else:
        order = [*PRICES] if conventions.values else ["adjusted", "total-return", "close", "return"]
    value = next(iter(stated or [best[role] for role in order if role in best]), None)
    if value is None:
        return {}
    others = factors | {role: best[role] for role in ("delisting",) if role in best}
    # The closes serve where the preferred figure has nothing.
    closes = {"close": best["close"]} if best.get("close", value) != value else {}
    if as_returns or (_role(value) in RETURNS and not conventions.values):
        kept = others if closes else {r: f for r, f in others.items() if r not in FACTORS}
        return {"return": value, **closes, **kept}
    if must_adjust or _role(value) == "close" or (factors and _role(value) != "adjusted"):
        return {"close": value, **others}
    if _role(value) != "adjusted" or not closes:
        return {"adjusted": value, **{r: f for r, f in others.items() if r not in FACTORS}}
    return {"adjusted": value, **closes, **others}


def _role(figure: Figure) -> str:
    return FIGURES.get(fold(figure.name), "") if figure.name else "adjusted"


def _rank(figure: Figure) -> int:
    return NAMES.get(_role(figure), {}).get(fold(figure.name), 0)
