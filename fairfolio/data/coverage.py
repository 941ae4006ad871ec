"""How much of its index a market holds, and so how far a result leans towards survivors."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, cast

import numpy as np
import pandas as pd

from fairfolio.data.market import Market
from fairfolio.data.sectors import sector_key
from fairfolio.data.sp500 import sp500_first_date, sp500_list_date, sp500_membership, sp500_renames
from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import calendar_day, checked_membership
from fairfolio.phrases import counted, option

Basis = Literal[
    "membership",
    "membership-part",
    "sp500",
    "sp500-part",
    "sp500-not-applied",
    "sp500-not-applied-part",
    "prices",
    "prices-part",
    "simulated",
    "industries",
]

# Prices with no membership are compared with the S&P 500 once this share of them were ever in it.
_MOSTLY = 0.75
_ONE_DAY = pd.Timedelta(days=1)
_PART = "-part"
_MEMBERS = {
    "membership": "members",
    "sp500": "S&P 500 members",
    "sp500-not-applied": "S&P 500 members",
    "prices": "stocks",
}


@dataclass(frozen=True)
class Coverage:
    """What a market holds of the stocks that could have been bought in a period.

    Attributes
    ----------
    basis
        What counts as a member. ``"membership"``: the market's own table. ``"sp500"``: the
        built-in history. ``"sp500-not-applied"``: that history, for comparison only.
        ``"prices"`` and ``"simulated"``: any stock with a price. The ending ``"-part"``, as in
        ``"sp500-part"``, means that the stocks that the user left out are not counted.
        ``"industries"``: French's portfolios, which have no members.
    start, end
        The period, in ISO form.
    members, with_prices, covered
        The stocks that were members at some time in the period; those of them with a price
        while a member; and those of these with a sector, which alone can be traded.
    leavers, leavers_covered
        The members that have left since, and how many of them are covered.
    member_day_share
        The share of all members' trading days that is covered, or None with no such day.
    outsiders
        Stocks that could be traded on a day when they were not members.
    without_prices, without_sector
        The members that are not covered, by cause.
    sector_scheme
        Where the sectors come from.
    list_dates
        The first and last date of the built-in history, where it is the basis.
    non_members
        The stocks with a sector that the market holds beyond those covered.
    """

    basis: Basis
    start: str
    end: str
    members: int
    with_prices: int
    covered: int
    leavers: int
    leavers_covered: int
    member_day_share: float | None
    outsiders: int
    without_prices: tuple[str, ...]
    without_sector: tuple[str, ...]
    sector_scheme: str
    list_dates: tuple[str, str] | None
    non_members: int = 0

    @property
    def sentence(self) -> str:
        """The coverage in words, for a table's foot or a report."""
        if self.basis == "simulated":
            return f"The market is simulated: {self.covered} stocks, and no index to cover."
        if self.basis == "industries":
            return f"The {self.covered} industries are free of survivor bias."
        scheme = f"Sectors: {self.sector_scheme}." if self.sector_scheme else ""
        left_out = "Other sectors and excluded tickers are not counted." if self._is_part else ""
        limits = (self._lean(), self._not_applied(), self._outside_list())
        return " ".join(part for part in (self._counts(), left_out, *limits, scheme) if part)

    @property
    def _is_part(self) -> bool:
        return self.basis.endswith(_PART)

    @property
    def _whole_basis(self) -> str:
        return self.basis.removesuffix(_PART)

    def _counts(self) -> str:
        period = f"from {self.start} to {self.end}"
        members = f"{self.members} {_MEMBERS[self._whole_basis]}"
        if self._is_part:
            members += " in the chosen sectors or of unknown sector"
        if self._whole_basis == "prices" and not self.sector_scheme:
            return f"The prices cover {counted(self.covered, 'stock')} {period}."
        if self._whole_basis == "prices":
            return f"{self.covered} of the {members} with prices {period} had a sector."
        if self.member_day_share is None:
            return f"No member is known on any trading day {period}."
        # Rounded down, so that a gap never reads as 100%.
        percent = int(100 * self.member_day_share)
        counts = f"Prices cover {self.with_prices} of the {members} {period}"
        if lacking := self.with_prices - self.covered:
            counts += f", {lacking} of them with no sector"
        counts += f" ({percent}% of member-days)."
        if self.non_members:
            stocks = self.covered + self.non_members
            counts += f" Of the {stocks} stocks, {self.non_members} had no price as a member then."
        return counts

    def _lean(self) -> str:
        if self._whole_basis == "prices":
            return "No membership was given, so any lean towards survivors is unmeasured."
        if self._whole_basis == "membership" and self.members and not self.leavers:
            return "None of them has left since, so any lean towards survivors is unmeasured."
        stayers, stayers_covered = self.members - self.leavers, self.covered - self.leavers_covered
        if self.leavers_covered * stayers >= stayers_covered * self.leavers:
            return ""
        return (
            f"The result leans towards survivors: it has {stayers_covered} of the {stayers} "
            f"that are still members, but {self.leavers_covered} of the {self.leavers} that left."
        )

    def _not_applied(self) -> str:
        if self._whole_basis != "sp500-not-applied":
            return ""
        return (
            f"Membership was not applied: {self.outsiders} of the stocks could be held while "
            f"outside the index ({option('membership', 'sp500')} applies it)."
        )

    def _outside_list(self) -> str:
        if self.list_dates is None:
            return ""
        first, last = self.list_dates
        early = f"The S&P 500 list begins on {first}: no member is known before then."
        late = f"The S&P 500 list ends on {last}: later changes to the index are not in it."
        return " ".join([early] * (self.start < first) + [late] * (self.end > last))


def coverage(
    market: Market, start: date | str | None = None, end: date | str | None = None
) -> Coverage:
    """Count the members from ``start`` to ``end`` (inclusive) that ``market`` can trade.

    After :meth:`Market.select`, members in other sectors and excluded tickers are not counted.
    A member of unknown sector still is, since it may belong to a chosen sector.
    """
    first = market.prices.index[0] if start is None else calendar_day(start)
    last = market.prices.index[-1] if end is None else calendar_day(end)
    prices = market.prices.loc[first:last]
    priced = prices.notna()
    if (selection := market._selection) is not None:
        dropped = selection.priced_without_sector.reindex(prices.index, fill_value=False)
        priced = pd.concat([priced, dropped], axis=1)
    basis, table = _basis(market, first, last)
    if table is None:
        in_index = priced.loc[:, priced.any()]
    else:
        in_index = _in_index(_stays_within(table, first, last), prices.index)
    candidates = _all_tickers(market) if table is None else in_index.columns
    left_out = _left_out(market, candidates, follow_renames=basis.startswith("sp500"))
    in_index = in_index.drop(columns=left_out, errors="ignore")

    members = in_index.columns
    leavers = members[:0] if table is None else members.difference(_latest_members(table))
    priced_days = (priced.reindex(columns=members, fill_value=False) & in_index).sum()
    with_prices = members[priced_days.to_numpy() > 0]
    covered = with_prices.intersection(market.sectors.index)
    member_days = int(in_index.to_numpy().sum())

    outsiders = 0
    if basis == "sp500-not-applied":
        outside = priced & ~in_index.reindex(columns=priced.columns, fill_value=False)
        outsiders = int(outside[market.sectors.index].loc[sp500_first_date() :].any().sum())
    if left_out and basis != "simulated":
        basis = cast(Basis, basis.removesuffix(_PART) + _PART)
    list_dates = (_iso(sp500_first_date()), _iso(sp500_list_date()))
    return Coverage(
        basis=basis,
        start=_iso(first),
        end=_iso(last),
        members=len(members),
        with_prices=len(with_prices),
        covered=len(covered),
        leavers=len(leavers),
        leavers_covered=len(leavers.intersection(covered)),
        member_day_share=int(priced_days[covered].sum()) / member_days if member_days else None,
        outsiders=outsiders,
        without_prices=tuple(sorted(members.difference(with_prices))),
        without_sector=tuple(sorted(with_prices.difference(covered))),
        sector_scheme=market.sector_scheme,
        list_dates=list_dates if basis.startswith("sp500") else None,
        non_members=len(market.sectors) - len(covered),
    )


def _all_tickers(market: Market) -> pd.Index:
    """Return the stocks with prices, those that a selection has dropped included."""
    tickers = market.prices.columns
    return tickers if market._selection is None else tickers.union(market._selection.tickers)


def _left_out(market: Market, tickers: pd.Index, follow_renames: bool) -> list[str]:
    """Return those of ``tickers`` that were excluded, or are known to be in a sector left out."""
    if market._selection is None:
        return []
    names, chosen = set(market._excluded), market._selection.sector_keys
    if chosen:
        others = market._other_sectors.items()
        names |= {ticker for ticker, sector in others if sector_key(sector) not in chosen}
    newest = sp500_renames() if follow_renames else {}
    names = {newest.get(name, name) for name in names}
    dropped = {
        ticker: canonical_ticker(ticker) for ticker in tickers.difference(market.prices.columns)
    }
    return [ticker for ticker, name in dropped.items() if newest.get(name, name) in names]


def _basis(
    market: Market, first: pd.Timestamp, last: pd.Timestamp
) -> tuple[Basis, pd.DataFrame | None]:
    if market.simulated:
        return "simulated", None
    tickers = _all_tickers(market)
    built_in = checked_membership(sp500_membership(map(canonical_ticker, tickers)), tickers)
    if market.membership is None:
        mostly_sp500 = tickers.isin(built_in.ticker).mean() >= _MOSTLY
        return ("sp500-not-applied", built_in) if mostly_sp500 else ("prices", None)

    # A market does not record where its membership came from, so its rows are compared.
    table = market.membership
    if table.empty or not _stay_keys(table) <= _stay_keys(built_in):
        return "membership", table
    whole = len(_stays_within(table, first, last)) >= len(_stays_within(built_in, first, last))
    return ("sp500" if whole else "sp500-part"), table


def _stay_keys(table: pd.DataFrame) -> set[tuple[str, pd.Timestamp, pd.Timestamp]]:
    """Return the table's rows in a form that does not depend on how tickers are spelled."""
    newest = sp500_renames()
    tickers = [newest.get(name, name) for name in map(canonical_ticker, table.ticker)]
    return set(zip(tickers, table.start, table.end, strict=True))


def _latest_members(table: pd.DataFrame) -> pd.Series:
    """Return the members at the table's end. Some tables close every stay on their last date."""
    still_in = table.end.isna()
    return table.ticker[still_in if still_in.any() else table.end == table.end.max()]


def _stays_within(table: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    """Return the stays that touch the period, with their open ends closed at its edges."""
    closed = table.assign(start=table.start.fillna(first), end=table.end.fillna(last + _ONE_DAY))
    return closed[(closed.start <= last) & (closed.end > first)]


def _in_index(stays: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Return a table of days by tickers that is True while the stock is a member."""
    columns, tickers = pd.factorize(stays.ticker)
    calendar = days.to_numpy()
    joins, leaves = (calendar.searchsorted(stays[edge].to_numpy()) for edge in ("start", "end"))
    inside = np.zeros((len(days), len(tickers)), dtype=bool, order="F")
    for column, join, leave in zip(columns, joins, leaves, strict=True):
        inside[join:leave, column] = True
    return pd.DataFrame(inside, index=days, columns=tickers)


def _iso(day: pd.Timestamp) -> str:
    return day.date().isoformat()
