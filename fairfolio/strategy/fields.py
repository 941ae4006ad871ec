"""Reading a strategy's keys and values as people write them, and saying what is wrong."""

import datetime
import difflib
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, ValidationError

from fairfolio.data.readers.conventions import ROLES
from fairfolio.data.validation import possible_days
from fairfolio.errors import InputError

ValueKind = Literal["prices", "returns", "percent-returns", "log-returns", "gross-returns"]
RateUnit = Literal["fraction", "percent", "daily-fraction", "daily-percent"]
Rebalance = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "monthly", "quarterly"]
Covariance = Literal["pearson", "ledoit-wolf", "oas", "spearman", "spatial-sign"]


class FrozenTable(Mapping[str, Any]):
    """A mapping that cannot be changed, and that can be hashed and pickled."""

    def __init__(self, rows: Mapping[str, Any] | None = None) -> None:
        self._rows = dict(rows or {})

    def __getitem__(self, key: str) -> Any:
        return self._rows[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __hash__(self) -> int:
        return hash(frozenset(self._rows.items()))

    def __repr__(self) -> str:
        return repr(self._rows)


def _number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("Input should be a number")
    return value.item() if isinstance(value, np.generic) else value


def _day(value: Any) -> datetime.date:
    days = [datetime.date(day.year, day.month, day.day) for day in possible_days(value)]
    if len(days) == 1:
        return days[0]
    options = " or ".join(map(str, days)) or "such as 2020-01-31"
    raise ValueError(f"Input should be a date with the year first, {options}")


def listed_values(value: Any) -> tuple[Any, ...]:
    """Return one value or several as a tuple."""
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return tuple(value) if several else (value,)


def word(value: Any) -> Any:
    """Return a name in lower case, with - for _."""
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


def text(value: Any) -> Any:
    """Return a path as text, and refuse a control character."""
    written = os.fspath(value) if isinstance(value, os.PathLike) else value
    if isinstance(written, str) and re.search(r"[\x00-\x1f]", written):
        raise ValueError("Input should have no control characters; write a path with / for \\")
    return written


def column_roles(value: Any) -> FrozenTable:
    """Read a mapping of role to column name, or texts of the form ROLE=NAME."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        pairs = [str(item).partition("=")[::2] for item in listed_values(value)]
    roles: dict[str, str] = {}
    for written, name in pairs:
        role = word(written)
        if role not in ROLES or not isinstance(name, str) or not name.strip():
            raise InputError(
                f"Cannot read the column {written!r}. Write ROLE=NAME, such as id=PERMNO, where "
                f"the role is one of {', '.join(ROLES)}."
            )
        if roles.setdefault(role, name) != name:
            raise InputError(f"The {role} column is given as {roles[role]!r} and as {name!r}.")
    return FrozenTable(roles)


def table_choice(value: Any) -> int | str | None:
    """Read the number of a stacked table, or words of its title."""
    if value is None:
        return None
    written = str(text(value)).strip()
    if isinstance(value, bool | float) or not written.strip("0") or written.startswith("-"):
        raise ValueError("Input should be a number from 1 on, or words of a title")
    return int(written) if written.isdecimal() else written


Word = BeforeValidator(word)
Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Day = Annotated[datetime.date, BeforeValidator(_day)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(text)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed_values)]
Search = Annotated[
    Mapping[str, tuple[Any, ...]], AfterValidator(FrozenTable), PlainSerializer(dict)
]


def suggestion(written: str, known: Collection[str]) -> str:
    """Return " Did you mean …?", or nothing where no known word is close."""
    close = difflib.get_close_matches(written.lower(), known, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def spelled_keys(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Match keys in any letter case, with - for _, and with method and methods as one."""
    synonyms = {"method": "methods"} if "methods" in known else {"methods": "method"}
    matched = {}
    for written, value in given.items():
        key = re.sub(r"[- ]", "_", str(written).strip().lower())
        key = synonyms.get(key, key)
        if key not in known:
            advice = suggestion(key, known) or f" The keys are {', '.join(known)}."
            if isinstance(value, Mapping) and not suggestion(key, known):
                advice = " Put its keys at the top of the file: only [search] holds other settings."
            raise InputError(f"Unknown key {written!r}.{advice}")
        if key in matched:
            raise InputError(f"The key {key!r} is given twice. Keep one.")
        matched[key] = value
    return matched


def check_format(written: Any, newest: int) -> None:
    """Refuse a ``format`` that this version cannot read."""
    if not re.fullmatch(r"[1-9]\d{0,8}", str(written)):
        raise InputError(f"format is {written!r}. Write format = {newest}, or leave it out.")
    if int(written) > newest:
        raise InputError(
            f"This strategy has format {written}, and this fairfolio reads up to {newest}. "
            "Upgrade fairfolio."
        )


def search_table(
    table: Any, searchable: Collection[str], strategy: Callable[..., Any]
) -> dict[str, Any]:
    """Check each value to try as ``strategy`` would check it alone. "none" unsets a parameter.

    The rows of methods and of thresholds are returned as they were given.
    """
    if not isinstance(table, Mapping):
        raise InputError("search must be a table of lists, such as [search] window = [60, 120].")

    def checked(key: str, value: Any) -> Any:
        return getattr(strategy(**{key: None if word(value) == "none" else value}), key)

    rows = spelled_keys(table, searchable)
    for key, given in rows.items():
        if not (values := listed_values(given)):
            raise InputError(f"{key} has no values. List some, or remove it.")
        if key not in ("method", "threshold"):
            rows[key] = tuple(dict.fromkeys(checked(key, value) for value in values))
    return rows


def describe(error: ValidationError) -> str:
    """Turn pydantic's report into one line about the first key at fault."""
    faults = error.errors()
    first = faults[0]
    if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
        return str(cause)
    key = first["loc"][0]
    wants = (
        re.sub(r"^(Value error, )?\w+ should |, unable to .*|, got .*", "", fault["msg"])
        for fault in faults
        if fault["loc"][:1] == (key,)
    )
    value = first["input"]
    shown = repr(value) if isinstance(value, str | int | float) else f"a {type(value).__name__}"
    return f"{key} is {shown}, but it should {' or '.join(dict.fromkeys(wants))}."
