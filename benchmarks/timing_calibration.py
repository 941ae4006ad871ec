"""The verdict's timing test and the forecasts, on markets in which the truth is known.

Each function takes a seed, and returns whether each claim was made on that market.
"""

from functools import cache, lru_cache

import numpy as np
import pandas as pd

from benchmarks import null_markets as markets
from benchmarks.measure import panel_folder
from benchmarks.null_markets import WINDOW, YEAR
from fairfolio import Market, backtest, load_market, robustness_study, simulate_market, tune
from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence import forecasts
from fairfolio.evidence.timing import joint_p_values, timing_record, timing_terms
from fairfolio.portfolio import Rule, Tranches

# The rule hindsight is not here, as its verdict is that of walk-forward.
RULES = {
    "walk-forward": Rule("walk-forward"),
    "quantile:0.3": Rule("quantile", 0.3),
    "fixed": Rule("fixed"),
}
ALL = "all together"

Claims = dict[tuple[str, str], bool]


def simulated_null(seed: int, years: int = 4, better_risk_off: bool = False) -> Claims:
    """Trade seven signals on a market whose expected return never changes."""
    rng, days = np.random.default_rng([31, seed]), WINDOW + years * YEAR
    returns = pd.Series(markets.CALM_MEAN + markets.crashes_and_shocks(rng, days)[1])
    signals = markets.signals(rng, returns)
    if better_risk_off:
        other = rng.normal(2 * markets.CALM_MEAN, markets.CALM_DEVIATION / 2, days)
        return _timing_claims(signals, *markets.weekly_phases(returns.to_numpy(), other))
    tranches, rows = markets.weekly_phases(returns.to_numpy())
    # Signals that are made from the returns do forecast volatility.
    unrelated = [name for name in signals if name.endswith("noise")]
    return _timing_claims(signals, tranches, rows) | _forecast_claims(signals, tranches, unrelated)


def real_null(seed: int) -> Claims:
    """Trade random slow signals on the real panel's returns."""
    tranches, rows = _real_phases()
    days = len(tranches.ledgers[0].prices.dates)
    signals = markets.random_signals(np.random.default_rng([32, seed]), days)
    return _timing_claims(signals, tranches, rows) | _forecast_claims(signals, tranches, [*signals])


def search_null(seed: int) -> Claims:
    """Tune two noise signals. Time in a better ``risk_off`` raises the Sharpe ratio by itself."""
    rng, days = np.random.default_rng([33, seed]), 3 * YEAR
    dates = pd.bdate_range("2000-01-03", periods=days)
    common = 2 * markets.CALM_MEAN + markets.crashes_and_shocks(rng, days)[1] / 2
    prices = np.cumprod(1 + common[:, None] + rng.normal(0, 0.01, (days, 4)), axis=0)
    found = tune(
        market=Market(
            pd.DataFrame(prices, dates, list("ABCD")), pd.Series(list("xxyy"), list("ABCD"))
        ),
        methods={f"noise {n}": markets.slow_noise(rng, days, n).set_axis(dates) for n in (1, 40)},
        risk_on="A=0.5,B=-0.5",
        risk_off="equal",
        **{
            "threshold": ["walk-forward", "quantile:0.5"],
            "window": 5,
            "step": 10,
            "phases": 5,
            "jobs": 1,
        },
    )
    timing = found.portfolio("tuned").p_adjusted < SIGNIFICANCE
    return {("search", "the timing test"): timing, ("search", "an edge"): found.beats_luck("tuned")}


def planted(seed: int, premium: float) -> Claims:
    """Backtest four methods, with the defaults, where the sectors' strength sets the return."""
    market = simulate_market(
        seed=10_000 + seed,
        **{"sectors": 3, "stocks_per_sector": 6, "days": 10 * YEAR, "crashes": False},
        **{"drift": "planted", "premium": premium},
    )
    found = backtest(market=market, methods=["corr", "absorption", "volatility", "trend"], jobs=1)
    return {("power", ALL): bool(found.stats()["beats_luck"].any())}


def robustness(seed: int, is_planted: bool) -> Claims:
    """Run two methods on every choice of sectors. One phase does for a p-value."""
    truth = {"drift": "none", "days": 1000, "sectors": 4, "stocks_per_sector": 3}
    if is_planted:
        truth = {"drift": "planted", "days": 10 * YEAR, "crashes": False}
        truth |= {"sectors": 3, "stocks_per_sector": 6}
    market = simulate_market(seed=20_000 + seed, **truth)
    found = robustness_study(market=market, methods=["corr", "trend"], step=10, phases=1, jobs=1)
    return {("robustness", ALL): min(found.p_joint.values()) < SIGNIFICANCE}


def _timing_claims(
    signals: dict[str, pd.Series], tranches: Tranches, rows: list[np.ndarray]
) -> Claims:
    found = {}
    for name, rule in RULES.items():
        terms = {}
        for label, signal in signals.items():
            phases = zip(rows, tranches.ledgers, strict=True)
            positions = [rule.positions(signal.to_numpy()[at], ledger) for at, ledger in phases]
            terms[label] = timing_terms(timing_record(tranches, positions))
            found[name, label] = joint_p_values({label: terms[label]})[label] < SIGNIFICANCE
        found[name, ALL] = min(joint_p_values(terms).values()) < SIGNIFICANCE
    return found


def _forecast_claims(
    signals: dict[str, pd.Series], tranches: Tranches, unrelated: list[str]
) -> Claims:
    days = tranches.ledgers[0].prices.dates
    dated = {name: signal.set_axis(days)[tranches.dates[:-1]] for name, signal in signals.items()}
    table = forecasts.forecast_table(dated, _outcomes(tranches))
    table = table[(table["target"] == "return") | table["method"].isin(unrelated)]
    found = {
        (f"forecast of {row.target}", f"{row.method}, {row.horizon} days"): row.p_value
        < SIGNIFICANCE
        for row in table.itertuples()
    }
    for target in forecasts.TARGETS:
        found[f"forecast of {target}", ALL] = not forecasts.clear_forecasts(table, target).empty
    return found


@lru_cache(maxsize=1)
def _outcomes(tranches: Tranches) -> forecasts.Outcomes:
    return forecasts.Outcomes(tranches.blend(tranches.always()))


@cache
def _real_phases() -> tuple[Tranches, list[np.ndarray]]:
    panel = panel_folder()
    prices = load_market(panel / "prices.csv.gz", panel / "sectors.csv").prices
    return markets.weekly_phases((prices / prices.shift() - 1).mean(axis=1).dropna().to_numpy())
