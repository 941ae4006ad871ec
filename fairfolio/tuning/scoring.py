"""The unit of work of a search: one signal, traded under several threshold rules."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fairfolio.evidence.searches import period_sums
from fairfolio.portfolio import Metrics, Rule, Tranches
from fairfolio.portfolio.blend import Positions
from fairfolio.portfolio.metrics import simple_returns
from fairfolio.tuning.folds import Spans, span_sharpes

_UNDEFINED = Metrics(*[math.nan] * len(fields(Metrics)))


@dataclass(frozen=True, eq=False)
class Score:
    """All that is kept of a trial. Its daily returns would not fit, for thousands of trials.

    Attributes
    ----------
    train_sharpes : array
        One for each training span; NaN if it had failed by the span's end, or did not invest in it.
    positions : list of arrays
        One for each phase. They are 0 from a failure on.
    exposure : bytes
        A digest of the days in ``risk_on``, which compares trials whatever their step.
    sums : array
        Its `period_sums`.
    """

    train_sharpes: np.ndarray
    failure: str | None
    positions: Positions
    metrics: Metrics = _UNDEFINED
    test_sharpe: float = math.nan
    exposure: bytes = b""
    sums: np.ndarray | None = None

    @classmethod
    def never_ran(cls, failure: str, spans: Spans) -> "Score":
        """Return the score of a trial whose window has no decision."""
        return cls(np.full(len(spans.train), math.nan), failure, [])


@dataclass(frozen=True, eq=False)
class Batch:
    """All that a worker needs: each phase's signal up to any failure, and the rules to try."""

    signals: Sequence[np.ndarray]
    failure: str | None
    rules: tuple[Rule, ...]
    tranches: Tranches
    spans: Spans


def score_batch(batch: Batch) -> list[Score]:
    """Score each rule of the batch."""
    return [_score(batch, rule) for rule in batch.rules]


def _score(batch: Batch, rule: Rule) -> Score:
    tranches, spans = batch.tranches, batch.spans
    positions, failed_on = [], []
    for signal, ledger in zip(batch.signals, tranches.ledgers, strict=True):
        # A rule sees only the past, so the padding changes no earlier position.
        padded = np.pad(signal, (0, len(ledger.decisions) - len(signal)))
        positions.append(rule.positions(padded, ledger).astype(np.int8))
        positions[-1][len(signal) :] = 0
        failed_on += list(ledger.decisions[len(signal) : len(signal) + 1])
    # A choice rests on the table, because it takes later prices to tell a halt from a delisting.
    known = tranches.values(positions, exact=False).mean(axis=0)
    train = span_sharpes(known, tranches, positions, spans.train)
    if batch.failure is not None:
        train[spans.train[:, 1] >= tranches.dates.get_loc(min(failed_on))] = math.nan
        return Score(train, batch.failure, positions)
    blend = tranches.blend(positions)
    values = blend.phase_values.to_numpy().mean(axis=1)
    tested = np.array([[spans.test[0, 0], spans.test[-1, 1]]])
    (test,) = span_sharpes(values, tranches, positions, tested)
    exposure = hashlib.sha256(np.packbits(tranches.invested_days(positions)).data).digest()
    sums = period_sums(simple_returns(values) - tranches.cash_return)
    return Score(train, None, positions, blend.metrics, float(test), exposure, sums)
