"""A user's signal, dated by when each value was known."""

import numpy as np
import pandas as pd

from fairfolio.data.readers.dated import DatedTable
from fairfolio.data.readers.stamps import as_known
from fairfolio.data.readings import Reading
from fairfolio.phrases import counted, option, quoted

_PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
# After a weekend and a holiday, a month's first trading day is its fourth day.
_FIRST_DAYS = np.timedelta64(4, "D")


def read_signal(
    table: DatedTable, column: str, label: str, known_after: int | None, notes: list[str]
) -> tuple[pd.Series, Reading]:
    """Return one column on the days from which its values count.

    ``known_after`` is the calendar days from a value's date until it was known. Without it, values
    that are dated on their periods' first days count from the last.
    """
    values, stamps = table.series(column, notes), table.stamps[column]
    not_before, wait = None, ""
    if known_after is not None:
        not_before = stamps.days + np.timedelta64(known_after, "D")
        wait = f"counts from {counted(known_after, 'day')} after its date"
    elif stamps.released is None and (months := _period(stamps.days[values.notna()])):
        not_before = (stamps.days.astype("M8[M]") + months).astype("M8[D]") - 1
        wait = f"counts from the last day of its {_PERIODS[months]}"
        notes.append(
            f"{table.name}: each value of {quoted(column)} is dated at the start of a "
            f"{_PERIODS[months]}, so it counts from that {_PERIODS[months]}'s last day. Most "
            f"figures are published later still. Give the days from its date until it was known "
            f"with {option('known_after')}."
        )
    known, timing = as_known(table.name, values.to_frame(), stamps, notes, not_before)
    if wait:
        plain = stamps.released is None and not stamps.late.any()
        timing = wait if plain else f"{wait} at the earliest, and otherwise {timing}"
    unit = "percent, as a fraction" if column in table.with_percent_signs else "as written"
    described = (f"signal {label}", table.source, f"column {column}", unit, timing)
    return known[column], Reading.of(known.index, *described)


def _period(days: np.ndarray) -> int:
    """Return the months in a period, if the days are periods' first days or first trading days."""
    days = np.unique(days[~np.isnat(days)])
    months = days.astype("M8[M]")
    into_month, gaps = days - months.astype("M8[D]"), np.diff(months).astype(int)
    if not len(gaps) or gaps.min() == 0 or np.mean(into_month < _FIRST_DAYS) < 0.75:
        return 0
    shortest = int(gaps.min())
    return shortest if shortest in _PERIODS and not (gaps % shortest).any() else 1
