"""The sections on what the signals forecast, and on whether their timing could be luck."""

from collections.abc import Sequence

import pandas as pd

from fairfolio.evidence.timing import timing_terms
from fairfolio.evidence.verdict import p_text
from fairfolio.report import charts
from fairfolio.report.layout import Section
from fairfolio.results.judged import JudgedResult

_HORIZON = 21
_DESCRIPTIVE = "Descriptive: fifths cut in hindsight"
_FIFTHS = ["Lowest", "2nd", "3rd", "4th", "Highest"]
_MOST_DATES = 500


def forecast_sections(result: JudgedResult, marks: Sequence[str]) -> list[Section]:
    """Return the outcome by fifth of each signal, the correlations and what they show."""
    if not (tables := result.forecast_tables()):
        return []
    figures = []
    for target in ("return", "volatility"):
        bars = [
            {
                "type": "bar",
                "name": charts.plain(result.portfolio(name).label),
                "x": _FIFTHS,
                "y": charts.numbers(means, 3),
                "marker": {"color": result.portfolio(name).colour},
            }
            for name, means in result.outcomes_by_fifth(target, _HORIZON).items()
        ]
        description = (
            f"Strategy I's mean {target} over the next {_HORIZON} days, by fifth of the signal"
        )
        axis = {"tickformat": ".1%" if target == "return" else ".0%", "hoverformat": ".2%"}
        figures.append(
            charts.plot(description, [*marks, _DESCRIPTIVE], bars, yaxis=axis, height=280)
        )
    caption = (
        "A signal is high when it says invest, so a useful one has bars that rise for the return, "
        "or fall for the volatility. The bars describe the past, and nobody could have traded them."
    )
    findings = result.forecast_findings()
    title = "What the signals forecast"
    return [Section("Forecasts", title, caption, figures, folded=tables, findings=findings)]


def luck_sections(result: JudgedResult, marks: Sequence[str]) -> list[Section]:
    """Return how the score of the timing test built up for each method."""
    methods, traces = result.full_verdict.methods.values(), []
    for run in (method.blend for method in methods if not method.is_too_short):
        if run.timing is not None:
            score = pd.Series(timing_terms(run.timing).cumsum(), run.timing.index)
            shown = score.iloc[charts.evenly_spaced(len(score), _MOST_DATES)]
            p_value = f", p={p_text(run.p_adjusted)}" if run.p_adjusted >= 0 else ""
            traces.append(charts.line(shown, run.label + p_value, run.colour))
    if not traces:
        too_short = "There are too few decisions to tell timing from luck."
        is_short = bool(methods) and all(method.is_too_short for method in methods)
        return [Section("Luck", "Could it be luck?", too_short)] if is_short else []
    caption = (
        "A line rises when the market does badly while the method is out, and falls when it "
        "misses a gain. Luck alone ends a line above 1.64 one time in twenty, and the bar is "
        "higher with more methods. A line that makes its whole rise at once rests on one event."
    )
    description = "The score of the timing test, as it built up"
    chart = charts.plot(description, marks, traces, yaxis={"hoverformat": ".2f"}, height=300)
    return [Section("Luck", "Could it be luck?", caption, [chart])]
