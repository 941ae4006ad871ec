"""The errors and warnings that fairfolio raises."""

import datetime


class FairfolioError(Exception):
    """A failure whose message is written for the user. The command line exits with 1.

    Parameters
    ----------
    *args : object
        The message.
    date : datetime.date, optional
        The decision date of the failure.

    Attributes
    ----------
    date : datetime.date or None
        The decision date on which the failure happened, if it belongs to one.
    """

    def __init__(self, *args: object, date: datetime.date | None = None) -> None:
        super().__init__(*args)
        self.date = date


class InputError(FairfolioError, ValueError):
    """Bad input; the message says where it is and what to change. The command line exits with 2.

    Parameters
    ----------
    *args : object
        The message.
    date : datetime.date, optional
        The decision date of the failure.
    """


class FairfolioWarning(UserWarning):
    """A result that stands, but may not mean what the user expects."""
