"""The unit of work of a search: one signal, traded under several threshold rules."""

import hashlib
import math
from dataclasses import dataclass, fields

import numpy as np

from fairfolio.backtesting import Ledger, Metrics, Rule
from fairfolio.tuning.folds import Spans, excess_returns, span_sharpes
from fairfolio.tuning.luck import period_sums
from fairfolio.tuning.signals import Signal

_UNDEFINED = Metrics(*[math.nan] * len(fields(Metrics)))


@dataclass(frozen=True, eq=False)
class Score:
    """All that is kept of a trial. Its daily returns would not fit, for thousands of trials.

    Attributes
    ----------
    train_sharpes : array
        One for each training span; NaN if it had failed by the span's end, or did not invest in it.
    positions : array
        Cash from a failure on.
    exposure : bytes
        A digest of the days in stocks, which compares trials whatever their step.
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
    """It carries all that it needs, so a worker reads no file."""

    signal: Signal
    rules: tuple[Rule, ...]
    ledger: Ledger
    spans: Spans


def score_batch(batch: Batch) -> list[Score]:
    """Score each rule of the batch."""
    return [_score(batch.signal, rule, batch.ledger, batch.spans) for rule in batch.rules]


def _score(signal: Signal, rule: Rule, ledger: Ledger, spans: Spans) -> Score:
    known = len(signal.values)
    # A rule sees only the past, so the padding changes no earlier position.
    padded = np.pad(signal.values, (0, len(ledger.decisions) - known))
    positions = rule.positions(padded, ledger).astype(np.int8)
    positions[known:] = 0
    excess, invested = excess_returns(ledger, positions), ledger.invested_days(positions)
    both = np.vstack([spans.train, [spans.test[0, 0], spans.test[-1, 1]]])
    sharpes = span_sharpes(excess, invested, both, ledger.periods_per_year)
    train, test = sharpes[:-1], float(sharpes[-1])
    if signal.failure is not None:
        train[spans.train[:, 1] >= ledger.dates.get_loc(ledger.decisions[known])] = math.nan
        return Score(train, signal.failure, positions)
    exposure = hashlib.sha256(np.packbits(invested).data).digest()
    metrics = Metrics.of(ledger, positions)
    return Score(train, None, positions, metrics, test, exposure, period_sums(excess))
