"""Telling a result that is too good to be true, which usually comes from a look-ahead."""

import math

from fairfolio.portfolio import Portfolio
from fairfolio.portfolio.metrics import sharpe_ratio, simple_returns

# Staying invested has a Sharpe ratio of about 0.5, and the best funds keep up about 2.
IMPLAUSIBLE_RATIO = 2.5

_LEAST_GAP = 1.5
# In standard errors, so that a few lucky months raise no alarm.
_LEAST_SCORE = 3.0


def is_too_good(portfolio: Portfolio, reference: Portfolio) -> bool:
    """Tell whether a portfolio's Sharpe ratio, or that of its lead over another, is implausible."""
    periods, sharpe = portfolio.context.periods_per_year, portfolio.metrics.sharpe
    root_years = math.sqrt((len(portfolio.values) - 1) / periods)
    gap = sharpe - reference.metrics.sharpe
    if sharpe > IMPLAUSIBLE_RATIO and gap > max(_LEAST_GAP, _LEAST_SCORE / root_years):
        return True
    lead = sharpe_ratio(
        simple_returns(portfolio.values) - simple_returns(reference.values), periods
    )
    return sharpe > 0 and lead > max(IMPLAUSIBLE_RATIO, (_LEAST_SCORE + 1) / root_years)
