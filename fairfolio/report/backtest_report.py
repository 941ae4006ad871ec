"""What the report of a backtest holds."""

import numpy as np

from fairfolio.backtesting import BacktestResult, display
from fairfolio.evidence import BlendedRun
from fairfolio.evidence.verdict import HINDSIGHT_NOTE, p_text
from fairfolio.phrases import counted
from fairfolio.report import charts, sections
from fairfolio.report.graph_charts import graph_section, stock_section
from fairfolio.report.layout import Report, Section

_BINS = 24
_IN_SAMPLE = "In sample: tuned on these dates"


def backtest_report(result: BacktestResult) -> Report:
    """Return the report, from the verdict to the strategy file."""
    strategy, days, verdict = result.strategy, result.benchmark.values.index, result.verdict
    decisions = counted(len(result.benchmark.positions), "decision")
    marks = charts.labels(result.simulated, _IN_SAMPLE if result.is_in_sample else "")
    timed = strategy.timed_methods
    return Report(
        "Backtest",
        strategy.name,
        [
            f"{days[0].date()} to {days[-1].date()}, {decisions}. {strategy.description}".strip(),
            *display.settings_lines(strategy, result.data),
        ],
        [
            *display.simulation_notice(result.simulated),
            *([HINDSIGHT_NOTE] if result.is_hindsight else []),
            *display.provisos(result),
        ],
        verdict.sentences,
        charts.overview(result.methods, marks),
        [*verdict.survivors[:1], *sections.caveats(result.data, result.coverage, result.warnings)],
        [
            Section(
                "Methods",
                "Methods",
                "Strategy I is always invested. An adjusted p below 0.05 means timing that luck "
                "seldom matches, allowing for every method here. Click a heading to sort.",
                tables=display.result_tables(result),
                folded=sections.phase_tables(result.blends),
                findings=verdict.findings,
            ),
            _timeline(result, marks),
            sections.years_section(result.methods, verdict),
            *sections.spells_section(
                {result[name].label: result.spells(name, tradable=True) for name in timed}
            ),
            *_structure(result),
            *([_luck(result, marks)] if timed else []),
            sections.limits_section(result.coverage, result.warnings),
            sections.strategy_section(strategy, result.data, "backtest strategy.toml"),
        ],
        result.versions,
        result.methods,
    )


def _timeline(result: BacktestResult, marks: list[str]) -> Section:
    methods, lag = result.methods.values(), result.strategy.lag

    def first_phase(name: str, kind: str, *labels: str) -> charts.Data:
        runs = [getattr(method, kind) for method in methods]
        shown = [charts.curve(BlendedRun.of_one(run, lag=lag), run.thresholds) for run in runs]
        return {"name": name, "labels": labels, "curves": shown}

    runs = [first_phase("First phase, tradable", "tradable")]
    if result.verdict.phases > 1:
        blends = [charts.curve(method.blend) for method in methods]
        runs.insert(0, {"name": "Blend of all phases", "labels": [], "curves": blends})
    if result.strategy.timed_methods:
        runs.append(first_phase("First phase, in hindsight", "hindsight", charts.HINDSIGHT))
    return Section(
        "Timeline",
        "Value, drawdown, signal and position",
        "Drag across a chart or set the dates to zoom. The signal is that of the first phase, "
        "which invests unless it is at or below the dashed threshold. The lanes at the bottom "
        "show how much of each method's capital is invested.",
        [charts.timeline(result.methods, runs, marks)],
    )


def _structure(result: BacktestResult) -> list[Section]:
    if not result.graphs:
        caption = "No method here estimates a graph. To see one, add --method st."
        return [Section("Graphs", "The graph by date", caption)]
    # A graph that never saw the labels shows the sectors as they are.
    name = min(
        result.graphs, key=lambda name: (bool(result.graphs[name].saw_sectors), name != "st")
    )
    return [
        graph_section(result.graphs[name], result[name].label),
        stock_section(result.graphs[name]),
    ]


def _luck(result: BacktestResult, marks: list[str]) -> Section:
    histograms = []
    for name, compared in result.verdict.methods.items():
        test = compared.blend.shift_test
        if test is None or test.is_too_short:
            continue
        counts, edges = np.histogram(
            test.rotations, _BINS, (test.rotations.min() - 0.01, test.rotations.max() + 0.01)
        )
        bars = {
            "type": "bar",
            "x": charts.numbers((edges[1:] + edges[:-1]) / 2),
            "y": counts.tolist(),
            "marker": {"color": result[name].colour, "opacity": 0.55},
            "hovertemplate": "%{y} shifts end near %{x:.2f}<extra></extra>",
        }
        real = {
            "x": [test.observed] * 2,
            "y": [0, int(counts.max())],
            "mode": "lines",
            "line": {"color": "#1F2933", "width": 2},
            "hovertemplate": "The real run ends at %{x:.3f}<extra></extra>",
        }
        description = (
            f"{compared.label}: {test.as_good:,} of {len(test.rotations):,} shifted signals ended "
            f"as high. Alone p={p_text(test.p_value)}; adjusted p={p_text(compared.p_adjusted)}."
        )
        layout = {"showlegend": False, "hovermode": "closest", "bargap": 0.05, "height": 190}
        histograms.append(charts.plot(description, marks, [bars, real], **layout))
    caption = (
        "Each signal is shifted in time and traded again. The bars are the final values of those "
        "runs, and real timing puts the line to the right of nearly all of them. That is not "
        "enough: p is larger where the lead comes from a few wild days, and the adjusted p also "
        "allows for the other methods."
    )
    too_short = "There are too few decisions to tell timing from luck."
    return Section("Luck", "Could it be luck?", caption if histograms else too_short, histograms)
