import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

from fairfolio import InputError, Strategy, backtest, load_result, robustness_study, simulate_market
from fairfolio.cli import main
from fairfolio.portfolio.metrics import sharpe_ratio
from fairfolio.robustness.specifications import _combination

QUICK = {"step": 10, "jobs": 1}


@pytest.fixture(scope="module")
def market():
    return simulate_market(seed=2, days=420, stocks_per_sector=3, sectors=4, delistings=1)


@pytest.fixture(scope="module")
def study(market):
    rules = ["walk-forward", "quantile:0.3"]
    return robustness_study(
        market=market, methods=["corr", "trend"], window=[30, 60], threshold=rules, **QUICK
    )


def assert_is_its_backtest(row, tolerance, **settings):
    own = backtest(only=row.sectors.split("+"), methods=row.method, **settings)
    stats, hindsight = own.stats(), own.portfolio(row.method).hindsight
    expected = [*stats["final_value"][[row.method, "strategy-i"]], stats["sharpe_gap"].iloc[0]]
    found = [row.final_value, row.strategy_i, row.sharpe_gap, row.hindsight_value]
    assert found == pytest.approx([*expected, hindsight.metrics.final_value], abs=tolerance)
    return own


def test_each_specification_is_its_own_backtest(study, market):
    table = study.specifications()
    assert len(table) == 2 * 4 * 2 * 2
    assert list(table)[:4] == ["method", "sectors", "window", "threshold"]
    for row in table.iloc[::5].itertuples():
        settings = {"window": row.window, "threshold": row.threshold}
        assert_is_its_backtest(row, 1e-10, market=market, **settings, **QUICK)


def test_graphs_are_counted_first_and_a_setting_that_is_not_used_adds_no_rows(market, capsys):
    settings = {"market": market, "window": 60, "step": 60, "phases": 2, "jobs": 1}
    found = robustness_study(methods=["st", "corr"], mu=[0.5, 2], progress=True, **settings)
    table = found.specifications()
    assert table.groupby("method").size().to_dict() == {"st": 8, "corr": 4}
    own = assert_is_its_backtest(next(table.itertuples()), 1e-3, mu=0.5, **settings)
    graphs = 8 * sum(len(phase.positions) for phase in own.portfolio().phases)
    assert f"about {graphs} graphs" in capsys.readouterr().err.splitlines()[0]
    assert "Too few phases" in found.verdict


def test_a_users_signal_and_weights_work_and_one_choice_gives_the_backtests_p(market):
    settings = {"market": market, "window": 30, "risk_on": "inverse-volatility", **QUICK}
    methods = {"spread": lambda window: window.returns.sum().std()}
    found = robustness_study(methods=methods, subsets=4, **settings)
    own = backtest(methods=methods, **settings)
    assert found.p_joint["spread"] == pytest.approx(own.portfolio().p_adjusted)
    period = found.periods().iloc[-1]
    returns = own.blend[period["start"] : period["end"]].pct_change(fill_method=None).dropna()
    gap = np.subtract(*np.nan_to_num([sharpe_ratio(x, 252) for _, x in returns.items()]))
    assert period["median_sharpe_gap"] == pytest.approx(gap)


def test_specifications_that_repeat_each_other_add_no_evidence(market):
    signal = pd.Series(np.random.default_rng(0).normal(size=420), market.prices.index, name="x")
    settings = {"market": market, "methods": signal, "threshold": 0, "window": 30, **QUICK}
    held = market.prices.dropna(axis=1).columns[0]
    one, six = (robustness_study(subsets=n, risk_on=held, **settings) for n in (4, 2))
    assert len(six.specifications()) == 6
    assert six.p_joint == pytest.approx(one.p_joint)


def test_workers_change_nothing(study, market):
    rules = ["walk-forward", "quantile:0.3"]
    settings = {"methods": ["corr", "trend"], "window": [30, 60], "threshold": rules, "step": 10}
    assert robustness_study(market=market, jobs=2, **settings).summary() == study.summary()


def test_a_failure_is_recorded_and_the_rest_go_on(market):
    def picky(window):
        return np.nan if "Energy" in set(window.sectors) else window.returns.sum().std()

    found = robustness_study(market=market, methods=[picky], window=30, **QUICK)
    table = found.specifications()
    assert table["failure"].notna().tolist() == table["sectors"].str.contains("Energy").tolist()
    assert found.summary()["methods"]["picky"]["specifications"] == 1
    assert found.warnings[0].startswith("3 backtests failed")
    with pytest.raises(InputError, match=r"Every specification failed.*NOPE"):
        robustness_study(market=market, methods="trend", risk_on="NOPE", window=30, **QUICK)


def test_too_many_are_refused_and_a_sample_is_seeded():
    settings = {"methods": "trend", "window": 10, "step": 20, "phases": 1, "jobs": 1}
    settings |= {"market": simulate_market(days=60, stocks_per_sector=2, sectors=40), "subsets": 20}
    with pytest.raises(InputError, match=r"137,846,528,820 specifications.*samples"):
        robustness_study(**settings)
    first, again, other = (
        robustness_study(samples=2, seed=seed, **settings).specifications()["sectors"].tolist()
        for seed in (0, 0, 1)
    )
    assert first == again != other


@given(count=st.integers(1, 8), size=st.integers(1, 8))
def test_each_number_gives_its_own_combination(count, size):
    items = "abcdefgh"[:count]
    expected = list(combinations(items, size))
    assert [tuple(_combination(items, size, at)) for at in range(len(expected))] == expected


def test_only_names_the_sectors_to_choose_from_unless_it_is_the_strategys_own_choice(market):
    three = sorted(market.sectors.unique())[:3]
    settings = {"market": market, "methods": "trend", "window": 30, "phases": 1, **QUICK}
    assert robustness_study(only=three, **settings).sectors == tuple(three)
    assert len(robustness_study(Strategy(only=three), **settings).sectors) == 4


def test_the_plot_sorts_the_results_over_their_choices(study):
    ratios, choices = study.specification_curve("trend")
    rows = study.specifications().loc[ratios.index]
    assert ratios.is_monotonic_increasing
    assert choices["Energy"].tolist() == rows["sectors"].str.contains("Energy").tolist()
    assert choices["window = 30"].tolist() == (rows["window"] == 30).tolist()
    assert study.curves(ratios.index[0]).iloc[-1, 0] == pytest.approx(rows["final_value"].iloc[0])
    figure = study.plot("trend")
    pyplot.close(figure)
    np.testing.assert_allclose(figure.axes[0].collections[0].get_offsets()[:, 1], ratios)


def test_the_command_writes_a_folder_that_opens_again(tmp_path, capsys):
    words = "robustness --method trend --window 40 --step 20 --threshold hindsight --jobs 1 --json"
    assert main([*words.split(), "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert {"share_ahead", "median_sharpe_gap", "p_joint"} <= summary["methods"]["trend"].keys()
    assert load_result(tmp_path).summary() == summary
    table = pd.read_csv(tmp_path / "specifications.csv")
    assert (table["final_value"] > table["strategy_i"]).mean() == summary["methods"]["trend"][
        "share_ahead"
    ]
    assert len(pd.read_csv(tmp_path / "periods.csv")) == 5
    assert 'data-kind="specifications"' in (tmp_path / "report.html").read_text()
    assert main(["backtest", "--method", "trend", "--out", str(tmp_path)]) == 2
