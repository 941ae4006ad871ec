"""What the report of a backtest holds."""

from fairfolio.backtesting import BacktestResult, display
from fairfolio.backtesting.first_phase import as_traded, in_hindsight
from fairfolio.evidence.verdict import HINDSIGHT_NOTE
from fairfolio.report import charts, sections
from fairfolio.report.graph_charts import graph_section, stock_section
from fairfolio.report.layout import Report, Section
from fairfolio.results import lines
from fairfolio.results.tables import blend_name

_IN_SAMPLE = "In sample: tuned on these dates"


def backtest_report(result: BacktestResult) -> Report:
    """Return the report, from the verdict to the strategy file."""
    strategy = result.strategy
    marks = charts.labels(result.simulated, _IN_SAMPLE if result.is_in_sample else "")
    return sections.portfolio_report(
        result,
        marks,
        details=[
            f"{display.period_line(result)}. {strategy.description}".strip(),
            *lines.settings_lines(strategy, result.data),
        ],
        notices=[
            *lines.simulation_notice(result.simulated),
            *([HINDSIGHT_NOTE] if result.is_hindsight else []),
            *result.provisos,
        ],
        summary=Section(
            "Methods",
            "Methods",
            "Strategy I is always invested. A p below 0.05 means timing that luck seldom "
            "matches, allowing for every method here. Click a heading to sort.",
            tables=[display.headline_table(result), *display.detail_tables(result)],
        ),
        timeline=_timeline(result, marks),
        evidence=_structure(result),
        strategies=[sections.strategy_section(strategy, result.data, "backtest strategy.toml")],
    )


def _timeline(result: BacktestResult, marks: list[str]) -> Section:
    blends = result.portfolios.values()
    signals = {
        name: result.signals[name].rename(result.portfolio(name).signal_name)
        for name in result.strategy.timed_methods
    }
    curves = [charts.curve(blend, as_traded(blend).thresholds) for blend in blends]
    name = f"As traded: {blend_name(result.verdict.phases)}"
    runs = [{"name": name, "labels": [], "curves": curves}]
    if signals:
        curves = [charts.curve(run, run.thresholds) for run in map(in_hindsight, blends)]
        name = "First phase, in hindsight"
        runs.append({"name": name, "labels": [charts.HINDSIGHT], "curves": curves})
    return Section(
        "Timeline",
        "Value, drawdown, signal and position",
        "Drag across a chart or set the dates to zoom. The signal is that of the first phase, "
        "which invests unless it is at or below the dashed threshold. The lanes at the bottom "
        "show how much of each method's capital is invested.",
        [charts.timeline(result.portfolios, runs, marks, signals)],
    )


def _structure(result: BacktestResult) -> list[Section]:
    if not result.graphs:
        caption = "No method here estimates a graph. To see one, add --method st."
        return [Section("Graphs", "The graph by date", caption)]
    # A graph that never saw the labels shows the sectors as they are.
    name = min(
        result.graphs, key=lambda name: (bool(result.graphs[name].saw_sectors), name != "st")
    )
    graphs, label = result.graphs[name], result.portfolio(name).label
    estimated = len(result.signals)
    return [graph_section(graphs, label, estimated), stock_section(graphs, estimated)]
