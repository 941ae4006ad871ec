"""What the report of a sector study holds."""

from dataclasses import replace

from fairfolio.report import charts
from fairfolio.report.graph_charts import graph_section, stock_section
from fairfolio.report.layout import Report, Section
from fairfolio.report.sections import caveats, limits_section, strategy_section
from fairfolio.results.columns import table
from fairfolio.results.lines import simulation_notice
from fairfolio.results.page import Table
from fairfolio.sectors import SectorStudy

_MISFITS_OPEN = 15
_FINDINGS_FIRST = 3


def sector_report(study: SectorStudy) -> Report:
    """Return the report, from the findings to the strategy file."""
    title, market, *_ = study.page().opening
    misfits = study.misfits_table(None)
    rest = misfits.rows[_MISFITS_OPEN:]
    scores, estimated = study.scores_table(), len(study.cohesion())
    return Report(
        "Sectors",
        study.strategy.name,
        [title, market],
        simulation_notice(study.simulated),
        study.findings[:_FINDINGS_FIRST],
        _cohesion(study),
        [
            "A misfit is a question about a label, and no proof that it is wrong.",
            *caveats(study.data, study.coverage, study.warnings),
        ],
        [
            Section(
                "Misfits",
                "Stocks that lean to another sector",
                "The score is a stock's highest affinity to another sector, minus that to its own. "
                "One that is in few graphs has a noisy score.",
                tables=[replace(misfits, rows=misfits.rows[:_MISFITS_OPEN])],
                folded=[Table(f"{len(rest):,} more", misfits.header, rest)] if rest else [],
            ),
            stock_section(study.graphs, estimated),
            Section(
                "Sectors",
                "How closely each sector holds together",
                "The affinity is the mean of its stocks' affinity to their own sector.",
                tables=[_sectors_table(study)],
                folded=[study.cohesion_table(None)],
                items=study.findings[_FINDINGS_FIRST:],
            ),
            graph_section(study.graphs, study.method, estimated),
            Section(
                "Scores",
                "Does the graph predict co-movement?",
                "These scores use only days after each graph, so they can guide the choice of "
                "settings. A plain baseline often wins."
                if scores.rows
                else "No graph has enough later days to be scored.",
                tables=[scores] if scores.rows else [],
            ),
            limits_section(study.coverage, study.warnings),
            strategy_section(
                study.strategy, study.data, f"sectors strategy.toml --method {study.method}"
            ),
        ],
        study.versions,
    )


def _cohesion(study: SectorStudy) -> charts.Chart:
    cohesion, traces = study.cohesion(), []
    if "low" in cohesion:
        edge = {"line": {"width": 0}, "mode": "lines", "legendgroup": "band"}
        traces += [
            charts.line(cohesion["low"], "Band, from", "", showlegend=False) | edge,
            charts.line(cohesion["high"], "Band", "", fill="tonexty", fillcolor="#E69F0033") | edge,
        ]
    traces.append(charts.line(cohesion["group_bias"], "Group bias", "#E69F00"))
    if not study.graphs.saw_sectors:
        traces.append(charts.line(cohesion["chance"], "Bias by chance", "#7B8794", "dot"))
    for key, name, colour in (
        ("within_share", "Share of weight within sectors", "#0072B2"),
        ("modularity", "Modularity", "#009E73"),
    ):
        traces.append(charts.line(cohesion[key], name, colour, yaxis="y2"))
    axis = {"rangemode": "tozero", "hoverformat": ".3f"}
    return charts.plot(
        "How far the edges keep within sectors, by three measures",
        charts.labels(study.simulated),
        traces,
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.5, 1], **axis},
        yaxis2={"domain": [0, 0.44], **axis},
        height=330,
    )


def _sectors_table(study: SectorStudy) -> Table:
    return table("Sectors, the most cohesive first", study.by_sector().rename_axis("sector"))
