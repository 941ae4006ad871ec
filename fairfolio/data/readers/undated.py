"""Rows with no date, among rows that have one."""

import re

import numpy as np
import pandas as pd

from fairfolio.data.readers.conventions import Locate
from fairfolio.data.readers.sheets import cell_text, is_missing, is_summary
from fairfolio.errors import InputError
from fairfolio.phrases import quoted

# Some exports put today's unfinished price first, under a time of day.
_LIVE_QUOTE = re.compile(r"\d\d?:\d\d[\w: ]*")


def undated_notes(
    cells: pd.DataFrame,
    labels: pd.DataFrame,
    dated: np.ndarray,
    heading: str,
    place: Locate,
    noun: str,
) -> list[str]:
    """Let titles, totals and footers pass, and refuse numbers whose date is unreadable.

    The first column of ``labels`` holds the dates, under ``heading``. ``noun`` is what an error
    calls the ``cells``.
    """
    notes, last_dated = [], np.flatnonzero(dated).max(initial=-1)
    filled = (cells.notna() & (cells != "")).any(axis=1).to_numpy()
    for row in np.flatnonzero(~dated & filled).tolist():
        label = cell_text(labels.iat[row, 0])
        repeated_header = label and label == heading
        if repeated_header or not any(map(_is_numeric, map(cell_text, cells.iloc[row]))):
            continue
        words = not any(map(str.isdigit, label))
        total = words and any(is_summary(cell_text(cell)) for cell in labels.iloc[row])
        footer = words and not is_missing(label) and row > last_dated
        if total or footer or _LIVE_QUOTE.fullmatch(label):
            notes.append(f"{place(row)}: left out, as it has no date.")
            continue
        fault = f"{noun} have no date" if is_missing(label) else f"{quoted(label)} is not a date"
        raise InputError(f"{place(row)}: {fault}. Write one such as 2020-03-09, or delete the row.")
    return notes


def _is_numeric(text: str) -> bool:
    return sum(map(str.isdigit, text)) > sum(map(str.isalpha, text)) / 2
