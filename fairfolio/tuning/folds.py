"""Which days each choice may see, and on which days it is then scored."""

from dataclasses import dataclass

import numpy as np

from fairfolio.arguments import check_count, check_option
from fairfolio.errors import InputError
from fairfolio.portfolio import Tranches
from fairfolio.portfolio.blend import Positions
from fairfolio.portfolio.metrics import sharpe_of_sums, simple_returns

DEFAULT_FOLDS = 5
FEWEST_DAYS = 5


@dataclass(frozen=True)
class Spans:
    """Pairs of rows of a value curve: a span holds the returns from one close to the other.

    A choice is made at the close that ends its training span, and is traded ``lag`` days later,
    at the close that opens its test span. ``train`` has one more row, for the choice made today.
    """

    train: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class FoldPlan:
    """The fold arguments of `tune`, checked."""

    scheme: str = "expanding"
    folds: int | None = None
    train_days: int | None = None
    test_days: int | None = None

    def __post_init__(self) -> None:
        check_option(self.scheme, "scheme", ("expanding", "rolling"))
        for name, least in (("folds", 1), ("train_days", FEWEST_DAYS), ("test_days", FEWEST_DAYS)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_count(value, name, least))
        if self.folds and self.test_days:
            raise InputError("Give folds or test_days, not both: each decides the other.")

    def spans(self, days: int, lag: int) -> Spans:
        """Split ``days`` returns. By default, training and each test fold are equally long."""
        folds, usable = self.folds or DEFAULT_FOLDS, days - lag
        train = self.train_days or max(FEWEST_DAYS, usable // (folds + 1))
        needed = train + lag + FEWEST_DAYS * (1 if self.test_days else folds)
        if days < needed:
            raise InputError(
                f"Too few days: these folds need {needed:,} after the first decision, but there "
                f"are {days:,}. Use fewer folds, less training, shorter windows or more prices."
            )
        if self.test_days:
            choices = np.arange(train, usable - FEWEST_DAYS + 1, min(self.test_days, days))
        else:
            choices = train + np.arange(folds) * (usable - train) // folds
        ends = np.append(choices, days)
        starts = ends - train if self.scheme == "rolling" else np.zeros_like(ends)
        trades = np.append(choices + lag, days)
        return Spans(np.column_stack([starts, ends]), np.column_stack([trades[:-1], trades[1:]]))


def span_sharpes(
    values: np.ndarray, tranches: Tranches, positions: Positions, spans: np.ndarray
) -> np.ndarray:
    """Return the yearly Sharpe ratio of a value curve on each span.

    It is NaN where the span was spent wholly in cash, or ends with nothing left.
    """
    excess = simple_returns(values) - tranches.cash_return
    running = np.zeros((3, len(values)))
    np.cumsum([excess, excess**2, tranches.exposed_days(positions)], axis=1, out=running[:, 1:])
    total, squares, exposed = running[:, spans[:, 1]] - running[:, spans[:, 0]]
    sharpes = sharpe_of_sums(total, squares, spans[:, 1] - spans[:, 0])
    defined = (exposed > 0) & (values[spans[:, 1]] > 0)
    return np.where(defined, sharpes, np.nan) * np.sqrt(tranches.periods_per_year)
