"""The simulated market that ships with fairfolio."""

import pandas as pd

from fairfolio.data.market import Market
from fairfolio.paths import bundled


def sample_market() -> Market:
    """Return the embedded sample: 40 made-up stocks in four sectors, from 2018 to 2022.

    One stock lists late and one delists. The prices are those of
    ``simulate_market(seed=0, days=1304, late_listings=1, delistings=1)`` to three decimals,
    stored so that they do not change with NumPy's random streams.
    """
    folder = bundled("data") / "sample"
    return Market(
        pd.read_csv(folder / "prices.csv.gz", index_col=0, parse_dates=True),
        pd.read_csv(folder / "sectors.csv", index_col=0)["sector"],
        simulated=True,
        source="simulated sample market",
        sector_scheme="GICS",
    )
