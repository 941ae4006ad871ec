"""Spacing out questions, since Yahoo shuts out a client that asks in bursts."""

from time import monotonic, sleep

SECONDS_BETWEEN_QUESTIONS = 0.25


class Pace:
    """Keeps the starts of two questions some time apart."""

    def __init__(self) -> None:
        self._next = monotonic()

    def wait(self) -> None:
        if (rest := self._next - monotonic()) > 0:
            sleep(rest)
        self._next = monotonic() + SECONDS_BETWEEN_QUESTIONS
