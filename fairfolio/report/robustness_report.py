"""What the report of a robustness study holds."""

import pandas as pd

from fairfolio.report import charts, sections
from fairfolio.report.layout import Report, Section
from fairfolio.results import lines
from fairfolio.robustness import RobustnessStudy

# The value curves are thinned so that the page holds no more numbers than this.
_MOST_NUMBERS = 800_000


def robustness_report(study: RobustnessStudy) -> Report:
    """Return the report, from the verdict to the strategy file."""
    headline, *others = study.page(verbose=True).tables
    failed = study.specifications().dropna(subset="failure")
    reasons = failed.groupby("failure", sort=False).size().head(20)
    return Report(
        "Robustness",
        study.strategy.name,
        [
            study.size_line,
            lines.market_line(study.data),
            f"Lag {study.strategy.lag}, {lines.trading_terms(study.strategy)}",
        ],
        lines.simulation_notice(study.simulated),
        study.sentences,
        _explorer(study),
        [
            "Nothing is chosen here. Picking the best specification would be hindsight.",
            *sections.caveats(study.data, study.coverage, study.warnings),
        ],
        [
            Section(
                "Methods",
                "Each method over all specifications",
                "The specifications share their dates and many of their stocks, so a share is no "
                "count of independent trials. The joint p allows for that, and for every method.",
                tables=[headline, *others],
                items=[f"Failed in {count:,}: {reason}" for reason, count in reasons.items()],
            ),
            sections.limits_section(study.coverage, study.warnings),
            sections.strategy_section(
                study.strategy, study.data, f"robustness strategy.toml {study.study_flags}"
            ),
        ],
        study.versions,
    )


def _explorer(study: RobustnessStudy) -> charts.Chart:
    table, days = study.specifications(), study.curves(0).index
    shown = charts.evenly_spaced(len(days), max(_MOST_NUMBERS // (2 * len(table)), 2))
    methods = []
    for name in study.p_joint:
        ratios, choices = study.specification_curve(name)
        rows = [
            _row(table.loc[row], study.curves(row).iloc[shown])
            | {"chosen": chosen.nonzero()[0].tolist()}
            for row, chosen in zip(ratios.index, choices.to_numpy(), strict=True)
        ]
        if rows:
            methods.append({"name": name, "choices": list(choices.columns), "rows": rows})
    data = {"days": charts.days(days[shown]), "methods": methods}
    description = (
        "Every specification, sorted, over the choices behind it. Pick one to see its values."
    )
    return charts.Chart("specifications", description, charts.labels(study.simulated), data)


def _row(result: pd.Series, curves: pd.DataFrame) -> charts.Data:
    return {
        "final": result["final_value"],
        "usual": result["strategy_i"],
        "values": charts.numbers(curves.T, 3),
    }
