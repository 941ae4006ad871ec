"""Prices in their usual spellings: either decimal mark, grouped digits and currency signs."""

import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from fairfolio.data.dtypes import TEXT
from fairfolio.data.readers.conventions import AmbiguityError, Conventions
from fairfolio.data.readers.sheets import MISSING
from fairfolio.errors import InputError
from fairfolio.phrases import option

# Unicode's currency symbols, listed because Python's own patterns have no name for the class.
_CURRENCY_SIGN = "[$¢-¥֏؋৲৳૱௹฿៛\u20a0-\u20c0﷼﹩＄￠￡￥￦]"
_CURRENCY = (
    rf"(?i:[a-z]{{0,3}}{_CURRENCY_SIGN}|usd|eur|gb[px]|jpy|chf|[ca]ud|cad|nzd|cny|hkd|sgd|twd|inr"
    r"|krw|[sn][eo]k|dkk|pln|czk|huf|brl|mxn|zar|try|rub|kr\.?|zł|kč|fr\.|rs\.?|p|円|元|원)"
)
_NUMBER = (
    r"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}}|\d+)(?:[{mark}]\d*)?"
    r"|[{mark}]\d+)(?:[eE][+-]?\d+)?"
)
_OTHER_MARK = {".": ",", ",": "."}
_WITH_MARK = {mark: _NUMBER.format(mark=mark, group=group) for mark, group in _OTHER_MARK.items()}
_PROVES_POINT = re.compile(r"\d+\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d+")
_PERCENT_SIGN = r"\s*[%％](\)?)\s*$"
_TRUTH_VALUES = {"True": "1", "TRUE": "1", "true": "1", "False": "0", "FALSE": "0", "false": "0"}


def proves_decimal_point(text: str) -> bool:
    """Tell whether text is a plain number whose point cannot be grouping thousands."""
    return _PROVES_POINT.fullmatch(text) is not None


def parse_numbers(
    cells: pd.DataFrame,
    conventions: Conventions,
    describe: Callable[[int, int], str],
    noun: str = "prices",
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells as floats, and a mask of those that are neither a number nor missing.

    ``describe(row, column)`` names a cell by position, for an error about the decimal mark, and
    ``noun`` is what that error calls the other cells.
    """
    typed = np.array([dtype.kind in "fiu" for dtype in cells.dtypes], dtype=bool)
    unreadable = np.zeros(cells.shape, dtype=bool)
    if typed.all():
        return _floats(cells), unreadable
    values = np.full(cells.shape, np.nan)
    values[:, typed] = _floats(cells.loc[:, typed])
    columns = np.flatnonzero(~typed)
    texts = []
    for position in columns:
        values[:, position], text = _split_off_numbers(cells.iloc[:, position])
        texts.append(text)
    parsed, bad = _parse_texts(
        pd.concat(texts, ignore_index=True),
        conventions,
        lambda cell: describe(cell % len(cells), columns[cell // len(cells)]),
        noun,
    )
    shape = (len(columns), len(cells))
    values[:, columns] = np.fmax(values[:, columns], parsed.reshape(shape).T)
    unreadable[:, columns] = bad.reshape(shape).T
    return values, unreadable


def parse_values(
    cells: pd.DataFrame, conventions: Conventions, describe: Callable[[int, int], str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return what `parse_numbers` does, and which columns have percent signs.

    "3.5%" is 0.035, and True and False are 1 and 0.
    """
    bare, signs = zip(*(_without_percent(column) for _, column in cells.items()), strict=True)
    values, unreadable = parse_numbers(pd.concat(bare, axis=1), conventions, describe, "numbers")
    percent = np.column_stack(signs)
    return np.where(percent, values / 100, values), unreadable, np.asarray(percent.any(axis=0))


def holds_booleans(column: pd.Series) -> bool:
    """Tell whether a column has only True and False, as values or as text, and empty cells."""
    if column.dtype.kind in "fiu":
        return False
    texts = {str(cell).strip() for cell in column.dropna().unique()}
    # True equals 1, so a column that mixes them may show only one of the two above.
    mixed = pd.api.types.infer_dtype(column.dropna()).startswith("mixed")
    return bool(texts := texts - {""}) and not mixed and texts <= _TRUTH_VALUES.keys()


def _without_percent(column: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """Return a column as `parse_numbers` takes it, and which of its cells were percentages."""
    # Whole numbers, such as market caps, have no decimal mark to look for, which takes long.
    if isinstance(column.dtype, pd.StringDtype) and column.str.fullmatch("[0-9]*").all():
        column = column.mask(column == "").astype("float64[pyarrow]")
    if column.dtype.kind in "bfiu":
        numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
        return pd.Series(numbers, column.index), np.zeros(len(column), dtype=bool)
    is_number = np.zeros(len(column), dtype=bool)
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object)
        is_number = np.array([isinstance(cell, Real | Decimal) for cell in column])
    texts = column.mask(is_number).astype(TEXT).fillna("").str.strip()
    bare = texts.str.replace(rf"([\d.,]){_PERCENT_SIGN}", r"\1\2", regex=True)
    percent = (bare != texts).to_numpy()
    if bare.isin(list(_TRUTH_VALUES)).any():
        bare = bare.replace(_TRUTH_VALUES)
    if is_number.any():
        bare = bare.astype(object)
        bare[is_number] = [float(cell) for cell in column[is_number]]
    return bare, percent


def _floats(cells: pd.DataFrame) -> np.ndarray:
    if cells.shape[1] == 1 and cells.dtypes.iloc[0] == np.float64:
        return cells.to_numpy()  # Asking for NaN as the missing value would copy it.
    return cells.to_numpy(dtype=np.float64, na_value=np.nan)


def _split_off_numbers(column: pd.Series) -> tuple[np.ndarray | float, pd.Series]:
    """Part a spreadsheet column's true numbers, which have no decimal mark, from its text."""
    if column.dtype != object:
        return np.nan, column.astype(TEXT)
    is_number = np.array([isinstance(cell, float) for cell in column], dtype=bool)
    numbers = np.where(is_number, column, np.nan).astype(np.float64)
    return numbers, column.mask(is_number).astype(TEXT)


def _parse_texts(
    texts: pd.Series, conventions: Conventions, describe: Callable[[int], str], noun: str
) -> tuple[np.ndarray, np.ndarray]:
    texts = texts.fillna("").str.strip()
    missing = texts.str.fullmatch(MISSING).to_numpy()
    dressed = ~missing & texts.str.contains(r"[^0-9.,]").to_numpy()
    if dressed.any():
        texts = texts.mask(dressed, _undress(texts[dressed]))
    fits = {mark: texts.str.fullmatch(form).to_numpy() for mark, form in _WITH_MARK.items()}
    mark = _decimal_mark(texts, fits, conventions, describe, noun)
    digits = texts.where(fits[mark]).str.replace(f"[{_OTHER_MARK[mark]} ']", "", regex=True)
    values = digits.str.replace(",", ".").astype("float64[pyarrow]")
    return values.to_numpy(dtype=np.float64, na_value=np.nan), ~fits[mark] & ~missing


def _undress(texts: pd.Series) -> pd.Series:
    """Remove currency signs, and write a negative number with a leading minus."""
    return (
        texts.str.normalize("NFKC")
        .str.replace("−", "-")
        .str.replace("’", "'")
        .str.replace(r"^\((.*)\)$", r"-\1", regex=True)
        .str.replace(r"^(.*\d)-$", r"-\1", regex=True)
        .str.replace(rf"^'?(-?){_CURRENCY}? *", r"\1", regex=True)
        .str.replace(rf" *{_CURRENCY}$", "", regex=True)
    )


def _decimal_mark(
    texts: pd.Series,
    fits: dict[str, np.ndarray],
    conventions: Conventions,
    describe: Callable[[int], str],
    noun: str,
) -> str:
    proofs = {mark: fits[mark] & ~fits[other] for mark, other in _OTHER_MARK.items()}
    mark = conventions.decimal or max(proofs, key=lambda mark: proofs[mark].sum())
    if (against := proofs[_OTHER_MARK[mark]]).any():
        other = f"{option('decimal')} is" if conventions.decimal else f"other {noun} have"
        raise InputError(
            f"{describe(int(against.argmax()))} has the decimal mark '{_OTHER_MARK[mark]}', "
            f"but {other} '{mark}'. Use one throughout."
        )
    if conventions.decimal or proofs[mark].any():
        conventions.decimals_seen.add(mark)
        return mark
    # Every mark is followed by three digits. Points are decimals, unless 998 stands beside 1.002.
    doubtful = fits["."] & texts.str.contains(",", regex=False).to_numpy()
    if not doubtful.any() and texts.str.fullmatch(r"\d{3}").any():
        doubtful = fits["."] & texts.str.fullmatch(r"\d\.\d{3}").to_numpy()
    if not doubtful.any():
        return "."
    if len(conventions.decimals_seen) == 1:
        return next(iter(conventions.decimals_seen))
    raise AmbiguityError(
        f"{describe(int(doubtful.argmax()))} could have decimals or grouped thousands. "
        f"Name the decimal mark: pass {option('decimal', '.')} or {option('decimal', ',')}"
    )
