"""The decision dates of each window and step, all starting on one day."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import pandas as pd

from fairfolio.backtesting import Study
from fairfolio.backtesting.phases import delays
from fairfolio.errors import InputError
from fairfolio.rolling import Schedule
from fairfolio.strategy import Strategy


class DecisionCalendar(NamedTuple):
    """The settings that decide when a trial trades, and what it can hold."""

    window: int
    step: int
    rebalance: str | None

    @classmethod
    def of(cls, strategy: Strategy) -> "DecisionCalendar":
        """Return a strategy's calendar. ``rebalance`` stands in place of its step."""
        return cls(strategy.window, strategy.usual_step, strategy.rebalance)

    def schedules(self, study: Study, start: date | None, phases: int) -> list[Schedule]:
        """Return the schedule of each phase. With a short step, some of them are the same."""
        return [
            study.schedule(start=start, delay=days, **self._asdict())
            for days in delays(phases, self.step)
        ]


def longest_step(strategy: Strategy) -> int:
    """Return the longest step among the trials of a search."""
    rows = {key: strategy.search.get(key, ()) for key in ("step", "rebalance")}
    trials = [strategy.replace(**{key: value}) for key, row in rows.items() for value in row]
    return max(each.usual_step for each in trials or [strategy])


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
                firsts.add(
                    study.schedule(window=window, step=step, start=start, rebalance=None).dates[0]
                )
            except InputError as error:
                refused[window] = error
        if not firsts:
            raise refused[min(refused)]
        start = max(firsts)
        if len(firsts) == 1:
            return start, refused
