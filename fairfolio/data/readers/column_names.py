"""What column names mean, from ``data/column_names.csv``. An earlier name is preferred."""

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache

from fairfolio.paths import bundled

_TICKER_WORD = re.compile(r"(?i)\w+[ _](?:ticker|symbol)|(?:ticker|symbol)[ _](?:name|id)")
_JOINT = re.compile(r"[\s_.:|,-]+")
_DATATYPE = re.compile(r"(.+)\(([A-Za-z#]+)\)(?:~\S+)?")
# Datastream's expressions that only set the decimals, or blank a series where another is blank.
_DECIMALS = re.compile(r"(?i)DPL#\((.+), ?\d+\)(~\S+)?")
_UNPADDING = re.compile(r" ?\* ?(\()?([^*/]+)/\2(?(1)\))")
_TICKER_LIKE = re.compile(r"\^?[A-Za-z0-9&]{1,10}(?:[-./=][A-Za-z0-9]{1,4}){0,2}(?: \w\w Equity)?")


@lru_cache(maxsize=2**15)
def fold(name: str) -> str:
    """Reduce "5. Adj Close* (USD)" to "adjclose"."""
    text = unicodedata.normalize("NFKD", name).casefold()
    if "adj" in text and "unadj" not in text:
        text = re.sub(r"[(\[](adj\w*)\.?[)\]]", r"\1", text)
    text = re.sub(r"^\d+[a-z]?\. |(?<=.)[(\[].*[)\]]|\b(?:in )?(?:usd|eur|gbp)$", "", text)
    return "".join(filter(str.isalnum, text))


def _read() -> tuple[dict[str, dict[str, int]], dict[str, str]]:
    ranks: dict[str, dict[str, int]] = defaultdict(dict)
    details = {}
    with (bundled("data") / "column_names.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            for name in row["names"].split("|"):
                key = fold(name) or name
                ranks[row["role"]].setdefault(key, len(ranks[row["role"]]))
                if row["detail"]:
                    details[key] = row["detail"]
    return dict(ranks), details


NAMES, DETAILS = _read()
DATE, TICKER, SECTOR, START, END = (NAMES[r] for r in ("date", "ticker", "sector", "start", "end"))
PRICES = ("adjusted", "close")
RETURNS = ("total-return", "price-return", "return")
FACTORS = ("dividend", "divisor", "multiplier", "factor", "split")
# The role of each name of a field, which is a value that a stock has each day, such as its close.
FIELD_ROLES = {
    name: role
    for role in (*PRICES, *RETURNS, *FACTORS, "delisting", "delisted", "other")
    for name in NAMES[role]
}


def find(names: Sequence[str], meaning: dict[str, int]) -> int | None:
    """Return the position of the name that best has a meaning."""
    ranked = [(meaning[key], at) for at, key in enumerate(map(fold, names)) if key in meaning]
    return min(ranked)[1] if ranked else None


def find_named(names: Sequence[str], wanted: str) -> int | None:
    """Return the position of a name that a user has given, or of a number counted from 1."""
    for key in (str, str.casefold, fold):
        keys = [key(name) for name in names]
        if key(wanted) and key(wanted) in keys:
            return keys.index(key(wanted))
    return int(wanted) - 1 if wanted in map(str, range(1, len(names) + 1)) else None


def find_ticker(names: Sequence[str]) -> int | None:
    """Return the position of a name that means a ticker, or else of one such as "Yahoo Symbol"."""
    if (named := find(names, TICKER)) is not None:
        return named
    return next((at for at, name in enumerate(names) if _TICKER_WORD.fullmatch(name)), None)


def is_price(name: str) -> bool:
    """Tell whether a name means a close, adjusted or not."""
    return FIELD_ROLES.get(fold(name)) in PRICES


def is_field(name: str) -> bool:
    """Tell whether a name means any field, such as the close or the volume."""
    return fold(name) in FIELD_ROLES


def is_plainly_a_field(name: str) -> bool:
    """Tell whether a name means a field and is too long to be a ticker, as LOW or LAST can."""
    return is_field(name) and (len(fold(name)) > 4 or not name.isascii())


def looks_like_ticker(text: str) -> bool:
    """Tell a ticker from a company's name or a unit."""
    return _TICKER_LIKE.fullmatch(text) is not None and fold(text) != ""


def datatype(code: str) -> str:
    """Return the field that a Datastream code such as RI stands for, and other text unchanged."""
    if (coded := _DATATYPE.fullmatch(_bare_code(code))) and coded[1] == "X":
        code = coded[2]
    return DETAILS[fold(code)] if fold(code) in NAMES["datatype"] else code


def _bare_code(expression: str) -> str:
    """Return X(RI) for DPL#(X(RI),6) or X(RI)*(X(P#T)/X(P#T))."""
    if "#" not in expression or len(expression) > 200:
        return expression
    decimals = _DECIMALS.fullmatch(expression)
    code = _UNPADDING.sub("", decimals[1] if decimals else expression)
    while code.startswith("(") and code.endswith(")"):
        code = code[1:-1]
    return code


def split_name(name: str, known: Callable[[str], bool] = is_field) -> tuple[str, str]:
    """Split "AAPL_Close", "@AAPL(RI)" or "('Close', 'AAPL')" into field and ticker."""
    if (coded := _DATATYPE.fullmatch(_bare_code(name))) and fold(coded[2]) in NAMES["datatype"]:
        return datatype(coded[2]), re.sub("^(?:U:|@)", "", coded[1].strip())
    text = re.sub(r"[()']", " ", name).strip()
    cuts = [(text[: joint.start()], text[joint.end() :]) for joint in _JOINT.finditer(text)]
    pairs = [pair for cut in cuts for pair in (cut, cut[::-1]) if known(pair[0]) and pair[1]]
    # The longest field is the right one in "AAPL Adj Close" and in "LOW_Close".
    return max(pairs, key=lambda pair: (is_price(pair[0]), len(pair[0])), default=("", name))
