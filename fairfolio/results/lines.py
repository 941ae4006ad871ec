"""The lines about the data and the settings that every kind of page has."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairfolio import defaults
from fairfolio.data.coverage import Coverage
from fairfolio.evidence.verdict import SIMULATED
from fairfolio.phrases import counted, listed
from fairfolio.results.provenance import DataSource
from fairfolio.strategy import Strategy
from fairfolio.strategy.fields import FrozenTable
from fairfolio.strategy.paths import with_paths
from fairfolio.strategy.references import PythonObject


def data_notice(data: DataSource, coverage: Coverage) -> str:
    """Return what even a short page says of the data: what it lacks, or that it is made up."""
    return SIMULATED if data.simulated else coverage.sentence


def free_trading_notice(strategy: Strategy) -> list[str]:
    """Return what a short page must say where trades are instant or free, as in the paper."""
    terms = {"lag": strategy.lag, "costs": strategy.cost_bps}
    if not (lacking := [name for name, amount in terms.items() if not amount]):
        return []
    return [f"Unlike real trades, these have no {' and no '.join(lacking)}."]


def labelled(sentences: Mapping[str, str]) -> list[str]:
    """Return each sentence after its key."""
    return [f"{key}: {sentence}" for key, sentence in sentences.items()]


def simulation_notice(simulated: bool) -> list[str]:
    """Return what every output must say if the market is simulated."""
    return [SIMULATED] if simulated else []


def coverage_lines(data: DataSource, coverage: Coverage) -> list[str]:
    """Return which stocks the data lacks, and whether its sectors are dated."""
    return [*([] if data.simulated else [coverage.sentence]), data.sectors_sentence]


def input_lines(data: DataSource) -> list[str]:
    """Return a line for each input: its column, unit, span and timing."""
    return list(map(str, data.inputs))


def settings_lines(strategy: Strategy, data: DataSource) -> list[str]:
    """Return the lines that say what was run, and on what."""
    when = f"rebalance {strategy.rebalance}" if strategy.rebalance else f"step {strategy.step}"
    timing = f"Window {strategy.window}, {when}, threshold {rules_text(strategy)}"
    if strategy.warm_up != defaults.WARM_UP:
        timing += f", warm-up {strategy.warm_up}"
    return [market_line(data), f"{timing}, lag {strategy.lag}, {trading_terms(strategy)}"]


def market_line(data: DataSource) -> str:
    """Return the size and the source of the market."""
    sectors = f" in {counted(data.sectors, 'sector')}" if data.sectors else ""
    return f"{counted(data.stocks, 'stock')}{sectors}: {data.source}"


def rules_text(strategy: Strategy, tradable: bool = False) -> str:
    """Return the rule of all methods, or else each rule with the methods that follow it."""
    followers: dict[str, list[str]] = {}
    for label, rule in (strategy.rules or {"": strategy.rule}).items():
        followers.setdefault(str(rule.tradable if tradable else rule), []).append(label)
    if len(followers) == 1:
        return next(iter(followers))
    return "; ".join(f"{rule} for {listed(labels, 3)}" for rule, labels in followers.items())


def trading_terms(strategy: Strategy) -> str:
    """Return the costs, and whatever is held that is not the default."""
    named = with_paths(strategy, lambda key, path: Path(path).name)
    rate = named.cash_rate
    terms = [
        f"costs {named.cost_bps:g} bps",
        f"cash {rate * 100:g}%" if isinstance(rate, float) else f"cash rates from {_shown(rate)}",
    ]
    if named.borrow_bps:
        terms.append(f"borrow fee {named.borrow_bps:g} bps")
    if named.delisting_return:
        terms.append(f"delisting return {named.delisting_return * 100:g}%")
    if (named.risk_on, named.risk_off) != (defaults.RISK_ON, defaults.RISK_OFF):
        terms += [f"risk on {_shown(named.risk_on)}", f"risk off {_shown(named.risk_off)}"]
    return ", ".join(terms)


def _shown(setting: Any) -> str:
    if isinstance(setting, FrozenTable):
        return listed((f"{name}={weight:g}" for name, weight in setting.items()), 4, " ") or "cash"
    return setting.name if isinstance(setting, PythonObject) else str(setting)
