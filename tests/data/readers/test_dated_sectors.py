"""A stock is in the sector that it had on the decision's date."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fairfolio
from fairfolio import InputError
from fairfolio.data import load_market, simulate_market
from fairfolio.graphs import group_bias
from fairfolio.rolling import GraphSequence, rolling_graphs, schedule
from fairfolio.rolling.correlation_graph import CorrelationGraph

_SIMULATED = simulate_market(seed=2, days=70, sectors=3, stocks_per_sector=3)
PRICES = _SIMULATED.prices.set_axis(list("ABCDEFGHI"), axis=1)
BEFORE = pd.Series(np.repeat(["Energy", "Financials", "Utilities"], 3), PRICES.columns)
AFTER = BEFORE.mask(BEFORE.index == "D", "Energy")
DAY = PRICES.index[40]
TABLE = pd.concat(
    [
        pd.DataFrame({"ticker": BEFORE.index, "sector": BEFORE, "start": None, "end": DAY}),
        pd.DataFrame({"ticker": AFTER.index, "sector": AFTER, "start": DAY, "end": None}),
    ],
    ignore_index=True,
)
MARKET = load_market(PRICES, TABLE)
USUAL = {"window": 20, "step": 5, "methods": ["corr"], "threshold": 1, "jobs": 1, "phases": 1}


@pytest.mark.parametrize(
    "table",
    [
        TABLE.iloc[::-1, ::-1].rename(columns=str.upper),
        TABLE.assign(end=pd.to_datetime(TABLE.end) - pd.Timedelta(days=1)).set_axis(
            ["tic", "gsector", "indfrom", "indthru"], axis=1
        ),
        TABLE.drop(columns="end"),
        TABLE.fillna({"start": PRICES.index[0]})
        .drop(columns="end")
        .rename(columns={"start": "date"}),
    ],
)
def test_the_labels_in_force(tmp_path, table):
    table.to_csv(tmp_path / "sectors.csv", index=False, sep=";")
    market = load_market(PRICES, tmp_path / "sectors.csv")
    assert market.sectors_on(PRICES.index[39]).to_dict() == BEFORE.to_dict()
    assert market.sectors_on(DAY).to_dict() == market.sectors.to_dict() == AFTER.to_dict()


def test_two_sectors_at_once_are_refused():
    with pytest.raises(InputError, match="D is in both 'Financials' and 'Energy' on 2018"):
        load_market(PRICES, TABLE.assign(end=None))


def test_each_window_its_bias_and_its_cache_key_follow_the_date():
    plan = schedule(MARKET, window=20, step=5)
    fixed = [schedule(load_market(PRICES, x), window=20, step=5) for x in (BEFORE, AFTER)]
    signal = fairfolio.backtest(market=MARKET, **USUAL).signals["corr"]
    for at, window in enumerate(plan):
        late = window.date >= DAY
        assert window.sectors.to_dict() == (AFTER if late else BEFORE).to_dict()
        assert plan.digests[at] == fixed[late].digests[at] != fixed[not late].digests[at]
        graph = window.returns.corr().to_numpy() - np.eye(9)
        assert signal[window.date] == pytest.approx(group_bias(graph, window.sectors.to_numpy()))


def test_only_keeps_a_stock_while_it_is_in_a_chosen_sector():
    for only, late in ((["Energy", "Utilities"], True), (["Financials", "Utilities"], False)):
        plan = schedule(MARKET.select(only), window=20, step=5)
        assert [("D" in x.tickers) for x in plan] == [(x >= DAY) == late for x in plan.dates]
        assert plan.warnings == ()


def test_a_stock_is_left_out_before_its_first_label():
    plan = schedule(load_market(PRICES, TABLE.drop(index=3)), window=20, step=5)
    assert [("D" in window.tickers) for window in plan] == list(plan.dates >= DAY)
    assert "lack of a sector on that date: D" in plan.warnings[0]


def test_the_past_does_not_know_of_a_later_change():
    past = MARKET.until(PRICES.index[39])
    assert past.sectors.to_dict() == BEFORE.to_dict()
    other = load_market(PRICES, TABLE.assign(sector=[*BEFORE, *BEFORE]))
    assert past.fingerprint() == other.until(PRICES.index[39]).fingerprint()
    assert MARKET.fingerprint() != load_market(PRICES, AFTER).fingerprint()


def test_new_sectors_replace_a_stocks_history():
    changed = replace(MARKET, sectors=AFTER.replace("Energy", "Oil"))
    assert changed.sectors_on(PRICES.index[0])["D"] == "Oil"


def test_saved_results_keep_the_labels_and_say_whether_they_were_dated(tmp_path):
    graphs = rolling_graphs(MARKET, CorrelationGraph(), window=20, step=5, jobs=1, cache=False)
    loaded = GraphSequence.from_bytes(graphs.to_bytes())
    assert [loaded.sectors(day)["D"] for day in (PRICES.index[39], DAY)] == ["Financials", "Energy"]
    np.testing.assert_allclose(
        loaded.sector_shares().sum(axis=1), loaded.bias()["group_bias"], 1e-6
    )
    for market, words in ((MARKET, "are dated"), (load_market(PRICES, AFTER), "are not dated")):
        result = fairfolio.backtest(market=market, **USUAL)
        result.save(tmp_path / "result.zip")
        assert words in type(result).load(tmp_path / "result.zip").data.sectors_sentence
