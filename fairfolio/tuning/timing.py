"""The decision dates of each window and step, all starting on one day."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from fairfolio import rolling
from fairfolio.backtesting import Ledger, Strategy
from fairfolio.data import Market
from fairfolio.errors import InputError


class Timing(NamedTuple):
    window: int
    step: int

    def schedule(self, market: Market, strategy: Strategy) -> rolling.Schedule:
        """Return the decisions between the strategy's start and end."""
        return rolling.schedule(
            market, window=self.window, step=self.step, start=strategy.start, end=strategy.end
        )


@dataclass(frozen=True, eq=False)
class Book:
    """What a timing buys, and what that earns. Unlike a schedule, it holds no returns."""

    universes: tuple[pd.Series, ...]
    ledger: Ledger


def common_start(
    market: Market, strategy: Strategy, windows: Collection[int]
) -> tuple[Strategy, dict[int, InputError]]:
    """Start the strategy on the first day on which every window can decide.

    Also return why any window cannot run at all.
    """
    refused: dict[int, InputError] = {}
    while True:
        firsts = set()
        for window in sorted(set(windows) - refused.keys()):
            try:
                # A step beyond the last day plans the first decision alone.
                schedule = Timing(window, len(market.prices)).schedule(market, strategy)
                firsts.add(schedule.dates[0])
            except InputError as error:
                refused[window] = error
        if not firsts:
            raise refused[min(refused)]
        strategy = strategy.replace(start=max(firsts))
        if len(firsts) == 1:
            return strategy, refused
