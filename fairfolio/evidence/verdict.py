"""The findings of a run as data, and the words for them, which never claim more than they do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from fairfolio.defaults import LONG_WARM_UP, SIGNIFICANCE
from fairfolio.evidence.plausibility import is_too_good
from fairfolio.evidence.run import Run
from fairfolio.evidence.searches import Luck
from fairfolio.phrases import counted, listed
from fairfolio.portfolio.metrics import yearly_returns, years_ahead
from fairfolio.portfolio.rules import Rule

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
class Comparison:
    """One portfolio in a `Verdict`.

    Attributes
    ----------
    label : str
    blend : Run
    p_adjusted : float
        The blend's p-value, allowing for every method of the run.
    hindsight_value : float
        The first phase's final value with the threshold picked in hindsight.
    """

    label: str
    blend: Run
    p_adjusted: float = math.nan
    hindsight_value: float = math.nan

    @property
    def final_value(self) -> float:
        """The final value as it is printed, so that a lead too small to see is none."""
        return round(self.blend.metrics.final_value, 3)

    @property
    def is_too_short(self) -> bool:
        """Whether it has too few decisions for a test to tell timing from luck."""
        return self.blend.is_too_short


@dataclass(frozen=True)
class Verdict:
    """What a backtest or a search shows. Every output takes its words from this one object.

    Attributes
    ----------
    methods : mapping of name to Comparison
        Each method that has a signal. For a search, it is the tuned curve alone.
    benchmark : Comparison
        Strategy I.
    phases_needed : int
        With fewer phases than this, a result could come from the choice of weekday.
    basis : {"tradable", "hindsight", "fixed", "in-sample"}
        How the backtest's settings were chosen. Under ``hindsight`` the verdict still rests on
        the walk-forward runs.
    held : Comparison or None
        The ``benchmark`` ticker, bought and held.
    luck : Luck or None
        The tests of a search as a whole, and None for a backtest.
    best_sharpe : float
        The highest Sharpe ratio of a search's trials, in sample.
    equal_weights : Comparison or None
        Equal weights of the same stocks, where ``risk_on`` picks its own.
    wrong_way : tuple of str
        The labels of the signals whose high values are clearly followed by lower returns.
    """

    methods: Mapping[str, Comparison]
    benchmark: Comparison
    phases_needed: int = 1
    basis: Basis = "tradable"
    held: Comparison | None = None
    luck: Luck | None = None
    best_sharpe: float = math.nan
    equal_weights: Comparison | None = None
    wrong_way: tuple[str, ...] = ()

    @property
    def phases(self) -> int:
        """The number of phases that ran."""
        return len(self.benchmark.blend.phases)

    @property
    def can_claim(self) -> bool:
        """Whether enough phases ran, on dates that did not choose the settings."""
        return self.phases >= self.phases_needed and self.basis != "in-sample"

    def beats_luck(self, name: str) -> bool:
        """Tell whether a method's timing is better than luck, allowing for every method."""
        method = self.methods.get(name)
        if method is None or method.blend.ruined_on or not self.can_claim:
            return False
        if self.luck is None:
            return method.p_adjusted < SIGNIFICANCE
        # A search that was saved before the timing test has no p, and keeps its verdict.
        return (
            not method.p_adjusted >= SIGNIFICANCE
            and method.blend.sharpe_standing == "higher"
            and self.luck.spa_p_value < SIGNIFICANCE
        )

    @property
    def too_good(self) -> list[str]:
        """The labels of the portfolios whose results are so good that a look-ahead is likely."""
        pairs = [(method, self.benchmark) for method in self.methods.values()]
        if self.equal_weights is not None:
            pairs.append((self.benchmark, self.equal_weights))
        return [own.label for own, other in pairs if is_too_good(own.blend, other.blend)]

    @property
    def sentences(self) -> list[str]:
        """The headline, and then the sentences that back it."""
        if self.luck is not None:
            timing = [*self._search(self.luck), *self._warm_up()]
        elif self.methods:
            timing = [*self._outcome(), *self._warm_up(), *self._risk(), *self._hindsight()]
        else:
            final = self.benchmark.final_value
            timing = [f"Always invested, 1 became {final:.3f}.", "No other method was run."]
        return [*timing, *self._picks(), *self._cautions()]

    @property
    def findings(self) -> dict[str, str]:
        """What each method's figures show. For a search, what each test of `luck` shows."""
        if self.luck is None:
            return {name: self._finding(name) for name in self.methods}
        return {
            "Deflated Sharpe ratio against Strategy I": _deflated(self.luck, self.best_sharpe),
            "Deflated Sharpe ratio": _deflated_against_cash(self.luck),
            "Probability of backtest overfitting": _overfitting(self.luck),
            "Superior predictive ability": _superiority(self.luck),
        }

    @property
    def yearly_gap(self) -> pd.Series | None:
        """Strategy I's return minus the ``benchmark`` ticker's, by calendar year."""
        if self.held is None:
            return None
        curves = pd.concat([self.benchmark.blend.values, self.held.blend.values], axis=1)
        returns = yearly_returns(curves)
        return returns.iloc[:, 0] - returns.iloc[:, 1]

    @property
    def survivors(self) -> list[str]:
        """What Strategy I's gap to the ``benchmark`` ticker shows, if there is one."""
        if self.held is None or (gaps := self.yearly_gap) is None:
            return []
        own, other = (each.blend.metrics.annual_return for each in (self.benchmark, self.held))
        ahead = years_ahead(self.benchmark.blend.values, self.held.blend.values)
        return [
            f"Strategy I earned {own:z.1%} a year against {other:z.1%} for {self.held.label}, a "
            f"gap of {100 * (own - other):+z.1f} points, and was ahead in {ahead} of "
            f"{counted(len(gaps), 'year')}.",
            "Against a fund that holds the same stocks in the same weights, that gap is a rough "
            "measure of the lean towards survivors, fees aside.",
        ]

    def __str__(self) -> str:
        return " ".join(self.sentences)

    def _outcome(self) -> list[str]:
        methods, usual = list(self.methods.values()), self.benchmark.final_value
        how, several = _OPENINGS[self.basis], len(methods) > 1
        best = max(methods, key=lambda each: each.final_value)
        if all(map(self._never_left, methods)):
            if all(each.blend.warm_up_share == 1 for each in methods):
                stayed = "the whole run lies in the warm-up, so no signal could act"
            else:
                nobody = "no method ever left" if several else f"{best.label} never left"
                stayed = f"{nobody} the market{' after its warm-up' if self._held_back else ''}"
            return [f"{how}, {stayed}.", f"So the value is Strategy I's, {usual:.3f}."]
        ahead = [each for each in methods if each.final_value > usual]
        if several:
            who = f"{len(ahead)} of {len(methods)} methods ended" if ahead else "no method ended"
        else:
            who = f"{best.label} {'ended' if ahead else 'did not end'}"
        opening = f"{how}, {who} ahead of staying invested"
        subject = f"The best, {best.label}," if several else "It"
        ends = f"{subject} ended at {self._against(best)}."
        skilled = [each for name, each in self.methods.items() if self.beats_luck(name)]
        if skilled:
            names = listed(f"{each.label} (p={p_text(each.p_adjusted)})" for each in skilled)
            allowing = f", allowing for all {len(methods)} methods" if several else ""
            luck = f"Luck seldom matches the timing of {names}{allowing}."
            return [f"{opening}.", ends, luck, "That does not allow for any other run."]
        headline = f"{opening}, but luck could explain it." if ahead else f"{opening}."
        if self.phases < self.phases_needed:
            return [headline, ends, self._too_few_phases()]
        if self.basis == "in-sample":
            return [headline, ends, "No test holds on the dates that chose the settings."]
        if best.is_too_short:
            return [headline, ends, "There are too few decisions to tell timing from luck."]
        timed = [each for each in methods if not self._never_left(each)]
        leader = max(timed, key=lambda each: each.final_value)
        return [headline, ends, "There is no evidence of skill in the timing.", *_power(leader)]

    @property
    def _held_back(self) -> list[Comparison]:
        """The methods whose warm-up covers much of the run."""
        return [each for each in self.methods.values() if each.blend.warm_up_share > LONG_WARM_UP]

    def _warm_up(self) -> list[str]:
        if not (held := self._held_back) or all(
            each.blend.warm_up_share == 1 for each in self.methods.values()
        ):
            return []
        blend = held[0].blend
        return [
            f"Up to {blend.warm_up_end}, which is {blend.warm_up_share:.0%} of the decisions, the "
            f"warm-up kept {listed(each.label for each in held)} invested whatever the signal said."
        ]

    def _picks(self) -> list[str]:
        """Compare what ``risk_on`` holds with equal weights, leaving all timing aside."""
        if (equal := self.equal_weights) is None or (gap := equal.blend.sharpe_gap) is None:
            return []
        if equal.blend.values.equals(self.benchmark.blend.values):
            return []
        ends = (
            f"Held all the time, the weights of risk_on ended at {self.benchmark.final_value:.3f} "
            f"against {equal.final_value:.3f} for equal weights."
        )
        if math.isnan(gap.low):
            return [ends, "There is too little data to compare their Sharpe ratios."]
        # The gap is that of equal weights to the picks, so it is turned round.
        words = {"lower": "is clearly higher", "higher": "is clearly lower"}
        return [
            ends,
            f"Their Sharpe ratio {words.get(equal.blend.sharpe_standing, 'could differ by chance')}"
            f": {-gap.difference:+z.2f} (95% interval {-gap.high:+z.2f} to {-gap.low:+z.2f}).",
        ]

    def _cautions(self) -> list[str]:
        found = []
        if self.wrong_way:
            found.append(
                f"The signal of {listed(self.wrong_way)} points the wrong way: its high values "
                "were followed by lower returns."
            )
        if labels := self.too_good:
            found.append(
                f"A result as good as that of {listed(labels)} usually means a look-ahead."
            )
        return found

    def _against(self, method: Comparison) -> str:
        low, high = method.blend.final_range
        spread = f" (its {self.phases} phases: {low:.3f} to {high:.3f})" if self.phases > 1 else ""
        usual = self.benchmark.final_value
        return f"{method.final_value:.3f}{spread} against Strategy I's {usual:.3f}"

    def _never_left(self, method: Comparison) -> bool:
        return method.blend.values.equals(self.benchmark.blend.values)

    def _too_few_phases(self) -> str:
        return (
            f"Only {counted(self.phases, 'phase')} ran, so the result depends on the day of the "
            f"first decision, and nothing is claimed: run --phases {self.phases_needed}."
        )

    def _risk(self) -> list[str]:
        """Say so if a method earned more for its risk, which a final value alone would hide."""
        usual = self.benchmark.blend.metrics.sharpe
        sharpes = {name: each.blend.metrics.sharpe for name, each in self.methods.items()}
        higher = {name: sharpe for name, sharpe in sharpes.items() if sharpe > usual + 0.01}
        if not higher:
            return []
        name = max(higher, key=higher.__getitem__)
        clear = self.beats_luck(name) and self.methods[name].blend.sharpe_standing == "higher"
        return [
            f"The Sharpe ratio of {self.methods[name].label} is {higher[name]:z.2f} against "
            f"{usual:z.2f}, {'which is clearly higher' if clear else 'which could be chance'}."
        ]

    def _hindsight(self) -> list[str]:
        # A signal that is the position itself has no threshold to pick.
        ruled = [each for each in self.methods.values() if each.blend.rule != Rule("position")]
        if not ruled:
            return []
        best = max(ruled, key=lambda each: each.hindsight_value)
        tradable = max(each.final_value for each in (self.benchmark, *self.methods.values()))
        if not round(best.hindsight_value, 3) > tradable:
            return []
        return [
            f"In hindsight {best.label} reaches {best.hindsight_value:.3f}, "
            "which nobody could have traded."
        ]

    def _finding(self, name: str) -> str:
        rule = self.methods[name].blend.rule
        if self.basis != "hindsight" or rule not in (None, Rule("walk-forward")):
            return f"It {self._clause(name)}."
        hindsight = self.methods[name].hindsight_value
        return f"In hindsight it ends at {hindsight:.3f}; walk-forward, it {self._clause(name)}."

    def _clause(self, name: str) -> str:
        method, usual = self.methods[name], self.benchmark.final_value
        ends = f"ends at {method.final_value:.3f} against Strategy I's {usual:.3f}"
        if method.blend.ruined_on:
            return f"loses everything on {method.blend.ruined_on}, and stops there"
        if method.blend.warm_up_share == 1:
            return f"never gets past its warm-up, and so ends with Strategy I at {usual:.3f}"
        if self._never_left(method):
            return f"never trades differently from Strategy I, and ends with it at {usual:.3f}"
        if method.blend.metrics.time_invested == 0:
            return f"never invests, and {ends}"
        if method.is_too_short:
            return f"{ends}, on too few decisions to tell timing from luck"
        if self.basis == "in-sample":
            return f"{ends}, on the dates that chose its settings"
        p_value, standing = f"p={p_text(method.p_adjusted)}", method.blend.sharpe_standing
        if method.p_adjusted >= SIGNIFICANCE:
            worse = ", and its Sharpe ratio is clearly lower" if standing == "lower" else ""
            return f"{ends}, with timing that luck could explain ({p_value}){worse}"
        if not self.can_claim:
            return f"{ends}, on too few phases to tell timing from the luck of the calendar"
        sharpe = {
            "higher": " and a clearly higher Sharpe ratio",
            "lower": ", but its Sharpe ratio is clearly lower",
            "unknown": ", but on too short a history to compare Sharpe ratios",
            "level": ", but its Sharpe ratio is not clearly higher",
        }
        return f"{ends}, with timing that luck seldom matches ({p_value}){sharpe[standing]}"

    def _search(self, luck: Luck) -> list[str]:
        """Compare the tuned curve with Strategy I. Only the out-of-sample dates count here."""
        ((name, tuned),) = self.methods.items()
        blend, ends = tuned.blend, f"Out of sample, tuning ends at {self._against(tuned)}"
        if blend.ruined_on:
            return [f"{ends}.", f"It loses everything on {blend.ruined_on}, and stops there."]
        if blend.metrics.time_invested == 0:
            return [f"{ends}.", "It never invests, so it shows no timing at all."]
        if blend.warm_up_share == 1:
            return [f"{ends}.", "All of that lies in the warm-up, so no signal could act."]
        # It is in cash until its first trade, as Strategy I is.
        if blend.metrics.time_invested >= self.benchmark.blend.metrics.time_invested - 1e-9:
            return [f"{ends}.", "It never leaves the market, so it shows no timing at all."]
        if blend.sharpe_standing == "unknown":
            return [f"{ends}, on too little data to tell an edge from luck.", *_power(tuned)]
        ends += (
            f", with a Sharpe ratio of {blend.metrics.sharpe:z.2f} against "
            f"{self.benchmark.blend.metrics.sharpe:z.2f}."
        )
        if blend.sharpe_standing == "lower":
            return [ends, "That is clearly lower: staying invested did better."]
        p_value = f"p={p_text(tuned.p_adjusted)}"
        if blend.sharpe_standing == "level":
            no_edge = "Luck could explain the difference: there is no evidence of an edge."
            if tuned.p_adjusted < SIGNIFICANCE and self.can_claim:
                no_edge = f"The timing passes its test ({p_value}), but that gain is not clear."
            return [ends, no_edge, *_power(tuned)]
        if tuned.p_adjusted >= SIGNIFICANCE:
            return [
                ends,
                f"That is higher, but luck could explain the timing ({p_value}), so there is no "
                "evidence of an edge.",
            ]
        if self.beats_luck(name):
            return [
                ends,
                "That is clearly higher: evidence of an edge on these dates, before allowing for "
                "any other search that was run.",
            ]
        test = "That is higher, but the test of superior predictive ability"
        if math.isnan(luck.spa_p_value):
            return [ends, f"{test} did not run to confirm it."]
        if luck.spa_p_value >= SIGNIFICANCE:
            return [ends, f"{test} does not confirm it: the evidence is mixed."]
        return [ends, self._too_few_phases()]


def untimed_finding(final_value: float) -> str:
    """Return the sentence on Strategy I or on a benchmark."""
    return f"Always invested, it ends at {final_value:.3f}."


def p_text(p_value: float) -> str:
    """Round up, so that a p-value never reads as smaller than it is."""
    if math.isnan(p_value):
        return ""
    places = 3 if p_value < 0.1 else 2
    return f"{math.ceil(round(p_value * 10**places, 6)) / 10**places:.{places}f}"


def _power(method: Comparison) -> list[str]:
    if math.isnan(gain := method.blend.detectable_gain):
        return []
    return [
        f"A history of this length would usually detect only a gain of {gain:.2f} or more in the "
        "Sharpe ratio."
    ]


def _rounded_down(confidence: float) -> str:
    """A confidence must never read as more than it is."""
    return f"{math.floor(confidence * 100) / 100:.2f}"


def _deflated(luck: Luck, best_sharpe: float) -> str:
    if math.isnan(confidence := luck.deflated_sharpe_vs_strategy_i):
        return "Not defined, as it needs a Sharpe ratio for a trial and for Strategy I."
    return (
        f"{_rounded_down(confidence)}. The best in-sample Sharpe ratio, {best_sharpe:z.2f}, is "
        f"{'' if confidence >= 1 - SIGNIFICANCE else 'not '}clearly above Strategy I's "
        f"{luck.strategy_i_sharpe:z.2f} plus the {luck.expected_best_sharpe:z.2f} that luck gives "
        f"the best of {counted(luck.distinct_trials, 'distinct trial')}."
    )


def _deflated_against_cash(luck: Luck) -> str:
    if math.isnan(luck.deflated_sharpe):
        return "Not defined, as no trial has a Sharpe ratio."
    return (
        f"{_rounded_down(luck.deflated_sharpe)} against cash. That is no evidence of timing, as "
        "staying invested in a rising market scores highly too."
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
