"""The unit of work of a search: one signal, traded under several threshold rules."""

import hashlib
import math
from dataclasses import dataclass, fields

import numpy as np

from fairfolio.evidence.searches import period_sums
from fairfolio.portfolio import Ledger, Metrics, Portfolio, Rule
from fairfolio.tuning.folds import Spans, span_sharpes

_UNDEFINED = Metrics(*[math.nan] * len(fields(Metrics)))


@dataclass(frozen=True, eq=False)
class Score:
    """All that is kept of a trial. Its daily returns would not fit, for thousands of trials.

    Attributes
    ----------
    train_sharpes : array
        One for each training span; NaN if it had failed by the span's end, or did not invest in it.
    positions : array
        They are 0 from a failure on.
    exposure : bytes
        A digest of the days in ``risk_on``, which compares trials whatever their step.
    sums : array
        Its `period_sums`.
    """

    train_sharpes: np.ndarray
    failure: str | None
    positions: np.ndarray
    metrics: Metrics = _UNDEFINED
    test_sharpe: float = math.nan
    exposure: bytes = b""
    sums: np.ndarray | None = None

    @classmethod
    def never_ran(cls, failure: str, spans: Spans) -> "Score":
        """Return the score of a trial whose window has no decision."""
        return cls(np.full(len(spans.train), math.nan), failure, np.empty(0, np.int8))


@dataclass(frozen=True, eq=False)
class Batch:
    """A signal up to any failure, and the rules to try on it. A worker needs nothing else."""

    signal: np.ndarray
    failure: str | None
    rules: tuple[Rule, ...]
    ledger: Ledger
    spans: Spans


def score_batch(batch: Batch) -> list[Score]:
    """Score each rule of the batch."""
    return [_score(batch, rule) for rule in batch.rules]


def _score(batch: Batch, rule: Rule) -> Score:
    ledger, spans, known = batch.ledger, batch.spans, len(batch.signal)
    # A rule sees only the past, so the padding changes no earlier position.
    padded = np.pad(batch.signal, (0, len(ledger.decisions) - known))
    positions = rule.positions(padded, ledger).astype(np.int8)
    positions[known:] = 0
    # A choice rests on the table, because it takes later prices to tell a halt from a delisting.
    train = span_sharpes(ledger.settle(positions, exact=False)[0], ledger, positions, spans.train)
    if batch.failure is not None:
        train[spans.train[:, 1] >= ledger.dates.get_loc(ledger.decisions[known])] = math.nan
        return Score(train, batch.failure, positions)
    portfolio = Portfolio.following(ledger, positions)
    tested = np.array([[spans.test[0, 0], spans.test[-1, 1]]])
    (test,) = span_sharpes(portfolio.values.to_numpy(), ledger, positions, tested)
    exposure = hashlib.sha256(np.packbits(ledger.invested_days(positions)).data).digest()
    sums = period_sums(portfolio.excess_returns(ledger.cash_return))
    return Score(train, None, positions, portfolio.metrics, float(test), exposure, sums)
