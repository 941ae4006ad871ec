import datetime
import json
from dataclasses import replace

import pytest

from fairfolio import InputError, backtest, latest_signal

OPTIONS = {"window": 40, "methods": ["fst-c-group", "corr", "trend"], "jobs": 1}


@pytest.mark.parametrize(
    ("threshold", "lag"), [("walk-forward", 0), ("walk-forward", 7), ("quantile:0.5", 1), (0.5, 1)]
)
def test_equals_the_backtests_decision_on_and_off_the_grid(market, threshold, lag):
    options = {**OPTIONS, "threshold": threshold, "lag": lag}
    full = backtest(market=market, **options)
    for row in (40, 43, 190, 220, 224, 255):
        day, decided = market.prices.index[[row, row - row % 5]]
        latest = latest_signal(market=market.until(day), **options)
        assert (latest.as_of, latest.decision_date) == (day.date(), decided.date())
        assert (latest.blend_decision_date, latest.next_decision_in) == (day.date(), 1)
        changed = full.positions.ne(full.positions.shift(fill_value=0))
        for name, decision in latest.methods.items():
            assert (
                decision.invest,
                decision.signal,
                decision.threshold,
                decision.changed,
            ) == tuple(
                table.at[decided, name]
                for table in (full.positions, full.signals, full.thresholds, changed)
            )


@pytest.mark.parametrize("threshold", ["walk-forward", 0.5])
def test_equals_it_with_no_cache_too(market, result, threshold):
    day = result.signals.index[34]
    latest = latest_signal(market=market, end=day, cache=False, threshold=threshold, **OPTIONS)
    assert latest.methods["fst-c-group"].signal == result.signals.at[day, "fst-c-group"]


def test_off_the_grid_the_closes_own_signal_is_shown(market):
    day = market.prices.index[222]
    latest = latest_signal(market=market, end=day, **OPTIONS)
    today = backtest(market=market, start=day, step=100, **OPTIONS).signals.iloc[0]
    assert {name: each.signal_at_close for name, each in latest.methods.items()} == today.to_dict()
    assert "latest close" in repr(latest)


@pytest.mark.parametrize("timing", [{"step": 12}, {"rebalance": "monthly"}])
@pytest.mark.parametrize("phases", [1, 3])
def test_the_next_decision_is_the_soonest_of_any_phase(market, timing, phases):
    options = {"window": 40, "methods": "trend", "threshold": 1, "phases": phases, **timing}
    days = market.prices.index
    blend = backtest(market=market, **options).portfolio("trend")
    rows = sorted(days.get_loc(day) for phase in blend.phases for day in phase.positions.index)
    for row in (rows[0], rows[0] + 1, rows[1], rows[4] - 1):
        latest = latest_signal(market=market.until(days[row]), **options)
        assert latest.next_decision_in == min(later for later in rows if later > row) - row
        assert latest.blend_decision_date == days[max(x for x in rows if x <= row)].date()


@pytest.mark.parametrize("phases", ["auto", 5])
def test_phases_that_have_yet_to_decide_are_in_cash(market, phases):
    options = {"window": 40, "methods": "trend", "phases": phases, "lag": 5}
    for started in (1, 2, 5):
        known = market.until(market.prices.index[39 + started])
        decision = latest_signal(market=known, **options).methods["trend"]
        assert decision.phase_positions == (1,) * started + (0,) * (5 - started)
        assert sum(decision.blend_weights.values()) == pytest.approx(started / 5)


def test_hindsight_gives_way_to_walk_forward(market):
    latest = latest_signal(market=market, threshold="hindsight", **OPTIONS)
    assert latest.methods == latest_signal(market=market, **OPTIONS).methods
    assert latest.strategy.threshold == "walk-forward"
    assert "hindsight cannot be traded" in latest.warnings[0]


def test_sector_moves_sum_to_the_change_in_bias(market, result):
    latest = latest_signal(market=market, **OPTIONS)
    for name in ("fst-c-group", "corr"):
        moves = list(latest.methods[name].sector_moves.values())
        assert sum(moves) == pytest.approx(result.signals[name].diff().iloc[-1], abs=1e-6)
        assert moves == sorted(moves, key=abs, reverse=True)
    shares = result.graphs["fst-c-group"].sector_shares().diff().iloc[-1]
    assert latest.methods["fst-c-group"].sector_moves == pytest.approx(shares.to_dict())
    assert latest.methods["trend"].sector_moves == {}


def test_old_prices_are_called_old(market):
    latest = latest_signal(market=replace(market, simulated=False), window=40, methods="corr")
    assert latest.age_days == (datetime.date.today() - market.prices.index[-1].date()).days
    assert "days old" in latest.warnings[0]


def test_the_summary_is_strict_json_in_the_warm_up(market):
    latest = latest_signal(market=market, window=250, methods="corr")
    summary = json.loads(json.dumps(latest.summary(), allow_nan=False))
    assert (summary["methods"]["corr"]["threshold"], summary["simulated"]) == (None, True)
    assert "always invest" in latest._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 260}, "needs 261 days of prices, but there are 260"),
        ({"start": "2030-01-01"}, "after the latest close"),
        ({"methods": "strategy-i"}, "always invests"),
    ],
)
def test_no_decision_is_an_error(market, options, message):
    with pytest.raises(InputError, match=message):
        latest_signal(market=market, **options)
