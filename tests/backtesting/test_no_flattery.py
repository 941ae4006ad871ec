"""Later prices reach nothing earlier, and no sentence claims more than its figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import Market, backtest, latest_signal, tune


@pytest.fixture(scope="module")
def index(market):
    """One stock leaves the index, one joins, one does both, and one is halted for a week."""
    days, tickers = market.prices.index, market.prices.columns
    spells = pd.DataFrame({"ticker": tickers, "start": days[0], "end": pd.NaT})
    spells.loc[1, "end"], spells.loc[5, "start"] = days[150], days[202]
    spells.loc[9, ["start", "end"]] = days[90], days[203]
    prices = market.prices.copy()
    prices.iloc[198:204, 2] = np.nan
    return replace(market, prices=prices, membership=spells)


def as_known_on(market, day):
    spells = market.membership[market.membership["start"] <= day]
    spells = spells.assign(end=spells["end"].where(spells["end"] <= day))
    return replace(market.until(day), membership=spells)


@pytest.mark.parametrize("lag", [0, 1, 7])
@pytest.mark.parametrize("threshold", ["walk-forward", "quantile:0.4", "hindsight", 1.0])
def test_what_was_known_on_a_day_gives_that_days_decision(index, threshold, lag):
    options = {"window": 40, "step": 4, "lag": lag, "threshold": threshold, "cash_rate": 0.03}
    options["methods"] = ["trend", "corr"]
    whole, day = backtest(market=index, **options), index.prices.index[200]
    known = as_known_on(index, day)
    latest, short = latest_signal(market=known, **options), backtest(market=known, **options)
    for name, decision in latest.methods.items():
        run = whole[name].tradable
        assert (decision.invest, decision.threshold) == (run.positions[day], run.thresholds[day])
        # From row 198 on, the short run cannot know that its halted stock will reopen.
        assert short[name].tradable.values.iloc[:-3].equals(run.values.loc[:day].iloc[:-3])


@pytest.mark.parametrize("lag", [0, 1, 7])
@pytest.mark.parametrize("scheme", ["expanding", "rolling"])
def test_what_was_known_on_a_day_gives_the_search_up_to_it(index, scheme, lag):
    options = {"methods": "trend", "window": [20, 40], "step": [2, 3], "lag": lag, "jobs": 1}
    options |= {"threshold": ["walk-forward", "quantile:0.4"], "train_days": 80, "test_days": 20}
    day = index.prices.index[201]
    whole, short = (
        tune(market=each, scheme=scheme, **options) for each in (index, as_known_on(index, day))
    )
    choices = [[(fold.trial, fold.train_sharpe) for fold in one.folds] for one in (whole, short)]
    assert choices[1] == choices[0][:4]
    last = index.prices.index[199]  # the short search has too few days for a choice on row 200
    assert short.tuned.values.loc[:last].equals(whole.tuned.values.loc[:last])


def test_a_tuned_strategy_is_called_in_sample_only_on_the_dates_that_chose_it(market):
    day = market.prices.index[200]
    chosen = tune(market=market.until(day), methods="trend", window=40, jobs=1).chosen_strategy
    again, later = backtest(chosen, market=market), backtest(chosen, market=market, start=day)
    assert f"tuned on prices up to {day.date()}" in " ".join(repr(again).split())
    assert (again.summary()["is_in_sample"], later.summary()["is_in_sample"]) == (True, False)
    assert again.returns().name == "trend (hindsight, simulated)"
    assert "IN SAMPLE" not in repr(later)
    assert "not truly out of sample" in tune(chosen, market=market, jobs=1).warnings[0]


def test_a_fixed_threshold_is_tradable_only_if_chosen_beforehand(market):
    result = backtest(market=market, methods="trend", window=40, threshold=1)
    assert "only if it was chosen before" in result.summary()["notices"][-1]


def test_an_older_ticker_keeps_its_membership_in_a_passed_market(market):
    names = dict(zip(market.prices.dropna(axis=1), ["FB", "AAPL", "MSFT", "XOM"], strict=False))
    prices = market.prices[list(names)].rename(columns=names)
    real = Market(prices, pd.Series(list("aabb"), prices.columns))
    assert "FB" in latest_signal(market=real, membership="sp500", methods="trend").stocks
