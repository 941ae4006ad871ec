"""Many dates, said in few words."""

from collections.abc import Sequence

import pandas as pd


def span(dates: pd.DatetimeIndex) -> str:
    first, last = dates[0].date(), dates[-1].date()
    return str(first) if first == last else f"{first} to {last}"


def runs(dates: pd.DatetimeIndex, positions: Sequence[int]) -> list[str]:
    """Name the dates at the rising ``positions``, with three or more in a row as one span."""
    stretches: list[list[int]] = []
    for position in positions:
        if stretches and stretches[-1][-1] == position - 1:
            stretches[-1].append(position)
        else:
            stretches.append([position])
    named = []
    for stretch in stretches:
        days = dates[stretch]
        named += [span(days)] if len(days) > 2 else [str(day.date()) for day in days]
    return named
