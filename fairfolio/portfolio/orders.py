"""The whole-share orders that take an account to its target weights."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from fairfolio.data.readers.holdings import Holdings
from fairfolio.data.readers.weights import is_cash
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import listed, option
from fairfolio.portfolio.costs import value_traded

COLUMNS = ("ticker", "shares", "price", "value", "weight_before", "weight_after")

# A broker's price may be some days newer than the close, but not by this factor.
_OTHER_SCALE = 1.4
# Lean writes prices in ten-thousandths, so that a share of 5 dollars reads as this.
_SCALED_PRICE = 50_000
_FAR_FROM_TARGET = 0.05


@dataclass(frozen=True, eq=False)
class Quotes:
    """The prices at one close.

    Attributes
    ----------
    prices : mapping of ticker to float
        Only the tickers that have a price on that very day.
    compounded : tuple of str
        The tickers whose prices were compounded from returns, and so are no prices of a share.
    restated : bool
        Whether the source goes on after that day, so that later events may have adjusted them.
    """

    prices: Mapping[str, float]
    compounded: tuple[str, ...] = ()
    restated: bool = False


@dataclass(frozen=True, eq=False)
class Orders:
    """A ``table`` with the `COLUMNS`, sales first, and the account before and after it.

    Without prices of shares, the table has only the target weights, and the amounts are NaN.
    """

    table: pd.DataFrame
    account_value: float = math.nan
    costs: float = math.nan
    cash_after: float = math.nan
    warnings: tuple[str, ...] = ()


def plan_orders(
    target: Mapping[str, float], holdings: Holdings, cash: float, quotes: Quotes, cost_bps: float
) -> Orders:
    """Return the orders that come near the ``target`` and leave the cash at zero or more."""
    if isinstance(cash, bool) or not isinstance(cash, Real) or not math.isfinite(cash):
        raise InputError(f"cash is {cash!r}, but it should be an amount, such as 25000.")
    notes = list(holdings.notes)
    held = _held(holdings, quotes, notes)
    if compounded := sorted({*target, *held}.intersection(quotes.compounded)):
        notes.append(
            f"The prices of {listed(compounded)} were compounded from returns, so they are no "
            "quotes. There are target weights, but no shares. For orders, give closing prices."
        )
        return Orders(_weights_alone(target), warnings=tuple(notes))
    target = _affordable(target, quotes, notes)
    tickers = pd.Index(sorted({*target, *held}), dtype="str")
    prices, before, weights = (
        np.array([each.get(ticker, 0.0) for ticker in tickers], dtype=float)
        for each in (quotes.prices, held, target)
    )
    if (value := float(cash) + float(before @ prices)) <= 0:
        raise InputError(
            f"The account is worth {value:,.2f}, so there is nothing to invest. Give its cash "
            f"with {option('cash')}."
        )
    if (value * np.abs(weights) / prices).max(initial=0) > 2**53:
        raise InputError(f"The account is worth {value:.3g}, which is too much to count in shares.")
    cost = cost_bps / 10_000
    shares = _whole_shares(before, weights, prices, float(cash), cost)
    amounts, after = shares * prices, before + shares
    costs = cost * float(np.abs(amounts).sum())
    reached = after * prices / (value - costs)
    columns = (tickers, shares.astype(np.int64), prices, amounts, before * prices / value, reached)
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
    notes += _price_notes(dict(zip(tickers, prices, strict=True)), holdings, quotes)
    notes += _rounding_notes(tickers, after, weights, reached)
    table = table.iloc[np.lexsort((-np.abs(amounts), shares > 0))]
    table = table[table["shares"] != 0].reset_index(drop=True)
    return Orders(table, value, costs, float(cash - amounts.sum()) - costs, tuple(notes))


def _whole_shares(
    before: np.ndarray, weights: np.ndarray, prices: np.ndarray, cash: float, cost: float
) -> np.ndarray:
    """Round each order, and then give up shares where they overshoot most until the cash lasts."""
    value = cash + before @ prices
    traded = value_traded((before * prices / value)[None], weights[None], cost)[0]
    exact = weights * value * (1 - cost * traded) / prices - before
    # A fraction of a share cannot be sold, and selling a whole one for it would open a short.
    least = np.where(weights < 0, -np.inf, -np.floor(before))
    shares = np.where(weights == 0, -np.trunc(before), np.maximum(np.rint(exact), least))
    while shares @ prices + cost * (np.abs(shares) @ prices) > cash and (shares > least).any():
        shares[np.argmax(np.where(shares > least, (shares - exact) * prices, -np.inf))] -= 1
    return shares


def _held(holdings: Holdings, quotes: Quotes, notes: list[str]) -> dict[str, float]:
    """Return the shares under the tickers of the prices."""
    spelled = {canonical_ticker(ticker): ticker for ticker in quotes.prices}
    held: dict[str, float] = {}
    unpriced = []
    for written, shares in holdings.shares.items():
        ticker = spelled.get(canonical_ticker(written))
        if is_cash(written) and not (ticker and written.isupper()):
            notes.append(f"Left out the row {written!r}. Only {option('cash')} counts as cash.")
        elif ticker is None:
            unpriced.append(written)
        else:
            held[ticker] = held.get(ticker, 0.0) + shares
    if unpriced:
        raise InputError(
            f"The account holds {listed(unpriced, 12)}, with no price at the latest close. Add "
            f"prices with {option('assets')}, or take what is not to be traded out of the holdings."
        )
    return held


def _affordable(target: Mapping[str, float], quotes: Quotes, notes: list[str]) -> dict[str, float]:
    """Return the target without what has no price, and without borrowed cash."""
    if unpriced := [ticker for ticker in target if ticker not in quotes.prices]:
        notes.append(
            f"There is no price at the latest close for {listed(unpriced)}, so that part of the "
            "target stays in cash."
        )
    weights = {ticker: weight for ticker, weight in target.items() if ticker in quotes.prices}
    if (total := sum(weights.values())) > 1 + 1e-9:
        notes.append(
            f"The target invests {total:.1%} of the account. Orders never borrow cash, so they "
            "scale it down to 100%."
        )
    return {ticker: weight / max(total, 1.0) for ticker, weight in weights.items()}


def _weights_alone(target: Mapping[str, float]) -> pd.DataFrame:
    table = pd.DataFrame({"ticker": list(target), "weight_after": list(target.values())})
    return table.reindex(columns=list(COLUMNS))


def _price_notes(prices: Mapping[str, float], holdings: Holdings, quotes: Quotes) -> list[str]:
    """Say where the prices may not be those at which a share trades."""
    own = {canonical_ticker(ticker): price for ticker, price in holdings.prices.items()}
    differing = [
        f"{ticker} ({price:,.2f} against {other:,.2f})"
        for ticker, price in prices.items()
        if (other := own.get(canonical_ticker(ticker)))
        and max(price / other, other / price) > _OTHER_SCALE
    ]
    found, values = [], np.array(list(prices.values()))
    if differing:
        found.append(
            f"The latest close is far from the price in the holdings for {listed(differing, 3)}. "
            "After a split, or in another unit, the numbers of shares are wrong."
        )
    elif len(values) and not own and np.median(values) >= _SCALED_PRICE and not (values % 1).any():
        found.append(
            "The prices are large whole numbers. If they are scaled, as Lean's are by 10,000, the "
            "numbers of shares are wrong."
        )
    if quotes.restated:
        found.append(
            "The prices go on after this close. If they are adjusted for later splits and "
            "dividends, they are not the quotes of that day."
        )
    return found


def _rounding_notes(
    tickers: pd.Index, after: np.ndarray, weights: np.ndarray, reached: np.ndarray
) -> list[str]:
    found = []
    if len(left := tickers[(weights == 0) & (after != 0)]):
        found.append(f"Orders are whole, so a fraction of a share is left of {listed(left)}.")
    if len(short := tickers[(weights < 0) & (after < 0)]):
        found.append(f"The account ends short of {listed(short)}. The proceeds count as cash.")
    if (gap := float(np.abs(reached - weights).sum())) > _FAR_FROM_TARGET:
        found.append(
            f"The account is small for whole shares: its weights miss the target by {gap:.0%} "
            "in all."
        )
    return found
