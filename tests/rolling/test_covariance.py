import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fairfolio import FairSpecTemp, InputError, backtest, group_bias, simulate_market, tune
from fairfolio.rolling import rolling_graphs, window_on
from fairfolio.rolling.covariance import Correlation


@pytest.fixture(scope="module")
def small():
    return simulate_market(days=130, stocks_per_sector=3, sectors=3)


@pytest.fixture(scope="module")
def returns(small):
    return small.log_returns.iloc[-60:]


def test_spearman_equals_scipys_with_ties(returns):
    rounded = returns.round(2)
    np.testing.assert_allclose(
        Correlation("spearman").estimate(rounded), stats.spearmanr(rounded)[0]
    )


def test_a_half_life_equals_pandas_exponential_weights(returns):
    expected = returns.ewm(halflife=15).corr().loc[returns.index[-1]]
    np.testing.assert_allclose(Correlation(half_life=15).estimate(returns), expected)


def test_removing_the_market_equals_the_residuals_of_least_squares(returns):
    design = np.column_stack([np.ones(len(returns)), returns.mean(axis=1)])
    residuals = returns - design @ np.linalg.lstsq(design, returns)[0]
    np.testing.assert_allclose(Correlation(remove_market=True).estimate(returns), residuals.corr())


def test_spatial_signs_of_two_stocks_have_the_closed_form():
    # Dürre, Vogel and Fried (2015): the signs' eigenvalues are as the roots of the covariance's.
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 200_000)
    fat_tailed = draws / np.sqrt(rng.chisquare(3, (len(draws), 1))) * [1, 40]
    large, small = np.sqrt([1.6, 0.4])
    found = Correlation("spatial-sign").estimate(pd.DataFrame(fat_tailed)).iloc[0, 1]
    assert found == pytest.approx((large - small) / (large + small), abs=0.005)


def test_a_stock_that_is_the_market_is_named():
    base = np.random.default_rng(0).normal(size=(30, 2))
    table = pd.DataFrame(np.column_stack([base, base.mean(axis=1)]), columns=["A", "B", "FUND"])
    with pytest.raises(InputError, match="FUND"):
        Correlation(remove_market=True).estimate(table)


OPTIONS = [
    {"covariance": "spearman"},
    {"covariance": "spatial-sign"},
    {"half_life": 10},
    {"half_life": 20},
    {"remove_market": True},
]


def test_each_option_has_its_own_cached_graphs(small):
    seen = []
    for options in [{}, *OPTIONS]:
        first, again = (
            rolling_graphs(small, FairSpecTemp(), window=60, step=40, **options) for _ in range(2)
        )
        assert again.diagnostics()["cached"].all()
        seen.append(first.bias()["group_bias"].iloc[0])
    assert len(set(seen)) == len(seen)


def test_corr_follows_the_options(small):
    result = backtest(market=small, methods="corr", window=60, covariance="spearman", phases=1)
    window = window_on(small, result.signals.index[3], 60)
    expected = group_bias(window.returns.corr("spearman").to_numpy(), window.sectors.to_numpy())
    assert result.signals["corr"].iloc[3] == pytest.approx(expected)


def test_the_options_are_tuned_where_they_matter(small):
    result = tune(
        market=small,
        methods=["corr", "trend"],
        window=40,
        threshold=0.1,
        half_life=[None, 10],
        remove_market=[False, True],
    )
    assert result.trial_table()["method"].value_counts().to_dict() == {"corr": 4, "trend": 1}
