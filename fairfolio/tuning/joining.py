"""One portfolio that follows a different trial in each fold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfolio.portfolio import Ledger, Targets
from fairfolio.portfolio.ledger import RISK_OFF


@dataclass(frozen=True, eq=False)
class FoldAllocation:
    """From the close of ``start``, follow these positions with this ledger's target weights."""

    start: pd.Timestamp
    ledger: Ledger
    positions: np.ndarray


def joined(allocations: Sequence[FoldAllocation]) -> tuple[Ledger, np.ndarray]:
    """Return the ledger and the positions of a portfolio that follows each allocation in turn.

    It opens in cash, and starts each allocation by taking up the decision that is in force.
    """
    prices, costs = allocations[0].ledger.prices, allocations[0].ledger.costs
    dates: list[pd.Timestamp] = []
    targets: list[np.ndarray] = []
    positions: list[int] = []
    ends = [*(each.start for each in allocations[1:]), prices.dates[-1]]
    for allocation, end in zip(allocations, ends, strict=True):
        ledger, start = allocation.ledger, allocation.start
        in_force = ledger.decisions.searchsorted(start, side="right") - 1
        if in_force < 0 and positions[-1:] != [RISK_OFF]:
            # This phase has not started yet, so it waits in cash.
            dates.append(start)
            targets.append(np.zeros((2, len(prices.tickers))))
            positions.append(RISK_OFF)
        for at in range(max(in_force, 0), ledger.decisions.searchsorted(end)):
            position = int(allocation.positions[at])
            weights = np.array([side[at] for side in ledger.targets])
            late = at == in_force and ledger.decisions[at] < start
            if late and positions[-1:] == [position] and np.array_equal(weights, targets[-1]):
                continue  # It is held already.
            dates.append(start if late else ledger.decisions[at])
            targets.append(weights)
            positions.append(position)
    days = prices.dates[prices.dates.get_indexer(dates)]
    risk_off, risk_on = (
        Targets(pd.DataFrame(side, days, prices.tickers)) for side in np.stack(targets, axis=1)
    )
    return Ledger(prices, risk_on, risk_off, costs), np.array(positions)
