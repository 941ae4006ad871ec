"""Dated interest rates, and the unit that they are in."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import DETAILS, NAMES, fold
from fairfolio.data.readers.dated import SAYS_PERCENT, DatedTable
from fairfolio.data.readers.stamps import as_known
from fairfolio.data.readings import Reading
from fairfolio.errors import InputError
from fairfolio.phrases import listed, option, quoted

RATE_UNITS = ("fraction", "percent", "daily-fraction", "daily-percent")
TRADING_DAYS = 252

# Each unit in words, what makes it a fraction, and how many of its periods a year has.
_UNITS = {
    "fraction": ("a fraction a year", 1, 1),
    "percent": ("percent a year", 100, 1),
    "basis-points": ("basis points a year", 10_000, 1),
    "daily-fraction": ("a fraction a day", 1, TRADING_DAYS),
    "daily-percent": ("percent a day", 100, TRADING_DAYS),
    "monthly-fraction": ("a fraction a month", 1, 12),
    "monthly-percent": ("percent a month", 100, 12),
}
_SAYS_BASIS_POINTS = re.compile(r"(?i)basis points|(?<![a-z])bps?(?![a-z])")
_SAYS_DAILY = re.compile(r"(?i)(?:per|\ba|/)[ _]?day\b")
# No rate that was divided by 100 is above this.
HIGH_RATE = 0.25
# In percent a day, a bill's return is 0 or at least this.
_LEAST_DAILY_PERCENT = 0.001


@dataclass(frozen=True, eq=False)
class Rates:
    """Rates on the days from which they count, in the ``unit`` fraction or daily-fraction.

    ``assumed`` tells that nothing showed the unit in which they were written.
    """

    values: pd.Series
    unit: str
    assumed: bool
    reading: Reading


def read_rates(table: DatedTable, column: str | None, unit: str | None, notes: list[str]) -> Rates:
    """Return one column of rates. ``unit`` is one of `RATE_UNITS`, or None to detect it."""
    if column is None and table.values.shape[1] > 1:
        raise InputError(
            f"cash_rate has {table.values.shape[1]} columns of rates ({listed(table.values)}). "
            "Keep one, or name it as FILE:COLUMN."
        )
    column = table.values.columns[0] if column is None else table.column(column)
    written = table.series(column, notes).to_frame()
    known, timing = as_known(table.name, written, table.stamps[column], notes)
    # Percent signs have been applied, so they are taken back to treat all percents alike.
    signed = column in table.with_percent_signs
    rates = known[column] * (100 if signed else 1)
    if unit is not None:
        found: str | None = unit.replace("fraction", "percent") if signed else unit
    else:
        found = _detected(table, column, rates, notes)
    words, divisor, periods = _UNITS[found or "fraction"]
    fractions = known[column] if signed else rates / divisor
    yearly = fractions if periods == 1 else (1 + fractions.clip(-1, 1)) ** periods - 1
    if len(impossible := rates[yearly.abs() >= 1]):
        day = impossible.index[0].date()
        raise InputError(
            f"cash_rate is {impossible.iloc[0]:g} on {day}, which is too much for {words}: write "
            f"0.03 for 3%, or give the unit with {option('rate_unit')} "
            f"({', '.join(RATE_UNITS)}).",
            date=day,
        )
    reading = Reading.of(known.index, "cash_rate", table.source, f"column {column}", words, timing)
    if periods == TRADING_DAYS:
        return Rates(fractions, "daily-fraction", False, reading)
    return Rates(yearly, "fraction", found is None, reading)


def _detected(table: DatedTable, column: str, rates: pd.Series, notes: list[str]) -> str | None:
    """Return the unit that the cells, the header or the series' name show, with a note."""
    heading = table.headings[column]
    daily = "daily-" if _SAYS_DAILY.search(heading) else ""
    if column in table.with_percent_signs:
        return f"{daily}percent"
    if fold(column) in NAMES["rate"] and DETAILS[fold(column)] == "period" and not daily:
        unit = _of_a_factor_file(table, column, rates)
        reason = "as in Kenneth French's files"
    else:
        unit, reason = None, "by its header"
    if unit is None and _SAYS_BASIS_POINTS.search(heading):
        unit = "basis-points"
    elif unit is None and SAYS_PERCENT.search(f"{heading} {table.preamble}"):
        unit, reason = f"{daily}percent", "by its header"
    elif unit is None and DETAILS.get(fold(column)) == "percent":
        unit, reason = "percent", "by its name"
        if _was_divided(rates):
            unit, reason = "fraction", "since its values look divided by 100"
    elif unit is None and daily:
        unit = "daily-fraction"
    if unit is not None:
        notes.append(
            f"{table.name}: {quoted(column)} is read as {_UNITS[unit][0]}, {reason}. If that is "
            f"wrong, pass {option('rate_unit')}."
        )
    return unit


def _of_a_factor_file(table: DatedTable, column: str, rates: pd.Series) -> str | None:
    """Return the unit of RF, which is each row's own return where it stands beside factors."""
    if not any(fold(name) in NAMES["risk-factor"] for name in table.values):
        if column != "RF" or SAYS_PERCENT.search(table.headings[column]) or not rates.any():
            return None
        raise InputError(
            f"{table.name}: RF is in percent a day in Kenneth French's daily files, but this table "
            f"does not show its unit. Pass {option('rate_unit', 'daily-percent')}, or one of "
            "daily-fraction, percent and fraction."
        )
    gap = np.median(np.diff(rates.index) / np.timedelta64(1, "D")) if len(rates) > 1 else 1
    largest = rates.abs().max()
    if gap < 5:
        return "daily-fraction" if 0 < largest < _LEAST_DAILY_PERCENT else "daily-percent"
    if 28 <= gap <= 31:
        divided = largest < 0.02 and not _has_decimals(rates, 2)
        return "monthly-fraction" if divided else "monthly-percent"
    raise InputError(
        f"{table.name}: RF is the return of each row's period, which is neither a day nor a month. "
        f"Use the daily file, or give yearly rates with {option('rate_unit', 'percent')}."
    )


def _was_divided(rates: pd.Series) -> bool:
    """Rates are published with up to three decimals, so four or five show a division by 100."""
    small = rates.abs().max() < HIGH_RATE
    return bool(small and _has_decimals(rates, 5) and not _has_decimals(rates, 3))


def _has_decimals(rates: pd.Series, most: int) -> bool:
    return bool(np.allclose(rates, rates.round(most), rtol=0, atol=1e-12))
