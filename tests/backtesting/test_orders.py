import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import FairfolioWarning, InputError, Market, backtest, latest_signal, load_result
from fairfolio.backtesting.latest_result import with_orders
from fairfolio.cli import main
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.holdings import Holdings, read_holdings
from fairfolio.portfolio.orders import Quotes, plan_orders
from fairfolio.results.export import write_table

QUOTES = Quotes({"AAA": 100.0, "BBB": 30.0, "BRK-B": 400.0})
ALWAYS = {"methods": "trend", "window": 20, "threshold": 0, "phases": 1}

BROKERS = {
    "plain": "ticker,shares\nAAA,1200\nBRK.B,-3\n",
    "preamble, cash and total": (
        '"Positions for account Individual as of 04:10 PM ET, 2024/05/01","","",""\n\n'
        '"Symbol","Description","Qty (Quantity)","Price"\n'
        '"AAA","A INC","1,200","$100.25"\n"BRK/B","B INC","-3","$401.10"\n'
        '"Cash & Cash Investments","--","--","--"\n"Account Total","--","--","--"\n'
    ),
    "lots, a sweep fund and a footer": (
        "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,Type\n"
        "X1,Mine,SPAXX**,HELD IN MONEY MARKET,,,$50.00,Cash,\n"
        "X1,Mine,AAA,A INC,1000,$100.25,$100250.00,Cash,\n"
        "X1,Mine,AAA,A INC,200,$100.25,$20050.00,Margin,\n"
        "X1,Mine,BRK.B,B INC,-3,$401.10,-$1203.30,Short,\n"
        "X1,Mine,Pending Activity,,,,$12.00,,\n\n"
        '"The data in this spreadsheet is for your use only."\n'
    ),
    "sides": "symbol,qty,side\nAAA,1200,long\nBRK.B,3,short\n",
    "semicolons": "Financial Instrument;Position;Last\nAAA;1.200;100,25\nBRK B;-3;401,10\n",
}


def plan(target, shares=None, cash=0.0, cost_bps=0.0, prices=None):
    return plan_orders(target, Holdings(shares or {}, prices or {}), cash, QUOTES, cost_bps)


def test_orders_worked_by_hand():
    # The account is worth 10,000. Half is 50 of AAA, and 30% is 100 of BBB.
    orders = plan({"AAA": 0.5, "BBB": 0.3}, {"brk.b": 10, "BBB": 40}, cash=4800)
    assert orders.table.to_numpy().tolist() == [
        ["BRK-B", -10, 400, -4000, 0.4, 0],
        ["AAA", 50, 100, 5000, 0, 0.5],
        ["BBB", 60, 30, 1800, 0.12, 0.3],
    ]
    assert (orders.account_value, orders.cash_after, orders.warnings) == (10_000, 2000, ())


def test_costs_are_paid_for():
    assert plan({"AAA": 1}, cash=10_000).table["shares"].tolist() == [100]
    assert plan({"AAA": 1}, cash=10_000, cost_bps=5).table["shares"].tolist() == [99]


@given(
    st.lists(st.floats(0, 1), min_size=3, max_size=3),
    st.lists(st.floats(0, 500), min_size=3, max_size=3),
    st.floats(1, 1e7),
    st.sampled_from([0, 5, 200]),
)
def test_orders_are_affordable_and_near_the_target(weights, shares, cash, cost_bps):
    target, held = (dict(zip(QUOTES.prices, x, strict=True)) for x in (weights, shares))
    orders = plan(target, held, cash, cost_bps)
    table, prices = orders.table.set_index("ticker"), pd.Series(QUOTES.prices)
    assert table["value"].sum() + cost_bps / 1e4 * table["value"].abs().sum() <= cash + 1e-6
    assert np.sign(table["shares"]).is_monotonic_increasing
    after = pd.Series(held).add(table["shares"], fill_value=0)
    wanted = pd.Series(target) / max(sum(weights), 1) * (orders.account_value - orders.costs)
    assert (after >= 0).all()
    assert ((after * prices - wanted).abs() <= prices + prices.sum()).all()


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        (({"AAA": 1.5}, {}, 1e6), "never borrow"),
        (({"AAA": 1, "BBB": -0.5}, {}, 1e6), "short of BBB"),
        (({"AAA": 0.5, "GONE": 0.5}, {}, 1e6), "no price at the latest close for GONE"),
        (({}, {"AAA": 2.5}, 1e6), "fraction of a share is left of AAA"),
        (({"BRK-B": 1}, {}, 700), "small for whole shares"),
        (({}, {"Cash": 500}, 1e6), "Only cash= counts"),
        (({}, {"AAA": 5}, 0, 0, {"AAA": 10.0}), "AAA (100.00 against 10.00)"),
    ],
)
def test_what_may_surprise_is_said(arguments, warning):
    orders = plan(*arguments)
    assert [warning in each for each in orders.warnings] == [True]
    assert orders.cash_after >= 0


@pytest.mark.parametrize(
    ("shares", "cash", "message"),
    [({"ZZZ": 1}, 5, "holds ZZZ"), ({}, 0, "nothing to invest"), ({}, np.nan, "cash is nan")],
)
def test_an_account_that_cannot_be_valued_is_refused(shares, cash, message):
    with pytest.raises(InputError, match=message):
        plan({"AAA": 1}, shares, cash)


@pytest.mark.parametrize("layout", BROKERS)
def test_a_brokers_export_is_read(layout, tmp_path):
    (file := tmp_path / "positions.csv").write_text(BROKERS[layout])
    orders = plan_orders({}, read_holdings(file, Conventions()), 0, QUOTES, 0)
    assert orders.table[["ticker", "shares"]].to_numpy().tolist() == [["AAA", -1200], ["BRK-B", 3]]


def test_holdings_in_memory_and_an_empty_account(tmp_path):
    columns = {"Symbol": ["AAA"], "Quantity": [7]}
    frame = pd.DataFrame(columns)
    for each in (
        {"AAA": 7},
        pd.Series({"AAA": 7}),
        frame.set_index("Symbol"),
        pl.DataFrame(columns),
    ):
        assert read_holdings(each, Conventions()).shares == {"AAA": 7}
    (file := tmp_path / "new.csv").write_text("ticker,shares\n")
    for empty in (None, {}, frame[:0], file):
        assert read_holdings(empty, Conventions()).shares == {}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,shares\nAAA,5\nBBB,ten\n", "row 3: 'ten' for BBB"),
        ("ticker,shares\nAAA,5\nBBB,\n", "row 3: '' for BBB"),
        ("ticker,shares\nAAA,5\n,4\n", "row 3: '4' shares have no ticker"),
        ("ticker,weight\nAAA,0.5\n", "ticker and shares"),
    ],
)
def test_bad_holdings_name_their_place(text, message, tmp_path):
    (file := tmp_path / "positions.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_holdings(file, Conventions())


def test_a_stock_whose_prices_have_ended_cannot_be_valued(market):
    (ended,) = market.prices.columns[market.prices.iloc[-1].isna()]
    with pytest.raises(InputError, match=f"holds {ended}, with no price"):
        latest_signal(market=market, **ALWAYS).orders({ended: 5}, 1000)


def test_compounded_returns_give_weights_and_no_shares(market):
    prices = market.prices.dropna(axis=1).iloc[:, :4]
    returns = {"prices": prices.pct_change(fill_method=None)[1:], "values": "returns", **ALWAYS}
    with pytest.warns(FairfolioWarning, match="compounded from returns"):
        orders = latest_signal(**returns).orders(cash=1e6)
    assert orders["shares"].isna().all()
    assert orders["weight_after"].tolist() == [0.25] * 4
    fund = pd.Series(50.0, prices.index, name="FUND")
    latest = latest_signal(assets=fund, risk_on="FUND", cost_bps=0, **returns)
    assert latest.orders(cash=1000)["shares"].tolist() == [20]


def test_doubtful_prices_are_named(market):
    prices = market.prices.dropna(axis=1).iloc[:, :2]
    with pytest.warns(FairfolioWarning, match="as Lean's are by 10,000"):
        latest_signal(prices=(prices * 10_000).round(), **ALWAYS).orders(cash=1e9)
    with pytest.warns(FairfolioWarning, match="not the quotes of that day"):
        latest_signal(prices=prices, end=prices.index[-5], **ALWAYS).orders(cash=1e6)
    index = prices.stack().rename("TOT_RETURN_INDEX_GROSS_DVDS").reset_index()
    with pytest.warns(FairfolioWarning, match="compounded from returns"):
        latest_signal(prices=index, **ALWAYS).orders(cash=1e6)


def test_the_command_writes_orders_that_open_again(tmp_path, capsys):
    (held := tmp_path / "held.csv").write_text("Symbol,Quantity\nENER02,500\n")
    out = tmp_path / "today"
    run = [
        "signal",
        "--method",
        "trend",
        "--start",
        "2019-01-01",
        "--step",
        "60",
        "--out",
        str(out),
    ]
    assert main([*run, "--holdings", str(held), "--cash", "250000"]) == 0
    written, latest = pd.read_csv(out / "orders.csv"), load_result(out)
    assert list(written) == ["ticker", "shares", "price", "value", "weight_before", "weight_after"]
    pd.testing.assert_frame_equal(written, latest.orders(held, 250_000), check_dtype=False)
    assert f"at the closes of {latest.as_of}" in " ".join(capsys.readouterr().out.split())
    summary = json.loads((out / "summary.json").read_text())
    assert summary == latest.summary()
    assert len(summary["orders"]["rows"]) == len(written)
    assert main(run) == 0
    assert not (out / "orders.csv").exists()


def test_an_account_that_follows_the_orders_ends_with_the_blend(real_market, tmp_path):
    sectors = real_market.sectors[real_market.sectors.isin(["Energy", "Utilities"])]
    prices = real_market.prices.loc["2019-09-01":"2020-12-31", sectors.index].dropna(axis=1)
    market = Market(prices.iloc[:, ::3], sectors)
    options = {"methods": "trend", "window": 60, "threshold": 1, "start": "2020-01-02", "jobs": 1}
    blend = backtest(market=market, **options).portfolio("trend")
    assert (len(blend.phases), blend.invested.min(), blend.invested.max()) == (5, 0, 1)

    shares, cash, file = pd.Series(dtype=float), 1e8, tmp_path / "orders.csv"
    days = blend.values.index
    for today, tomorrow in pairwise(days):
        known = replace(market, prices=market.prices.loc[:today])
        latest = latest_signal(market=known, **options)
        latest = with_orders(latest, Holdings(shares[shares != 0].to_dict()), cash)
        write_table(latest.tables()["orders"], file)
        orders = pd.read_csv(file, index_col="ticker")["shares"].astype(float)
        # As in the backtest, they are filled at the next close and cost 5 basis points.
        amounts = orders * market.prices.loc[tomorrow, orders.index]
        cash -= amounts.sum() + 5e-4 * amounts.abs().sum()
        shares = shares.add(orders, fill_value=0)
    account = cash + shares @ market.prices.loc[days[-1], shares.index]
    assert account / 1e8 == pytest.approx(blend.values.iloc[-1], rel=0.005)
