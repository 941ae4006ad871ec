"""The dates of a table's rows, and the day from which each row counts."""

import csv
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from fairfolio.data.readers.conventions import Conventions, Locate
from fairfolio.data.readers.dates import parse_dates
from fairfolio.data.readers.periods import days_and_times, times_of_day, with_last_days
from fairfolio.data.validation import calendar_days
from fairfolio.errors import InputError
from fairfolio.paths import bundled
from fairfolio.phrases import counted, quoted

_DAY = 86_400
_USUAL_CLOSE = "16:00"


@dataclass(frozen=True, eq=False)
class Stamps:
    """When each row is dated, in the exchange's zone.

    Attributes
    ----------
    days : array
        As written. A month or a quarter is its last day, and a row with no date has NaT.
    times : array
        Numbers that put the rows of one day in order.
    late : array of bool
        Whether the row, or its release, is stamped after the ``close``.
    released : array or None
        The release dates beside the days.
    """

    days: np.ndarray
    times: np.ndarray
    late: np.ndarray
    close: str
    released: np.ndarray | None = None

    def rows(self, chosen: np.ndarray) -> "Stamps":
        """Return the stamps of some rows."""
        released = None if self.released is None else self.released[chosen]
        return Stamps(
            self.days[chosen], self.times[chosen], self.late[chosen], self.close, released
        )

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Number the distinct stamps. Return each row's number, and each number's first row."""
        released = self.days if self.released is None else self.released
        parts = np.column_stack([self.days.view("i8"), released.view("i8"), self.times])
        _, firsts, numbers = np.unique(parts, axis=0, return_index=True, return_inverse=True)
        return numbers.ravel(), firsts


def read_stamps(
    dates: pd.Series,
    clock: pd.Series | None,
    releases: pd.Series | None,
    conventions: Conventions,
    place: Locate,
) -> Stamps:
    """Read a column of dates, with any times of day and release dates that stand beside it."""
    if releases is not None:
        own, released = (
            read_stamps(column, beside, None, conventions, place)
            for column, beside in ((dates, None), (releases, clock))
        )
        return replace(released, days=own.days, released=released.days)
    written = with_last_days(dates)
    days = parse_dates(written, conventions, place)
    days, seconds = days_and_times(days, written, clock, conventions.timezone)
    close = _closing_times().get(conventions.timezone or "", _USUAL_CLOSE)
    if seconds is None:
        return Stamps(days, np.zeros(len(days)), np.zeros(len(days), dtype=bool), close)
    late = (seconds > pd.Timedelta(f"{close}:00").seconds) & (seconds < _DAY)
    as_written = clock is None and conventions.timezone is None
    return Stamps(days, times_of_day(written) if as_written else seconds, late, close)


def as_known(
    name: str,
    values: pd.DataFrame,
    stamps: Stamps,
    notes: list[str],
    not_before: np.ndarray | None = None,
) -> tuple[pd.DataFrame, str]:
    """Return the rows that have values on the days from which they count, and that rule in words.

    A row counts from its release date or else its own, or the next day if it is stamped after the
    close, and never before its day in ``not_before``. Of a day's rows the last counts.
    """
    dated = ~np.isnat(stamps.days)
    _refuse_conflicts(name, values[dated], stamps.rows(dated))
    kept = dated & values.notna().any(axis=1).to_numpy()
    values, stamps = values[kept], stamps.rows(kept)
    days, timing = stamps.days, "counts from its date"
    if stamps.released is not None:
        days, timing = stamps.released, "counts from its release date"
        if (unknown := np.isnat(days)).any():
            raise InputError(
                f"{name}, row {values.index[unknown][0]}: a value has no release date. Write one "
                "such as 2020-03-09, or delete the row."
            )
        if len(set(days)) == 1 < len(set(stamps.days)):
            raise InputError(
                f"{name}: every value has the release date {days[0]}, which may be the day of the "
                "download. Give each value its first release date, or delete that column."
            )
        notes.append(f"{name}: each value counts from the release date beside it.")
    if stamps.late.any():
        timing += f", or the next day if stamped after {stamps.close}"
        notes.append(
            f"{name}: a value that is stamped after the close at {stamps.close} counts from the "
            f"next day ({counted(int(stamps.late.sum()), 'row')})."
        )
    known = days + stamps.late.astype("m8[D]")
    known = known if not_before is None else np.maximum(known, not_before[kept])
    order = np.lexsort((stamps.times, days, stamps.days, known))
    # The revision of an earlier period does not replace the value of a later one.
    periods = stamps.days[order]
    order = order[periods == np.maximum.accumulate(periods)]
    order = order[~pd.Index(known[order]).duplicated(keep="last")]
    return values.iloc[order].set_axis(calendar_days(known[order])), timing


def _refuse_conflicts(name: str, values: pd.DataFrame, stamps: Stamps) -> None:
    numbers, firsts = stamps.moments()
    repeats = np.flatnonzero(firsts[numbers] != np.arange(len(numbers)))
    originals = firsts[numbers[repeats]]
    first, second = (values.iloc[rows].to_numpy() for rows in (originals, repeats))
    # Two exports of one number may differ in their last digits.
    differs = ~np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
    if differs.any():
        pair, column = np.argwhere(differs)[0]
        raise InputError(
            f"{name}, rows {values.index[originals[pair]]} and {values.index[repeats[pair]]}: "
            f"{stamps.days[repeats[pair]]} appears twice, with different values in column "
            f"{quoted(values.columns[column])}. Keep one row for each date."
        )


@cache
def _closing_times() -> dict[str, str]:
    with (bundled("data") / "closing_times.csv").open(encoding="utf-8", newline="") as table:
        return {
            zone: row["close"] for row in csv.DictReader(table) for zone in row["zones"].split()
        }
