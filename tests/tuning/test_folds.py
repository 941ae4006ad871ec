import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.backtesting import Ledger
from fairfolio.tuning.folds import FEWEST_DAYS, FoldPlan, span_sharpes


def test_equal_folds_with_a_gap_for_the_lag():
    spans = FoldPlan(folds=3).spans(402, lag=2)
    assert spans.train.tolist() == [[0, 100], [0, 200], [0, 300], [0, 402]]
    assert spans.test.tolist() == [[102, 202], [202, 302], [302, 402]]


def test_rolling_folds_keep_their_length_and_a_stub_joins_the_last():
    spans = FoldPlan("rolling", train_days=50, test_days=20).spans(93, lag=0)
    assert spans.train.tolist() == [[0, 50], [20, 70], [43, 93]]
    assert spans.test.tolist() == [[50, 70], [70, 93]]


@given(
    plan=st.builds(FoldPlan, st.sampled_from(["expanding", "rolling"]), folds=st.integers(1, 30))
    | st.builds(FoldPlan, train_days=st.integers(5, 150), test_days=st.integers(5, 10**30)),
    days=st.integers(200, 5000),
    lag=st.integers(0, 20),
)
def test_the_test_folds_tile_the_days_after_the_first_choice(plan, days, lag):
    spans = plan.spans(days, lag)
    assert np.array_equal(spans.test[:, 0], spans.train[:-1, 1] + lag)
    assert np.array_equal(spans.test[:, 1], [*spans.test[1:, 0], days])
    assert min(np.diff(spans.test).min(), np.diff(spans.train).min()) >= FEWEST_DAYS
    assert spans.train.min() == 0


def test_a_span_in_cash_has_no_sharpe_ratio_even_with_the_cost_of_leaving():
    days = pd.bdate_range("2021-01-04", periods=7)
    prices = pd.DataFrame({"A": np.cumprod([1, 1.01, 1.03, 1.02, 1, 1, 1])}, days)
    ledger = Ledger(prices, days[[0, 3]], [["A"]] * 2, lag=0, cost_bps=0, cash_rate=0)
    values = prices["A"].to_numpy() * [1, 1, 1, 1, 0.999, 0.999, 0.999]
    sharpes = span_sharpes(values, ledger, [1, 0], np.array([[0, 3], [3, 6]]))
    assert sharpes == pytest.approx([0.02 / 0.01 * 252**0.5, np.nan], nan_ok=True)
