"""Small runs on simulated markets, and the figures that they give.

Sentences, p-values and Sharpe intervals are left out: they may be improved.
"""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

import fairfolio
from fairfolio.backtesting import METHODS, Ledger, Rule, Run, strategy_schedule

QUICK = {"methods": ["corr", "trend", "volatility"], "window": 40, "step": 5}
COSTLY = {"cost_bps": 25, "cash_rate": 0.03}


def steady():
    return fairfolio.simulate_market(seed=1, days=420, stocks_per_sector=4, sectors=3)


def changing():
    """Two stocks list late, two histories end, and members come, go and come back."""
    market = fairfolio.simulate_market(
        seed=2, days=420, stocks_per_sector=5, sectors=3, late_listings=2, delistings=2
    )
    days, tickers = market.prices.index, market.prices.columns
    spells = pd.DataFrame({"ticker": [*tickers, tickers[6]], "start": days[0], "end": days[0]})
    spells["end"] = spells["end"].where(spells.index < 0)
    spells.loc[[1, len(tickers)], "start"] = [days[130], days[301]]
    spells.loc[[6, 12], "end"] = [days[152], days[260]]
    return fairfolio.Market(market.prices, market.sectors, spells, simulated=True)


def curve(values):
    """A few days and a sum stand for the whole curve."""
    days = values.index[[0, -1]].strftime("%Y-%m-%d").tolist()
    return [*days, len(values), *values.iloc[[1, 9, len(values) // 2, -1]], values.sum()]


def traded(run):
    return {
        "values": curve(run.values),
        "positions": "".join(str(int(position)) for position in run.positions),
        "metrics": asdict(run.metrics),
    }


def judged(run):
    gap = run.sharpe_gap and run.sharpe_gap.difference
    return traded(run) | {"threshold": run.thresholds.iloc[-1], "sharpe_gap": gap}


def backtest(market, **settings):
    result = fairfolio.backtest(market=market(), jobs=1, **QUICK | settings)
    found = {"strategy-i": traded(result.benchmark)}
    for name, signal in result.signals.items():
        found[name] = {
            "signal": curve(signal),
            "tradable": judged(result[name].tradable),
            "hindsight": curve(result[name].hindsight.values),
            "headline": result.values[name].iloc[-1],
        }
    return found


def blended(blend):
    return {
        "values": curve(blend.values),
        "invested": curve(blend.invested),
        "metrics": asdict(blend.metrics),
        "phases": [asdict(phase) for phase in blend.phases],
        "phase_values": blend.phase_values.iloc[-1].tolist(),
    }


def blends_and_first_phase(result):
    """Return what a backtest and a search both offer under the same names."""
    table = result.table()
    return {
        "blends": {name: blended(blend) for name, blend in result.blends.items()},
        "blend": {name: curve(values) for name, values in result.blend.items()},
        "phase_table": result.phase_table().to_dict("list"),
        "values": {name: curve(values) for name, values in result.values.items()},
        "positions": result.positions.sum().to_dict(),
        "table": table[["final_value", "sharpe", "max_drawdown"]].to_dict(),
        "returns": {name: curve(result.returns(name)) for name in table.index},
    }


def totals(table):
    """The length and each column's sum stand for a whole table."""
    return {"rows": len(table), **table.select_dtypes("number").abs().sum().to_dict()}


def dealings(result):
    tables = (result.holdings, result.trades, result.spells)
    return [totals(table()) for table in tables]


def phased_backtest(market, **settings):
    result = fairfolio.backtest(market=market(), jobs=1, phases=5, **QUICK | settings)
    years = result.yearly_returns().to_dict("list")
    return blends_and_first_phase(result) | {"years": years, "dealings": dealings(result)}


def phased_search(market, **settings):
    result = fairfolio.tune(market=market(), jobs=1, phases=5, **QUICK | settings)
    return searched(result) | blends_and_first_phase(result) | {"dealings": dealings(result)}


def sectors():
    study = fairfolio.sector_study(market=steady(), jobs=1, methods=["corr"], window=60, step=60)
    tables = ("affinity", "misfits", "neighbors", "cohesion", "scores")
    return {name: totals(getattr(study, name)()) for name in tables}


def search(market, **settings):
    return searched(fairfolio.tune(market=market(), jobs=1, phases=1, **QUICK | settings))


def searched(result):
    folds = result.fold_table().drop(columns="choice")
    trials = result.trial_table()[["final_value", "sharpe", "test_sharpe", "folds_won"]]
    return {
        "curves": {name: traded(each) for name, each in result.curves.items()},
        "folds": folds.to_dict("list"),
        "trials": trials.to_dict("list"),
        "chosen": dict(result.chosen.settings),
        "best": result.best.number,
    }


def latest(market, **settings):
    summary = fairfolio.latest_signal(market=market(), jobs=1, **QUICK | settings).summary()
    wanted = ("as_of", "decision_date", "next_decision_in", "methods", "stocks")
    return {key: summary[key] for key in wanted}


def own_signal(ledger):
    signal = np.sin(np.arange(len(ledger.decisions)) / 3)
    positions = (signal > -0.3).astype(int)
    rules = [Rule("walk-forward"), Rule("hindsight"), Rule("quantile", 0.3), Rule.parse(0.2)]
    dated = pd.Series(signal, ledger.decisions)
    return {
        "runs": {str(rule): judged(Run.of(dated, rule, ledger)) for rule in rules},
        "always": traded(Run.always_invested(ledger)),
        "positions": rules[0].positions(signal, ledger).sum(),
        "thresholds": rules[2].thresholds(signal, ledger)[-3:],
        "values": curve(ledger.values(positions)),
        "log_final_value": ledger.log_final_value(positions),
        "traded": ledger.traded(positions).sum(),
        "invested_days": ledger.invested_days(positions).sum(),
        "log_growth": ledger.log_growth.sum(axis=0),
        "ended": ledger.ended.sum(),
        "cash_return": ledger.cash_return,
        "periods_per_year": ledger.periods_per_year,
    }


def scheduled_ledger():
    market, strategy = changing(), fairfolio.Strategy(**QUICK, **COSTLY, lag=2)
    return own_signal(Ledger.of(market, strategy_schedule(strategy, market), strategy))


def uneven_ledger():
    prices = steady().prices
    decisions = prices.index[30 + np.cumsum(np.arange(60) % 9 + 1)]
    universes = [list(prices.columns[k % 5 : k % 5 + 4 + k % 3]) for k in range(60)]
    return own_signal(Ledger(prices, decisions, universes, lag=0, **COSTLY))


def settings():
    bundled = ("demo", "paper-short", "paper-long", "sp500")
    found = {name: fairfolio.load_strategy(name).to_dict() for name in bundled}
    found["defaults"] = fairfolio.Strategy().to_dict()
    for fields in found.values():
        del fields["format"], fields["description"]
    return found | {"labels": {name: method.label for name, method in METHODS.items()}}


def solved():
    result = fairfolio.backtest(
        market=steady(), jobs=1, methods=["st"], window=60, step=30, phases=1
    )
    return result.signals["st"].tolist()


CASES = {
    "backtest, defaults": partial(backtest, steady),
    "backtest, lag 0": partial(backtest, changing, lag=0, threshold="quantile:0.3", **COSTLY),
    "backtest, lag 7": partial(backtest, changing, lag=7, **COSTLY),
    "backtest, a selection": partial(
        backtest,
        steady,
        only=["Energy", "Real Estate"],
        exclude=["ENER02"],
        start="2018-05-05",
        end="2019-06-30",
        threshold="hindsight",
        covariance="ledoit-wolf",
    ),
    "search, expanding": partial(search, steady, window=[30, 60], folds=3, **COSTLY),
    "search, rolling": partial(
        search,
        changing,
        step=[3, 5],
        threshold=["quantile:0.3", "walk-forward"],
        scheme="rolling",
        train_days=150,
        test_days=70,
        lag=7,
        **COSTLY,
    ),
    "latest, between decisions": partial(latest, changing, **COSTLY),
    "latest, fixed threshold": partial(latest, steady, threshold=0.05, end="2019-03-05", lag=0),
    "ledger of a schedule": scheduled_ledger,
    "ledger of uneven decisions": uneven_ledger,
    "settings": settings,
    "st": solved,
    "five phases, defaults": partial(phased_backtest, steady, benchmark="ENER01"),
    "five phases, changing members": partial(phased_backtest, changing, step=10, lag=2, **COSTLY),
    "five phases, weights": partial(
        phased_backtest,
        steady,
        methods=["trend"],
        risk_on="inverse-volatility",
        risk_off={"ENER01": 0.5, "ENER03": -0.3},
        borrow_bps=50,
        **COSTLY,
    ),
    "five phases, search": partial(phased_search, steady, window=[30, 60], folds=3, **COSTLY),
    "five phases, latest": partial(latest, changing, phases=5, **COSTLY),
    "sectors": sectors,
}
