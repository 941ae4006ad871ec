"""Which of a stock's figures to read: a total return, or else a factor, or else a close."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from fairfolio.data.readers.column_names import FACTORS, FIGURES, NAMES, PRICES, RETURNS, fold
from fairfolio.data.readers.conventions import NONE, Conventions
from fairfolio.data.readers.prices.layout import Figure


def choose_figures(candidates: Iterable[Figure], conventions: Conventions) -> list[Figure]:
    """Return each ticker's figures with their roles. One with no name is a price, or as stated."""
    by_ticker = defaultdict(list)
    for figure in candidates:
        # Two columns of a wide table with one ticker are both read, so that they must agree.
        own = figure.position if figure.ticker and not figure.name else None
        by_ticker[figure.ticker, own].append(figure)
    return [
        replace(figure, role=role)
        for figures in by_ticker.values()
        for role, figure in _by_role(figures, conventions).items()
    ]


def _by_role(figures: list[Figure], conventions: Conventions) -> dict[str, Figure]:
    best: dict[str, Figure] = {}
    for figure in sorted(figures, key=_rank):
        best.setdefault(_role(figure), figure)
    names = [figure.name for figure in figures]
    stated = [figures[at] for at in conventions.find("value", names)]
    factors = {role: best[role] for role in FACTORS if role in best}
    if conventions.stated("factor"):
        chosen = [figures[at] for at in conventions.find("factor", names)]
        factors = {_role(f) if _role(f) in FACTORS else "factor": f for f in chosen}
    must_adjust = bool(factors) and conventions.stated("factor") not in ("", NONE)
    as_returns = conventions.values not in (None, "prices")

    if conventions.stated("value"):
        order = []
    elif as_returns:
        order = [*RETURNS, *PRICES]
    elif must_adjust:
        order = ["close", "adjusted"]
    else:
        order = [*PRICES] if conventions.values else ["adjusted", "total-return", "close", "return"]
    value = next(iter(stated or [best[role] for role in order if role in best]), None)
    if value is None:
        return {}
    others = factors | {role: best[role] for role in ("delisting",) if role in best}
    # The closes serve where the preferred figure has nothing.
    closes = {"close": best["close"]} if best.get("close", value) != value else {}
    if as_returns or (_role(value) in RETURNS and not conventions.values):
        kept = others if closes else {r: f for r, f in others.items() if r not in FACTORS}
        return {"return": value, **closes, **kept}
    if must_adjust or _role(value) == "close" or (factors and _role(value) != "adjusted"):
        return {"close": value, **others}
    if _role(value) != "adjusted" or not closes:
        return {"adjusted": value, **{r: f for r, f in others.items() if r not in FACTORS}}
    return {"adjusted": value, **closes, **others}


def _role(figure: Figure) -> str:
    return FIGURES.get(fold(figure.name), "") if figure.name else "adjusted"


def _rank(figure: Figure) -> int:
    return NAMES.get(_role(figure), {}).get(fold(figure.name), 0)
