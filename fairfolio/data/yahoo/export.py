"""A downloaded market as the files that ``--prices``, ``--sectors`` and ``--membership`` read."""

from pathlib import Path

from fairfolio.data.market import Market
from fairfolio.storage.folders import atomic_folder, spreadsheet_text


def export_market(market: Market, folder: Path) -> dict[str, Path]:
    """Write a CSV for each table that ``market`` has, and return their paths by table."""
    prices = market.prices.rename(columns=spreadsheet_text)
    sectors = market.sectors.map(spreadsheet_text).rename(index=spreadsheet_text)
    tables = {"prices": prices.reset_index()}
    if (history := market.sector_history) is not None:
        texts = {name: history[name].map(spreadsheet_text) for name in ("ticker", "sector")}
        tables["sectors"] = history.assign(**texts)
    elif not sectors.empty:
        tables["sectors"] = sectors.reset_index()
    if (stays := market.membership) is not None:
        tables["membership"] = stays.assign(ticker=stays.ticker.map(spreadsheet_text))
    with atomic_folder(folder) as scratch:
        for name, table in tables.items():
            table.to_csv(scratch / f"{name}.csv", index=False, lineterminator="\n")
    return {name: folder / f"{name}.csv" for name in tables}
