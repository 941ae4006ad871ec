"""``fairfolio graphs``."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import JsonFlag, Request, strategy_flags
from fairfolio.defaults import TRADING_KEYS
from fairfolio.errors import InputError
from fairfolio.storage.folders import atomic_folder

if TYPE_CHECKING:
    from fairfolio.rolling import GraphSequence
    from fairfolio.strategy import Strategy

SUMMARY_FORMAT = 1

_DATES_SHOWN = 8
_MANY_EDGES = 10_000_000

_Graphs = dict[str, "GraphSequence"]


class Format(StrEnum):
    BIAS = "bias"
    EDGES = "edges"
    GRAPHML = "graphml"


_TABLES = ("bias.csv", "node_bias.csv", "sector_shares.csv", "sectors.csv", "graphs.json")
_EDGE_FILES = {Format.EDGES: "edges.csv", Format.GRAPHML: "graphml/*/*.graphml"}


@strategy_flags(without=TRADING_KEYS)
def graphs(
    request: Request,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the graphs here.")
    ] = None,
    formats: Annotated[
        list[Format] | None,
        typer.Option("--format", help="What to write beside the bias. Repeatable. Default: all."),
    ] = None,
    min_weight: Annotated[
        float, typer.Option(metavar="X", help="Write only the edges of at least this weight.")
    ] = 0.0,
    json: JsonFlag = False,
) -> None:
    """Export each method's graphs, as a dated edge list and GraphML, and their bias.

    With no strategy and no --prices, it runs demo on a simulated market.

    Example: fairfolio graphs --out results/graphs

    Example: fairfolio graphs paper-long --prices prices.csv --method st --format edges --out st
    """
    if not min_weight >= 0:
        raise InputError(f"--min-weight must be 0 or more, not {min_weight}.")
    if out is None and (formats or min_weight):
        raise InputError("--format and --min-weight shape the files. Add --out DIR.")
    strategy, chosen = request.strategy(), set(formats or Format) - {Format.BIAS}
    if out is not None:
        request.check_output(out, [*_TABLES, *(_EDGE_FILES[each] for each in chosen)], strategy)

    sequences, summary = _estimate(strategy, request.work)
    if out is not None:
        summary["min_weight"] = min_weight
        _write(sequences, summary, out, chosen, request.work["progress"])
    if json:
        terminal.say_json(summary)
    else:
        _show(sequences, summary)
    if request.work["progress"] and not (json and out is None):
        terminal.complain(f"\nWrote the graphs to {out}" if out else "\nAdd --out DIR to export.")


def _estimate(strategy: "Strategy", work: dict[str, Any]) -> tuple[_Graphs, dict[str, Any]]:
    from fairfolio.backtesting import Study
    from fairfolio.backtesting.warnings import graph_warnings
    from fairfolio.methods.evaluation import RunOptions
    from fairfolio.results.provenance import provenance, strict_json, versions

    study = Study(strategy, options=RunOptions(**work))
    signals = study.graphs()
    sequences = {name: each.graphs for name, each in signals.items() if each.graphs is not None}
    dates = next(iter(sequences.values())).dates
    summary = {
        "format": SUMMARY_FORMAT,
        "simulated": study.market.simulated,
        "warnings": graph_warnings(study, signals),
        "dates": dates.strftime("%Y-%m-%d").tolist(),
        "methods": {
            name: each.bias().join(each.diagnostics()[["stocks", "converged"]]).to_dict("list")
            for name, each in sequences.items()
        },
        **provenance(study.strategy, study.data_source(), study.coverage(dates[0]), versions()),
    }
    return sequences, strict_json(summary)


def _write(
    sequences: _Graphs, summary: dict[str, Any], out: Path, formats: set[Format], progress: bool
) -> None:
    from fairfolio.rolling import export

    edges = sum(each.edge_count().sum() for each in sequences.values())
    if formats and edges > _MANY_EDGES:
        terminal.complain(
            f"Warning: The graphs have {edges / 1e6:,.0f} million edges, which may take gigabytes. "
            "--format, --min-weight and --method make the export smaller."
        )
    with atomic_folder(out) as folder:
        export.write_tables(sequences, folder)
        if formats:
            export.write_edges(
                sequences, folder, formats, min_weight=summary["min_weight"], progress=progress
            )
        if older := _edge_files(out.expanduser()) - _edge_files(folder):
            summary["warnings"].append(
                f"{out} still holds files of an earlier export, such as {min(older)}. "
                "Delete them, or choose an empty folder."
            )
        # Not summary.json, so that a backtest can share the folder.
        (folder / "graphs.json").write_text(terminal.json_text(summary), "utf-8")


def _edge_files(folder: Path) -> set[Path]:
    files = [file for pattern in _EDGE_FILES.values() for file in folder.glob(pattern)]
    return {file.relative_to(folder) for file in files}


def _show(sequences: _Graphs, summary: dict[str, Any]) -> None:
    from fairfolio.phrases import counted
    from fairfolio.rolling.export import bias_table

    dates, table = summary["dates"], bias_table(sequences)
    terminal.say(f"Group bias of {counted(len(dates), 'graph')}, {dates[0]} to {dates[-1]}", "bold")
    if summary["simulated"]:
        terminal.say("The market is simulated.")
    else:
        terminal.say(summary["coverage"]["sentence"])
    terminal.say()
    rows = list(zip(dates, table.to_numpy(), strict=True))[-_DATES_SHOWN:]
    rows += [(f"{name} of all", table.agg(name).to_numpy()) for name in ("min", "median", "max")]
    terminal.say_table(
        ["date", *table.columns], [[name, *(f"{x:.3f}" for x in row)] for name, row in rows]
    )
    terminal.say_list("Warnings", summary["warnings"])
