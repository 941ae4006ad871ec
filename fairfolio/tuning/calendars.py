"""The decision dates of each window and step, all starting on one day."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from fairfolio.backtesting import Study
from fairfolio.errors import InputError


class DecisionCalendar(NamedTuple):
    """The two settings that decide when a trial trades, and what it can hold."""

    window: int
    step: int


def common_start(
    study: Study, windows: Collection[int]
) -> tuple[pd.Timestamp, dict[int, InputError]]:
    """Return the first day on which every window can decide, and why any cannot run at all."""
    start, refused = study.strategy.start, dict[int, InputError]()
    # A step beyond the last day plans the first decision alone.
    step = len(study.market.prices)
    while True:
        firsts = set()
        for window in sorted(set(windows) - refused.keys()):
            try:
                firsts.add(study.schedule(window=window, step=step, start=start).dates[0])
            except InputError as error:
                refused[window] = error
        if not firsts:
            raise refused[min(refused)]
        start = max(firsts)
        if len(firsts) == 1:
            return start, refused
