"""Made-up markets with sector factors, calm spells and crashes, and the bundled sample."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from fairfolio.data.market import Market
from fairfolio.data.sectors import gics_sectors, sector_scheme
from fairfolio.data.validation import DateLike, calendar_day
from fairfolio.errors import InputError
from fairfolio.paths import bundled

_YEAR = 252
_FIRST_SECTORS = ("Energy", "Health Care", "Real Estate", "Information Technology")

# Mean lengths of spells, in days.
_CALM_DAYS, _CRASH_DAYS, _STRUCTURE_DAYS = 350, 30, 250
# Annual volatilities.
_MARKET_CALM, _MARKET_CRASH = 0.11, 0.50
_SECTOR_WEAK, _SECTOR_STRONG = 0.07, 0.20
_OWN_LOWEST, _OWN_HIGHEST = 0.14, 0.24
# Annual expected returns.
_RETURN_CALM, _RETURN_CRASH = 0.20, -1.40
# A window needs some days to see that the structure has changed.
_PLANTED_DELAY = 20


def simulate_market(
    *,
    seed: int = 0,
    days: int = 1260,
    stocks_per_sector: int = 10,
    sectors: int | Sequence[str] = 4,
    start: DateLike = "2018-01-02",
    drift: Literal["cycle", "none", "planted"] = "cycle",
    premium: float = 0.6,
    crashes: bool = True,
    late_listings: int = 0,
    delistings: int = 0,
) -> Market:
    """Simulate daily prices from a market factor, a factor a sector and each stock's own noise.

    Two hidden states switch at random and independently. The market is calm or crashing; in a
    crash its factor dominates the others. The sector factors are weak or strong.

    Parameters
    ----------
    seed : int
        The same seed gives the same shocks, whatever the ``drift``.
    days : int
        Weekdays of prices.
    stocks_per_sector : int
        How many stocks each sector has.
    sectors : int or sequence of str
        How many GICS sectors, or the sectors' names.
    start : date-like
        The first day.
    drift : {"cycle", "none", "planted"}
        The expected return. ``"cycle"``: positive when calm and negative in a crash.
        ``"none"``: every expected simple return is zero whatever the past, so there is nothing
        to find. ``"planted"``: ``+premium`` a year if the sector factors were strong 20 days
        earlier, and ``-premium`` if not.
    premium : float
        The size of the planted link.
    crashes : bool
        False keeps the market calm throughout.
    late_listings, delistings : int
        How many stocks have no prices at the start, and how many have none at the end.

    Returns
    -------
    Market
        Marked as simulated.

    Examples
    --------
    >>> simulate_market(days=100, sectors=2, stocks_per_sector=3).prices.shape
    (100, 6)
    """
    _require_count("seed", seed, 0)
    _require_count("days", days, 2)
    _require_count("stocks_per_sector", stocks_per_sector, 1)
    _require_count("late_listings", late_listings, 0)
    _require_count("delistings", delistings, 0)
    if drift not in ("cycle", "none", "planted"):
        raise InputError(f"drift must be 'cycle', 'none' or 'planted', not {drift!r}.")
    names = _sector_names(sectors)
    sector_of = np.repeat(np.arange(len(names)), stocks_per_sector)
    stocks = len(sector_of)
    if late_listings + delistings > stocks:
        raise InputError(f"late_listings and delistings add up to more than the {stocks} stocks.")

    rng = np.random.default_rng(seed)
    crashing = _spells(rng, days, _CALM_DAYS, _CRASH_DAYS, False) & crashes
    strong = _spells(
        rng, days + _PLANTED_DELAY, _STRUCTURE_DAYS, _STRUCTURE_DAYS, rng.random() < 0.5
    )
    expected = {
        "cycle": np.where(crashing, _RETURN_CRASH, _RETURN_CALM),
        "none": np.zeros(days),
        "planted": np.where(strong[:days], premium, -premium),
    }[drift]
    log_returns = _shocks(rng, crashing, strong[_PLANTED_DELAY:], sector_of)
    log_returns += expected[:, None] / _YEAR
    log_returns[0] = 0.0
    prices = rng.uniform(20, 200, stocks) * np.exp(log_returns.cumsum(axis=0))
    _cut_histories(rng, prices, late_listings, delistings)

    tickers = _tickers([names[sector] for sector in sector_of])
    dates = pd.bdate_range(calendar_day(start), periods=days)
    return Market(
        pd.DataFrame(prices, index=dates, columns=tickers).sort_index(axis="columns"),
        pd.Series(np.array(names)[sector_of], index=tickers),
        simulated=True,
        source=f"simulated market (seed {seed})",
        sector_scheme=sector_scheme(names),
    )


def _require_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def _sector_names(sectors: int | Sequence[str]) -> list[str]:
    if isinstance(sectors, int | np.integer):
        _require_count("sectors", sectors, 1)
        gics = list(dict.fromkeys([*_FIRST_SECTORS, *gics_sectors()]))
        return gics[:sectors] + [f"Sector {number + 1}" for number in range(len(gics), sectors)]
    if isinstance(sectors, str) or not 0 < len(sectors) == len(set(sectors)):
        raise InputError(f"sectors must be a count or a list of distinct names, not {sectors!r}.")
    return list(sectors)


def _spells(
    rng: np.random.Generator, days: int, mean_off: int, mean_on: int, state: bool
) -> np.ndarray:
    """Return a two-state Markov chain with the given mean spell lengths."""
    states = np.empty(days, dtype=bool)
    for day, draw in enumerate(rng.random(days)):
        state ^= bool(draw < 1 / (mean_on if state else mean_off))
        states[day] = state
    return states


def _shocks(
    rng: np.random.Generator, crashing: np.ndarray, strong: np.ndarray, sector_of: np.ndarray
) -> np.ndarray:
    """Return log-returns whose expected simple return is exactly zero in every state."""
    days, stocks = len(crashing), len(sector_of)
    market_loading, sector_loading = rng.uniform(0.7, 1.3, (2, stocks))
    market = np.outer(np.where(crashing, _MARKET_CRASH, _MARKET_CALM), market_loading)
    sector = np.outer(np.where(strong, _SECTOR_STRONG, _SECTOR_WEAK), sector_loading)
    own = rng.uniform(_OWN_LOWEST, _OWN_HIGHEST, stocks)
    shocks = (
        market * rng.standard_normal((days, 1))
        + sector * rng.standard_normal((days, sector_of.max() + 1))[:, sector_of]
        + own * rng.standard_normal((days, stocks))
    )
    return shocks / np.sqrt(_YEAR) - (market**2 + sector**2 + own**2) / (2 * _YEAR)


def _cut_histories(rng: np.random.Generator, prices: np.ndarray, late: int, gone: int) -> None:
    days, stocks = prices.shape
    chosen = rng.permutation(stocks)
    for stock in chosen[:late]:
        prices[: max(1, int(days * rng.uniform(0.2, 0.45))), stock] = np.nan
    for stock in chosen[late : late + gone]:
        prices[int(days * rng.uniform(0.55, 0.8)) :, stock] = np.nan


def _tickers(sectors: list[str]) -> list[str]:
    """Return names such as ENER01, which no one takes for a listed stock."""
    digits = max(2, len(str(len(sectors))))
    return [
        f"{''.join(filter(str.isalpha, sector)).upper()[:4]}{number:0{digits}}"
        for number, sector in enumerate(sectors, start=1)
    ]


def sample_market() -> Market:
    """Return the embedded sample: 40 made-up stocks in four sectors, from 2018 to 2022.

    One stock lists late and one delists. The prices are those of
    ``simulate_market(seed=0, days=1304, late_listings=1, delistings=1)`` to three decimals,
    stored so that they do not change with NumPy's random streams.

    Returns
    -------
    Market
        The prices and sectors, marked as simulated.

    Examples
    --------
    >>> sample_market().prices.shape
    (1304, 40)
    """
    folder = bundled("data") / "sample"
    return Market(
        pd.read_csv(folder / "prices.csv.gz", index_col=0, parse_dates=True),
        pd.read_csv(folder / "sectors.csv", index_col=0)["sector"],
        simulated=True,
        source="simulated sample market",
        sector_scheme="GICS",
    )
