"""The description of a price table: which columns are read, and the role of each."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from fairfolio.data.readers.column_names import (
    DETAILS,
    FACTORS,
    FIELD_ROLES,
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
_POLYGON = ({"c", "t"}, {"c", "vw"}, {"close", "transactions"})


@dataclass(frozen=True)
class ValueColumn:
    """A column that holds one field, such as the close, under its ``name`` in the file.

    ``role`` is adjusted, close, return, delisting, delisted or one of the factors. ``ticker`` is
    empty where each row, or the file's name, gives it.
    """

    position: int
    date: int
    role: str = "adjusted"
    ticker: str = ""
    name: str = ""

    @property
    def detail(self) -> str:
        """The vendor's convention for this field, as in ``data/column_names.csv``."""
        return DETAILS.get(fold(self.name), "")

    @property
    def lacks_dividends(self) -> bool:
        """Whether its name says that it allows for splits alone."""
        return self.detail == "no-dividends" or fold(self.name) in NAMES["price-return"]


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
        The column that says which field each row holds. A value column has the rows with its name.
    sectors
        The sectors in a wide table's header, by ticker.
    """

    header: Header
    value_columns: list[ValueColumn]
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
        flags = [column.position for column in self.value_columns if column.detail == "flag"]
        labels = [*self.header.dates, *self.keys, self.fields, self.time, self.sector, *flags]
        numbers = dict.fromkeys(f.position for f in self.value_columns if f.position not in flags)
        coded = any(column.role in ("return", "delisting") for column in self.value_columns)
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
        return not self.keys and not self.value_columns[0].ticker

    @property
    def without_dividends(self) -> list[ValueColumn]:
        """The columns that are known to leave dividends out, as Polygon's bars do if adjusted."""
        if any(column.role == "dividend" for column in self.value_columns):
            return []
        names = {name.casefold() for name in self.header.rows[self.header.main]}
        polygon = any(marks <= names for marks in _POLYGON)
        return [
            x for x in self.value_columns if x.lacks_dividends or (polygon and x.role == "close")
        ]

    def flags(self, values: str) -> str:
        """Return the flags that say the same, given the kind of any returns."""
        names = {column.role: column.name for column in reversed(self.value_columns)}
        counts = Counter(column.role for column in self.value_columns)
        roles = ("adjusted", "close") if values == "prices" else ("adjusted", "return", "close")
        role = max(roles, key=counts.__getitem__)
        names.setdefault(role, "")
        wide = self.value_columns[0].ticker and not names[role]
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


def choose_value_columns(
    candidates: Iterable[ValueColumn], conventions: Conventions
) -> list[ValueColumn]:
    """Return the columns to read for each ticker, with their roles.

    An adjusted close or a total return is preferred, and then a close with any factors. A column
    with no name holds prices, unless the user has stated another kind of values.
    """
    by_ticker = defaultdict(list)
    for column in candidates:
        # Two columns of a wide table with one ticker are both read, so that they must agree.
        own = column.position if column.ticker and not column.name else None
        by_ticker[column.ticker, own].append(column)
    return [
        replace(column, role=role)
        for value_columns in by_ticker.values()
        for role, column in _by_role(value_columns, conventions).items()
    ]


def _by_role(value_columns: list[ValueColumn], conventions: Conventions) -> dict[str, ValueColumn]:
    best: dict[str, ValueColumn] = {}
    for column in sorted(value_columns, key=_rank):
        best.setdefault(_role(column), column)
    names = [column.name for column in value_columns]
    stated = [value_columns[at] for at in conventions.find("value", names)]
    factors = {role: best[role] for role in FACTORS if role in best}
    if "close" in best and _is_from_qlib(names, factors) and not conventions.stated("factor"):
        factors = {}
        best.setdefault("adjusted", best.pop("close"))
    if "dividend" in factors and (
        _is_from_yfinance(names)
        or "%" in best["dividend"].name
        or best.keys() & {"multiplier", "factor"}
    ):
        del factors["dividend"]
    if conventions.stated("factor"):
        chosen = [value_columns[at] for at in conventions.find("factor", names)]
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
        # A return without dividends still takes out the splits, which a close alone does not.
        if not conventions.values and not factors.keys() & {"divisor", "factor", "split"}:
            order.insert(2, "price-return")
        order += [] if conventions.values else ["price-return"]
    value = next(iter(stated or [best[role] for role in order if role in best]), None)
    if value is None:
        return {}
    if (as_returns or _role(value) in RETURNS) and not value.lacks_dividends:
        factors.pop("dividend", None)
    ending = [role for role in ("delisting", "delisted") if role in best][:1]
    others = factors | {role: best[role] for role in ending}
    # The closes serve where the preferred column has nothing.
    closes = {"close": best["close"]} if best.get("close", value) != value else {}
    if as_returns or (_role(value) in RETURNS and not conventions.values):
        kept = others if closes else {r: f for r, f in others.items() if r not in FACTORS}
        return {"return": value, **closes, **kept}
    if value.lacks_dividends and "dividend" in factors:
        kept = {r: f for r, f in others.items() if r not in FACTORS}
        return {"close": value, "dividend": factors["dividend"], **kept}
    if value == best.get("adjusted") and _role(value) == "close":
        return {"adjusted": value}
    if must_adjust or _role(value) == "close" or (factors and _role(value) != "adjusted"):
        return {"close": value, **others}
    if _role(value) != "adjusted" or not closes:
        return {"adjusted": value, **{r: f for r, f in others.items() if r not in FACTORS}}
    return {"adjusted": value, **closes, **others}


def _is_from_yfinance(names: list[str]) -> bool:
    """Recognise yfinance's default table, whose close holds the dividends that it lists."""
    folded = set(map(fold, names))
    return {"dividends", "stocksplits"} <= folded and "adjclose" not in folded


def _is_from_qlib(names: list[str], factors: dict[str, ValueColumn]) -> bool:
    """Recognise Qlib's table, whose close has been multiplied by its factor."""
    factor = factors["factor"].name if "factor" in factors else ""
    return factor == "$factor" or (fold(factor) == "factor" and "change" in map(fold, names))


def _role(column: ValueColumn) -> str:
    return FIELD_ROLES.get(fold(column.name), "") if column.name else "adjusted"


def _rank(column: ValueColumn) -> int:
    return NAMES.get(_role(column), {}).get(fold(column.name), 0)
