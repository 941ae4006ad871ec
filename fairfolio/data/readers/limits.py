"""How much input is too much. 5,000 stocks over 40 years are 50 million prices."""

from collections.abc import Callable

from fairfolio.errors import InputError

MAX_BYTES = 16 * 2**30
MAX_PRICES = 250_000_000
MAX_BAD_CELLS = 100_000
# A spreadsheet is read as one rectangle, so the empty cells in it cost as much as the others.
MAX_EMPTY_CELLS = 10_000_000
# Prices compress by 3 to 10 times, so a far higher ratio shows early that a file is not prices.
MAX_EXPANSION = 200
EXPANSION_ALLOWED_UP_TO = 64 * 2**20


def check_bytes(name: str, expanded: int, stored: int | None = None) -> None:
    """Refuse ``expanded`` bytes, which took ``stored`` bytes on disk, if they pass a limit."""
    if expanded > MAX_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MAX_BYTES / 2**30:g} GiB, uncompressed. "
            "Keep fewer stocks, dates or columns."
        )
    if stored is not None and expanded > max(EXPANSION_ALLOWED_UP_TO, MAX_EXPANSION * stored):
        raise InputError(
            f"{name} expands to more than the limit of {MAX_EXPANSION} times its size. "
            "If it does hold prices, unpack it and pass the result."
        )


def check_cells(name: str, cells: int) -> None:
    """Refuse a table of more than ``MAX_PRICES`` cells."""
    if cells > MAX_PRICES:
        raise InputError(
            f"{name} has at least {cells:,} cells (dates times stocks), and the limit is "
            f"{MAX_PRICES:,}. Keep fewer stocks or dates."
        )


def check_bad_cells(count: int, first: Callable[[], str]) -> None:
    """Refuse a source with too many bad cells to list, with the message of the first."""
    if count > MAX_BAD_CELLS:
        raise InputError(f"{first()} There are more than {MAX_BAD_CELLS:,} bad cells.")
