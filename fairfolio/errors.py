"""The errors and warnings that fairfolio raises."""


class FairfolioError(Exception):
    """A failure whose message is written for the user. The command line exits with 1."""


class InputError(FairfolioError, ValueError):
    """Bad input; the message says where it is and what to change. The command line exits with 2."""


class FairfolioWarning(UserWarning):
    """A result that stands, but may not mean what the user expects."""
