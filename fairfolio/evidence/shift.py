"""The shift test, which trades a signal again after moving it to the wrong dates.

Its figures are reported, but the verdict rests on the timing test, which has more power.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence.timing import forward_weights
from fairfolio.portfolio.ledger import RISK_OFF, RISK_ON, Ledger
from fairfolio.portfolio.rules import Rule

_TIE = 1e-10
_CELLS_AT_ONCE = 250_000
# Up to this many decisions every offset is tried, and beyond it half as many, evenly spaced.
_EVERY_OFFSET_UP_TO = 500
# A signal reacts to the market if its changes follow the market's with a t-statistic above this.
_REACTS = 2.5


@dataclass(frozen=True, eq=False)
class ShiftTest:
    """A run beside the runs of its signal rotated against the returns.

    The run must stand out in two ways. Its final value alone is not enough, because a signal that
    picks the most volatile days has the more extreme results, good and bad, with no skill at all.

    Attributes
    ----------
    observed : float
        The run's final value.
    rotations : array
        The final value at each offset but 0.
    t_statistics : array or None
        The t-statistic of the timing at each offset. Saved format 1 has none.
    forward_statistic : float or None
        For a signal that reacts to the market, a normal score that uses no rotation. Rotations
        let such a signal see coming returns and lose by it, which makes the real run look good.
    """

    observed: float
    rotations: np.ndarray
    t_statistics: np.ndarray | None = None
    forward_statistic: float | None = None

    @property
    def as_good(self) -> int:
        """How many rotations ended as high or higher. A tie counts against the method."""
        return int(np.sum(self.rotations >= self.observed * (1 - _TIE)))

    @property
    def is_too_short(self) -> bool:
        """Whether there are too few rotations for any result to stand out."""
        return 1 / (1 + len(self.rotations)) >= SIGNIFICANCE

    @property
    def p_value(self) -> float:
        """The share of all offsets that do as well, by the measure on which the run is weakest."""
        return adjusted_p_values({"": self})[""]


def rotation_offsets(decisions: int) -> np.ndarray:
    """Return offsets that go evenly round the circle of decisions, from 0.

    The nearest ones resemble the run most, so without them it would come first too often.
    """
    count = decisions if decisions <= _EVERY_OFFSET_UP_TO else _EVERY_OFFSET_UP_TO // 2
    return np.arange(count) * decisions // count


def shift_test(
    signal: ArrayLike, rule: Rule, ledger: Ledger, first_phase: Ledger | None = None
) -> ShiftTest:
    """Apply ``rule`` afresh to rotations of ``signal``. A later phase takes the first's offsets."""
    values = ledger.by_decision(signal, "The signal").astype(float)
    count = len(values)
    growth = np.exp(ledger.log_growth)
    gains = growth[:, RISK_ON, RISK_ON] - growth[:, RISK_OFF, RISK_OFF]
    gains -= gains.mean()
    finals, scores = [], []
    every = rotation_offsets(len((first_phase or ledger).decisions))
    every = every[every < count]
    for offsets in np.array_split(
        every, min(math.ceil(len(every) * count / _CELLS_AT_ONCE), len(every))
    ):
        rotated = values[np.arange(count) - offsets[:, None]]
        positions = rotated > rule.thresholds_of_each(rotated, ledger)
        finals.append(np.exp(ledger.log_final_values(positions)))
        scores.append(_t_statistic(positions - positions.mean(axis=1, keepdims=True), gains))
    forward = None
    if _reacts_to_market(values, ledger):
        forward = float(
            _t_statistic(forward_weights(rule.tradable.positions(values, ledger)), gains)
        )
    final_values = np.concatenate(finals)
    return ShiftTest(float(final_values[0]), final_values[1:], np.concatenate(scores), forward)


def blended(tests: Sequence[ShiftTest], shares: np.ndarray) -> ShiftTest:
    """Return the test of a blend, in which every phase is rotated by as many decisions.

    ``shares`` is the capital that each phase starts with.
    """
    count = min(len(test.rotations) for test in tests)
    scores = [test.t_statistics[: count + 1] for test in tests if test.t_statistics is not None]
    forward = [test.forward_statistic for test in tests if test.forward_statistic is not None]
    return ShiftTest(
        float(shares @ [test.observed for test in tests]),
        shares @ np.array([test.rotations[:count] for test in tests]),
        np.mean(scores, axis=0) if scores else None,
        float(np.mean(forward)) if forward else None,
    )


def adjusted_p_values(tests: Mapping[str, ShiftTest]) -> dict[str, float]:
    """Return each method's p-value, allowing for all the others (Westfall and Young, 1993).

    A method is compared with the best standardised result of any method at each offset, so
    methods that move together are not charged twice.
    """
    if not tests:
        return {}
    finals = [np.append(test.observed, test.rotations) for test in tests.values()]
    measures = [np.log(np.maximum(finals, _TIE))]
    if all(test.t_statistics is not None for test in tests.values()):
        measures.append(np.array([test.t_statistics for test in tests.values()]))
    together = np.max([_shares_as_good(measure) for measure in measures], axis=0)
    p_values = {}
    for row, (name, test) in enumerate(tests.items()):
        p_value = float(together[row])
        if test.forward_statistic is not None:
            # The forward test pays the same factor for the other methods as the rotations do.
            alone = max(_shares_as_good(measure[[row]])[0] for measure in measures)
            p_value *= max(NormalDist().cdf(-test.forward_statistic) / float(alone), 1.0)
        p_values[name] = min(p_value, 1.0)
    return p_values


def _shares_as_good(results: np.ndarray) -> np.ndarray:
    """Take a row a method and a column an offset, of which the first is the run itself."""
    spread = results.std(axis=1, keepdims=True)
    varies = spread > _TIE
    centred = results - results.mean(axis=1, keepdims=True)
    scale = np.where(varies, spread, 1.0)
    best = np.where(varies, centred / scale, -np.inf).max(axis=0)
    shares = np.mean(best >= (centred[:, :1] - _TIE) / scale, axis=1)
    return np.where(varies[:, 0], shares, 1.0)


def _t_statistic(weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return Σ w·g over its standard error, which allows each period its own variance."""
    return weights @ gains / np.maximum(np.sqrt(weights**2 @ gains**2), _TIE)


def _reacts_to_market(signal: np.ndarray, ledger: Ledger) -> bool:
    """Tell whether a signal moves against the market, or with the size of the market's moves.

    One that moves with the market gains from seeing its future, so its test is cautious already.
    """
    rows = ledger.dates.get_indexer(ledger.decisions)
    on, off = (
        ledger.settle(np.full(len(rows), side), exact=False)[0][rows]
        for side in (RISK_ON, RISK_OFF)
    )
    moves = np.diff(np.log(np.maximum(on, _TIE) / np.maximum(off, _TIE)))
    if len(moves) < 2:
        return False
    # Ranks, so that neither a crash nor the signal's scale decides the answer.
    changes, directions, sizes = map(_centred_ranks, (np.diff(signal), moves, np.abs(moves)))
    against, with_size = -_t_statistic(changes, directions), _t_statistic(changes, sizes)
    return bool(max(against, abs(with_size)) > _REACTS)


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    ranks = np.searchsorted(np.sort(values), values)
    return ranks - ranks.mean()
