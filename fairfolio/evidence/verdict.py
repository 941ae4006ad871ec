"""The findings of a run as data, and the words for them, which never claim more than they do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from fairfolio.data.phrases import counted, listed
from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence.comparison import Comparison
from fairfolio.evidence.searches import Luck

SIMULATED = "The market is simulated: these figures say nothing about real stocks."
HINDSIGHT_NOTE = (
    "A hindsight threshold is picked with the whole run in view. Nobody could have traded it."
)

Basis = Literal["tradable", "hindsight", "fixed", "in-sample"]

_OPENINGS: dict[Basis, str] = {
    "tradable": "As it could have been traded",
    "hindsight": "As it could have been traded",
    "fixed": "With a threshold that you fixed",
    "in-sample": "With settings that were tuned on these dates",
}


@dataclass(frozen=True)
class Verdict:
    """What a backtest or a search shows. Every output takes its words from this one object.

    Attributes
    ----------
    methods : mapping of name to Comparison
        Each method that has a signal. For a search, it is the tuned curve alone.
    benchmark : Comparison
        Strategy I.
    basis : {"tradable", "hindsight", "fixed", "in-sample"}
        How the backtest's settings were chosen. Under ``hindsight`` the verdict still rests on
        the walk-forward runs.
    luck : Luck or None
        The tests of a search as a whole, and None for a backtest.
    best_sharpe : float
        The highest Sharpe ratio of a search's trials, in sample.
    """

    methods: Mapping[str, Comparison]
    benchmark: Comparison
    basis: Basis = "tradable"
    luck: Luck | None = None
    best_sharpe: float = math.nan

    @property
    def sentences(self) -> list[str]:
        """The headline, and then the sentences that back it."""
        if self.luck is not None:
            (tuned,) = self.methods.values()
            return _search_sentences(tuned, self.benchmark, self.luck)
        if not self.methods:
            final = self.benchmark.final_value
            return [f"Always invested, 1 became {final:.3f}.", "No other method was run."]
        return [*self._outcome(), *self._risk(), *self._hindsight()]

    @property
    def findings(self) -> dict[str, str]:
        """What each method's figures show. For a search, what each test of `luck` shows."""
        if self.luck is None:
            return {name: self._finding(each) for name, each in self.methods.items()}
        return {
            "Deflated Sharpe ratio": _deflated(self.luck, self.best_sharpe),
            "Probability of backtest overfitting": _overfitting(self.luck),
            "Superior predictive ability": _superiority(self.luck),
        }

    def __str__(self) -> str:
        return " ".join(self.sentences)

    def _outcome(self) -> list[str]:
        methods, usual = list(self.methods.values()), self.benchmark.final_value
        how, several = _OPENINGS[self.basis], len(methods) > 1
        best = max(methods, key=lambda each: each.final_value)
        if all(each.always_invested for each in methods):
            nobody = "no method ever left" if several else f"{best.label} never left"
            return [f"{how}, {nobody} the market.", f"So the value is Strategy I's, {usual:.3f}."]
        ahead = [each for each in methods if each.final_value > usual]
        if several:
            who = f"{len(ahead)} of {len(methods)} methods ended" if ahead else "no method ended"
        else:
            who = f"{best.label} {'ended' if ahead else 'did not end'}"
        opening = f"{how}, {who} ahead of staying invested"
        subject = f"The best, {best.label}," if several else "It"
        ends = f"{subject} ended at {best.final_value:.3f} against Strategy I's {usual:.3f}."
        if not ahead:
            return [f"{opening}.", ends]
        alone = [each for each in ahead if each.p_value < SIGNIFICANCE]
        names = listed(f"{each.label} (p={p_text(each.p_value)})" for each in alone)
        if any(each.p_adjusted < SIGNIFICANCE for each in alone):
            luck = f"Luck seldom matches the timing of {names}, before allowing for other runs."
            return [f"{opening}.", ends, luck]
        among = f"The timing of {names} stands out alone, but not among {len(methods)} tries."
        return [f"{opening}, but luck could explain it.", ends, *([among] if alone else [])]

    def _risk(self) -> list[str]:
        """Say so if a method earned more for its risk, which a final value alone would hide."""
        usual = self.benchmark.metrics.sharpe
        higher = [each for each in self.methods.values() if each.metrics.sharpe > usual + 0.01]
        if not higher:
            return []
        best = max(higher, key=lambda each: each.metrics.sharpe)
        standing = "not clearly higher"
        if best.sharpe_standing == "higher":
            standing = "clearly higher, before allowing for other tries"
        return [
            f"The Sharpe ratio of {best.label} is {best.metrics.sharpe:z.2f} against "
            f"{usual:z.2f}, which is {standing}."
        ]

    def _hindsight(self) -> list[str]:
        best = max(self.methods.values(), key=lambda each: each.hindsight_value)
        tradable = max(each.final_value for each in (self.benchmark, *self.methods.values()))
        if not round(best.hindsight_value, 3) > tradable:
            return []
        return [
            f"In hindsight {best.label} reaches {best.hindsight_value:.3f}, "
            "which nobody could have traded."
        ]

    def _finding(self, method: Comparison) -> str:
        clause = self._clause(method)
        if self.basis != "hindsight":
            return f"It {clause}."
        return (
            f"In hindsight it ends at {method.hindsight_value:.3f} "
            f"(p={p_text(method.hindsight_p_value)}); walk-forward, it {clause}."
        )

    def _clause(self, method: Comparison) -> str:
        usual = self.benchmark.final_value
        ends = f"ends at {method.final_value:.3f} against Strategy I's {usual:.3f}"
        if method.ruined_on:
            return f"loses everything on {method.ruined_on}, and stops there"
        if method.always_invested:
            return f"never trades differently from Strategy I, and ends with it at {usual:.3f}"
        if method.metrics.time_invested == 0:
            return f"never invests, and {ends}"
        if 1 / (1 + method.rotations) >= SIGNIFICANCE:
            return f"{ends}, on too few decisions to tell timing from luck"
        p_value, standing = f"p={p_text(method.p_value)}", method.sharpe_standing
        if method.p_value >= SIGNIFICANCE:
            worse = ", and its Sharpe ratio is clearly lower" if standing == "lower" else ""
            return f"{ends}, with timing that luck could explain ({p_value}){worse}"
        sharpe = {
            "higher": " and a clearly higher Sharpe ratio, before allowing for other tries",
            "lower": ", but its Sharpe ratio is clearly lower",
            "unknown": ", but on too little data to compare Sharpe ratios",
            "level": ", but its Sharpe ratio is not clearly higher",
        }
        return f"{ends}, with timing that luck seldom matches ({p_value}){sharpe[standing]}"


def untimed_finding(final_value: float) -> str:
    """Return the sentence on Strategy I or on a benchmark."""
    return f"Always invested, it ends at {final_value:.3f}."


def p_text(p_value: float) -> str:
    """Round up, so that a p-value never reads as smaller than it is."""
    if math.isnan(p_value):
        return ""
    places = 3 if p_value < 0.1 else 2
    return f"{math.ceil(round(p_value * 10**places, 6)) / 10**places:.{places}f}"


def _search_sentences(tuned: Comparison, benchmark: Comparison, luck: Luck) -> list[str]:
    """Compare the tuned curve with Strategy I. Only the out-of-sample dates count here."""
    ends = (
        f"Out of sample, tuning ends at {tuned.final_value:.3f} against Strategy I's "
        f"{benchmark.final_value:.3f}"
    )
    if tuned.ruined_on:
        return [f"{ends}.", f"It loses everything on {tuned.ruined_on}, and stops there."]
    if tuned.metrics.time_invested == 0:
        return [f"{ends}.", "It never invests, so it shows no timing at all."]
    if tuned.always_invested:
        return [f"{ends}.", "It never leaves the market, so it shows no timing at all."]
    if tuned.sharpe_standing == "unknown":
        return [f"{ends}, on too little data to tell an edge from luck."]
    ends += (
        f", with a Sharpe ratio of {tuned.metrics.sharpe:z.2f} against "
        f"{benchmark.metrics.sharpe:z.2f}."
    )
    if tuned.sharpe_standing == "lower":
        return [ends, "That is clearly lower: staying invested did better."]
    if tuned.sharpe_standing == "level":
        return [ends, "Luck could explain the difference: there is no evidence of an edge."]
    higher = "That is clearly higher"
    test = "the test of superior predictive ability"
    if math.isnan(luck.spa_p_value):
        return [ends, f"{higher}, but {test} did not run to confirm it."]
    if luck.spa_p_value >= SIGNIFICANCE:
        return [ends, f"{higher}, but {test} does not confirm it: the evidence is mixed."]
    return [
        ends,
        f"{higher}: evidence of an edge on these dates, before allowing for any other search "
        "that was run.",
    ]


def _deflated(luck: Luck, best_sharpe: float) -> str:
    if math.isnan(luck.deflated_sharpe):
        return "Not defined, as no trial has a Sharpe ratio."
    # Rounded down, so that it never reads as more than it is.
    shown = math.floor(luck.deflated_sharpe * 100) / 100
    clear = luck.deflated_sharpe >= 1 - SIGNIFICANCE
    return (
        f"{shown:.2f}. The best in-sample Sharpe ratio, {best_sharpe:z.2f}, is "
        f"{'' if clear else 'not '}clearly above the {luck.expected_best_sharpe:z.2f} that luck "
        f"gives the best of {counted(luck.distinct_trials, 'distinct trial')}."
        + (" That compares it with cash, not with Strategy I." if clear else "")
    )


def _overfitting(luck: Luck) -> str:
    if math.isnan(luck.overfitting):
        return "Not defined, as it needs two distinct trials that invest."
    return (
        f"{luck.overfitting:.2f}. In that share of splits, the best trial on half of the dates "
        "is no better than the median on the rest. Pure noise gives 0.5 +/- 0.2, so one value is "
        "weak evidence."
    )


def _superiority(luck: Luck) -> str:
    if luck.spa_missing:
        return luck.spa_missing
    which = "Some" if luck.spa_p_value < SIGNIFICANCE else "No"
    return (
        f"p={p_text(luck.spa_p_value)}. {which} trial has a clearly higher Sharpe ratio than "
        "Strategy I over the whole period, allowing for the number tried."
    )
