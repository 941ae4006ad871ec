from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import backtest, tune
from fairfolio.rolling import window_on


def sharpe(returns, cash_rate=0.02):
    excess = returns - ((1 + cash_rate) ** (1 / 252) - 1)
    return excess.mean() / excess.std() * np.sqrt(252)


@pytest.fixture(scope="module")
def backtests(market, result):
    return {
        trial.number: backtest(result.chosen_strategy, market=market, **trial.settings)
        for trial in result.trials
    }


def test_each_trial_is_the_backtest_of_its_settings_on_the_same_dates(market, result, backtests):
    for trial in result.trials:
        run = backtests[trial.number][trial.settings["method"]].tradable
        assert run.values.index.equals(market.prices.index[60:])
        assert trial.metrics == run.metrics
        tested = run.values.pct_change(fill_method=None).loc[
            pd.Timestamp(result.folds[0].test_start) :
        ]
        assert trial.test_sharpe == pytest.approx(sharpe(tested), nan_ok=True)
    assert not result.values.isna().any(axis=None)


@pytest.mark.parametrize("scheme", ["expanding", "rolling"])
def test_a_fold_chooses_the_best_of_its_past(market, options, backtests, scheme):
    result = tune(market=market, **options, scheme=scheme, jobs=1)
    returns = pd.DataFrame({number: run.returns() for number, run in backtests.items()})
    for fold in result.fold_table().itertuples():
        seen = returns.loc[fold.train_start : fold.train_end]
        assert len(seen) == 110 if scheme == "rolling" else seen.index[0] == returns.index[0]
        assert len(returns.loc[fold.train_end : fold.test_start]) == 2 + options["lag"]
        assert fold.train_sharpe == pytest.approx(sharpe(seen).max())
        assert fold.train_sharpe == pytest.approx(sharpe(seen)[fold.trial])
        tested = result.returns("strategy-i").loc[fold.test_start : fold.test_end]
        assert fold.benchmark_sharpe == pytest.approx(sharpe(tested))
    latest = returns.iloc[-110:] if scheme == "rolling" else returns
    assert result.chosen.number == sharpe(latest).idxmax()
    assert result.best.number == sharpe(returns).idxmax()


def test_the_tuned_curve_is_that_of_counting_shares_and_paying_for_each_switch(
    market, options, backtests
):
    result = tune(market=market, **options, scheme="rolling", test_days=23, jobs=1)
    choices = {pd.Timestamp(fold.train_end): fold.trial for fold in result.folds}
    assert len({result.trials[number - 1].settings["step"] for number in choices.values()}) == 2

    prices = market.prices.ffill().fillna(1.0).loc[min(choices) :]
    shares, cash, orders, target, values = prices.iloc[0] * 0, 1.0, {}, None, []
    for row, (day, close) in enumerate(prices.iterrows()):
        cash *= 1.02 ** (1 / 252) if row else 1
        if day in choices:
            run = backtests[choices[day]]
        decided = run.positions.iloc[:, 0].loc[:day]
        if day in choices or day in decided.index:
            stocks = window_on(market, decided.index[-1], run.strategy.window).tickers
            wanted = close.index.isin(stocks) * decided.iloc[-1] / len(stocks)
            if day in decided.index or not np.array_equal(wanted, target):
                orders[row + 2] = target = wanted
        worth = after = cash + shares @ close
        if row in orders:
            for _ in range(10):
                after = worth - 0.003 * np.abs(after * orders[row] - shares * close).sum()
            shares, cash = after * orders[row] / close, after * (1 - orders[row].sum())
        values.append(after)
    assert result.tuned.values.tolist() == pytest.approx(values, rel=1e-10)


@pytest.mark.parametrize("fold", [0, 2, 4])
def test_changing_later_prices_changes_no_earlier_choice(market, options, result, fold):
    day = pd.Timestamp(result.folds[fold].train_end)
    later = market.prices.index > day
    prices = market.prices.copy()
    prices[later] *= np.exp(np.random.default_rng(0).normal(0, 0.03, prices[later].shape).cumsum(0))
    prices.loc[later, prices.columns[0]] = np.nan
    changed = tune(market=replace(market, prices=prices), **options, jobs=1)

    known = ["train_end", "trial", "train_sharpe"]
    assert changed.fold_table()[known][: fold + 1].equals(result.fold_table()[known][: fold + 1])
    assert changed.tuned.values[:day].equals(result.tuned.values[:day])
    assert changed.tuned.positions[:day].equals(result.tuned.positions[:day])
    assert not changed.tuned.values.equals(result.tuned.values)


def test_with_fixed_lengths_more_prices_only_add_folds(market, options):
    whole, part = (
        tune(market=each, **options, test_days=40, jobs=1)
        for each in (market, market.until(market.prices.index[300]))
    )
    assert part.tuned.values.equals(whole.tuned.values[: len(part.tuned.values)])


def test_of_twins_that_part_later_the_first_is_chosen_while_they_are_alike(market):
    rules = ["quantile:0.9", -9]
    result = tune(market=market, methods="corr", window=20, threshold=rules, train_days=50)
    assert (result.folds[0].trial, result.trials[1].same_as) == (1, None)


@pytest.mark.parametrize("cash_rate", [0, 0.05])
def test_a_rule_that_never_invests_never_wins(market, cash_rate):
    decay = np.exp(-0.01 * np.arange(len(market.prices)))
    falling = replace(market, prices=market.prices.mul(decay, axis=0))
    options = {"market": falling, "methods": "corr", "window": 20, "cash_rate": cash_rate}
    result = tune(**options, threshold=[99, -99])
    assert np.isnan(result.trials[0].metrics.sharpe)
    assert {fold.trial for fold in result.folds} == {result.chosen.number} == {2}
    assert result.tuned.values.equals(result.benchmark.values)
    assert "no timing at all" in result.verdict

    idle = tune(**options, threshold=99)
    assert idle.chosen is idle.best is idle.chosen_strategy is None
    assert idle.tuned.metrics.annual_return == pytest.approx(cash_rate)
    assert "never invests" in idle.verdict
    assert "Chosen" not in repr(idle)


def test_the_rivals_earn_what_their_backtest_does_and_change_no_choice(market):
    options = {"market": market, "window": 30, "step": 10, "threshold": "quantile:0.3", "jobs": 1}
    alone = tune(**options, methods="corr")
    result = tune(**options, methods="corr", rivals=True)
    rivals = ["connectivity", "absorption", "volatility", "trend"]
    assert list(result.curves) == ["tuned", "strategy-i", *rivals, "best-in-sample"]
    assert (result.trials, result.folds[0].trial) == (alone.trials, alone.folds[0].trial)
    whole = backtest(**options | {"threshold": "walk-forward"}, methods=rivals)
    for name in (*rivals, "strategy-i"):
        # After the first scheduled trade the two hold the same weights.
        own = result.returns(name).iloc[12:]
        assert own.tolist() == pytest.approx(whole.returns(name)[own.index].tolist(), abs=1e-12)


def test_real_prices_with_membership(real_market, real_data):
    result = tune(
        "sp500",
        market=real_market,
        membership=real_data / "sp500" / "membership.csv",
        only=["Energy", "Utilities"],
        methods="volatility",
        start="2018-01-02",
        end="2021-12-31",
    )
    again = backtest(result.chosen_strategy, market=real_market, end="2021-12-31")
    best = again["volatility"].tradable
    assert result.chosen.metrics == best.metrics
    assert not result.simulated
    assert result.coverage.sentence in " ".join(repr(result).split())
