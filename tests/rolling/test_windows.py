import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.rolling import schedule, window_on, windows
from tests.rolling.markets import small_market, with_prices


def rows_of(plan, market):
    return market.prices.index.get_indexer(plan.dates).tolist()


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"window": 20, "step": 20}, [20, 40, 60]),
        ({"window": 19, "step": 20}, [19, 39, 59]),  # not 79, the last day
        ({"window": 78, "step": 1}, [78]),
        ({"window": 20, "step": 30, "start": "2020-01-01"}, [20, 50]),
        ({"window": 20, "step": 30, "start": "2021-02-06"}, [25, 55]),  # a Saturday
        ({"window": 20, "step": 5, "end": "2021-02-15"}, [20, 25]),  # row 30
        ({"window": 20, "step": 5, "end": "2021-02-16"}, [20, 25, 30]),
        ({"window": 20, "step": 500}, [20]),
    ],
)
def test_decision_dates(market, options, rows):
    assert rows_of(schedule(market, **options), market) == rows


def test_a_window_ends_on_its_own_date(market):
    window = schedule(market, window=20, step=20)[1]
    prices = market.prices.iloc[20:41]
    assert window.date == prices.index[-1]
    assert window.returns.index.equals(prices.index[1:])
    np.testing.assert_allclose(window.returns, np.diff(np.log(prices), axis=0), atol=1e-14)
    assert window.returns.equals(window_on(market, window.date, 20).returns)


def test_window_on_reaches_the_last_close(market):
    assert window_on(market, "2030-01-01", 20).date == market.prices.index[-1]
    with pytest.raises(
        InputError, match="needs 21 days of prices up to 2021-01-29, but there are 20"
    ):
        window_on(market, "2021-01-29", 20)


def test_changing_a_window_leaves_the_schedule_alone(market):
    plan = schedule(market, window=20)
    window = plan[0]
    window.returns.iloc[:, :] = 0.0
    window.sectors.iloc[0] = "other"
    assert plan[0].returns.ne(0).all(axis=None)
    assert plan[0].sectors.iloc[0] == "A"


def test_one_missing_price_drops_the_stock_from_every_window_that_spans_it(market):
    plan = schedule(with_prices(market, [30], "A1", np.nan), window=10, step=1)
    without = [row for row, w in zip(rows_of(plan, market), plan, strict=True) if w.dropped]
    assert without == list(range(30, 41))
    assert plan[20].dropped == {"A1": "missing prices"}
    assert plan.warnings == (
        "Left 1 stock out of some or all windows for missing prices: "
        "A1 (2021-02-15 to 2021-03-01).",
    )


@pytest.mark.parametrize("growth", [1.0, 1.001])
def test_a_flat_stock_is_left_out_and_named(market, growth):
    flat = with_prices(market, slice(30, 41), "B2", 50 * growth ** np.arange(11))
    plan = schedule(flat, window=10, step=1)
    assert [(w.date, w.dropped) for w in plan if w.dropped] == [
        (market.prices.index[40], {"B2": "flat prices"})
    ]
    assert "flat prices: B2 (2021-03-01)" in plan.warnings[0]


def test_a_sector_left_with_one_stock_is_dropped(market):
    window = window_on(with_prices(market, [75], ["C0", "C1"], np.nan), "2021-04-23", 10)
    assert set(window.sectors) == {"A", "B"}
    assert window.dropped["C2"] == "lack of a sector peer"


def test_a_stock_with_no_sector_is_left_out_and_named(market):
    plan = schedule(Market(market.prices, market.sectors.drop("B1")), window=20)
    assert plan[0].dropped == {"B1": "no sector"}
    assert plan.warnings[0].startswith("Left out 1 stock with no sector: B1.")


def test_separate_absences_are_dated_separately(market):
    plan = schedule(with_prices(market, [12, 60], "A1", np.nan), window=4, step=1)
    assert "A1 (2021-01-20 to 2021-01-26, 2021-03-29 to 2021-04-02)" in plan.warnings[0]


def test_membership_is_read_on_the_decision_date(market):
    days = market.prices.index
    spells = [(ticker, days[0], pd.NaT) for ticker in market.prices.columns[2:]]
    spells += [("A0", days[0], days[30]), ("A0", days[50], pd.NaT), ("A1", days[0], pd.NaT)]
    spells += [("GONE", days[0], days[40])]
    membership = pd.DataFrame(spells, columns=["ticker", "start", "end"])
    indexed = Market(market.prices, market.sectors, membership)
    plan = schedule(indexed, window=10, step=1)
    out = [row for row, w in zip(rows_of(plan, market), plan, strict=True) if w.dropped]
    assert out == list(range(30, 50))
    assert all(set(w.tickers) == set(indexed.members_on(w.date)) - {"GONE"} for w in plan)
    assert plan.warnings == ()


def test_a_window_with_one_sector_is_skipped_and_the_others_keep_their_dates():
    market = small_market(sizes=(3, 2))
    plan = schedule(with_prices(market, [33], "B0", np.nan), window=10, step=5)
    assert rows_of(plan, market) == [10, 15, 20, 25, 30, 45, 50, 55, 60, 65, 70, 75]
    assert plan.warnings[0].startswith("Skipped 2 decisions")
    assert plan.warnings[0].endswith("2021-02-22, 2021-03-01.")


def test_decisions_start_on_the_first_day_with_two_sectors():
    market = small_market(sizes=(3, 2))
    plan = schedule(with_prices(market, slice(0, 33), "B0", np.nan), window=10, step=15)
    assert rows_of(plan, market) == [43, 58, 73]
    assert plan.warnings[0].startswith("Decisions start on 2021-03-04")


def test_many_dropped_stocks_take_one_line():
    market = small_market(sizes=(30, 30))
    (line,) = schedule(
        with_prices(market, [30], market.prices.columns[5:25], np.nan), window=9
    ).warnings
    assert line.startswith("Left 20 stocks")
    assert line.endswith("and 12 more.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0}, "step must be a whole number"),
        ({"step": -1}, "step must be a whole number"),
        ({"step": 2.5}, "step must be a whole number"),
        ({"window": 1}, "window must be a whole number"),
        ({"window": "20"}, "window must be a whole number"),
        ({"window": 79}, "needs 81 days of prices, but there are 80"),
        ({"end": "2021-01-20"}, "Too few days"),
        ({"end": "1999-01-01"}, "there are 0 up to 1999-01-01"),
        ({"start": "2021-04-23"}, "Choose an earlier start"),
        ({"start": "2021-03-01", "end": "2021-02-01"}, "must be before end"),
        ({"start": "soon"}, "soon"),
    ],
)
def test_bad_options_are_refused(market, options, message):
    with pytest.raises(InputError, match=message):
        schedule(market, **{"window": 20, **options})


def test_markets_that_give_no_graph_are_refused(market, monkeypatch):
    with pytest.raises(InputError, match="two sectors, but every stock is in A"):
        schedule(market.select(["A"]), window=20)
    with pytest.raises(InputError, match="lack of a sector peer: 1"):
        schedule(small_market(sizes=(3, 1)), window=20)
    with pytest.raises(InputError, match="must be a Market, not DataFrame"):
        schedule(market.prices, window=20)
    monkeypatch.setattr(windows, "MAX_STOCKS_PER_GRAPH", 8)
    with pytest.raises(InputError, match="holds 9 stocks, and a graph takes at most 8"):
        schedule(market, window=20)


def test_a_part_carries_only_its_own_rows():
    plan = schedule(small_market(days=2000), window=20, step=5)
    part = plan.part(100, 110)
    assert part[3].returns.equals(plan[103].returns)
    assert len(pickle.dumps(part)) < len(pickle.dumps(plan)) / 15


@given(
    holes=st.lists(st.tuples(st.integers(0, 39), st.integers(0, 5)), max_size=10),
    window=st.integers(2, 8),
    step=st.integers(1, 4),
    cut=st.integers(12, 39),
)
def test_universes_follow_the_definition_and_ignore_later_rows(holes, window, step, cut):
    base = small_market(days=40, sizes=(2, 2, 2))
    prices = base.prices.copy()
    for row, column in holes:
        prices.iloc[row, column] = np.nan

    def universe(row):
        whole = base.sectors[prices.iloc[row - window : row + 1].notna().all()]
        return whole.index[whole.duplicated(keep=False)].tolist()

    usable = [row for row in range(window, cut) if len(universe(row)) >= 4]
    if not usable:
        with pytest.raises(InputError, match="two sectors"):
            schedule(Market(prices.iloc[: cut + 1], base.sectors), window=window, step=step)
        return
    expected = [(prices.index[r], universe(r)) for r in usable if (r - usable[0]) % step == 0]
    for rows in (cut + 1, 40):
        plan = schedule(Market(prices.iloc[:rows], base.sectors), window=window, step=step)
        found = [(w.date, w.tickers.tolist()) for w in plan if w.date < prices.index[cut]]
        assert found == expected


def test_the_reference_schedules_are_met(real_data, real_market):
    answers = json.loads((real_data / "answers.json").read_text())
    for case in answers["graphs"]:
        window = window_on(real_market.select(case["only"]), case["date"], case["window"])
        assert len(window.tickers) == case["stocks"]
    for case in answers["backtests"]:
        options = {name: case[name] for name in ("window", "step", "start", "end")}
        plan = schedule(real_market.select(case["only"]), **options)
        assert (len(plan), plan.dates[-1]) == (
            case["decisions"],
            pd.Timestamp(case["last_decision"]),
        )
