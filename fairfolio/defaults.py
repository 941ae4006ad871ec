"""Defaults that the Python API, the strategy files and the flags share."""

MU = 1.0
BETA = 0.05

WINDOW = 157
STEP = 5

METHODS = ("fst-c-group", "fst-c-node", "st", "corr")
THRESHOLD = "walk-forward"
WARM_UP = 26
LAG = 1
COST_BPS = 5.0
CASH_RATE = 0.0
RISK_ON = "equal"
RISK_OFF = "cash"

# The settings that mean nothing to a command that only estimates graphs.
TRADING_KEYS = (
    *("phases", "signal", "threshold", "lag", "cost_bps", "cash_rate", "risk_on", "risk_off"),
    *("assets", "benchmark", "borrow_bps", "delisting_return"),
    *("known_after", "rate_unit", "asset_values", "warm_up"),
)

SIGNIFICANCE = 0.05
# A warm-up is named once it covers more than this share of a run.
LONG_WARM_UP = 0.25

MAX_STOCKS_PER_GRAPH = 5000
MAX_GROUPS = 250
