"""The three ways in which a question to Yahoo can fail."""


class NoData(Exception):
    """Yahoo works, and says that it has nothing. Only this may be cached."""


class TickerFailure(Exception):
    """Yahoo works, but gave no usable answer for this ticker."""


class Outage(Exception):
    """Yahoo cannot be reached, or answers for no ticker."""


NO_PRICES = "no prices on these dates"
