"""Making sure that Ctrl-C stops the work.

Python raises KeyboardInterrupt in whichever function happens to be running. If that is a callback
from C (numba and threadpoolctl have several), a ``__del__`` method or a weak reference's callback
(every import runs one), Python prints the exception and carries on. Libraries may also catch it or
turn it into another error. So the interrupt is remembered, and repeated until the work stops.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_SECONDS_BETWEEN_REPEATS = 0.05


class _Handler:
    """The handler of SIGINT within one :func:`stop_on_interrupt` block."""

    def __init__(self) -> None:
        self.interrupted = False
        self.postponed = False
        self._repeated = False
        self._closed = False
        self._lock = threading.Lock()
        self._thread = threading.get_ident()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        repeated, self._repeated = self._repeated, False
        if not self.interrupted:
            self.interrupted = True
            # Starting a threading.Thread takes locks that the interrupted code may hold.
            _thread.start_new_thread(self._repeat, ())
        # Raising while a block is entered or left could skip its end, and leave the repeats on.
        if frame is not None and frame.f_globals.get("__name__") in (__name__, "contextlib"):
            return
        # A repeat leaves the clean-up alone. A second Ctrl-C from the user cuts it short.
        if not (self.postponed or (repeated and _is_cleaning_up())):
            raise KeyboardInterrupt

    def close(self) -> None:
        with self._lock:
            self._closed = True

    def _repeat(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_REPEATS)
            with self._lock:
                if self._closed:
                    return
                self._repeated = True
                if sys.platform == "win32":
                    _thread.interrupt_main()
                else:
                    # A real signal also ends a wait.
                    signal.pthread_kill(self._thread, signal.SIGINT)


@contextmanager
def stop_on_interrupt() -> Iterator[None]:
    """End the block with KeyboardInterrupt soon after Ctrl-C, even if that is swallowed in it.

    Blocks may nest. A program that has its own handler of SIGINT keeps it.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        try:
            yield
        finally:
            raise_if_interrupted()
        return

    handler, report = _Handler(), sys.unraisablehook

    def report_other_errors(unraisable: Any) -> None:
        if not handler.interrupted:
            report(unraisable)

    try:
        sys.unraisablehook = report_other_errors
        signal.signal(signal.SIGINT, handler)
        yield
    finally:
        handler.postponed = True
        handler.close()
        sys.unraisablehook = report
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if handler.interrupted and not isinstance(sys.exception(), KeyboardInterrupt):
            raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Postpone Ctrl-C until the end of a short block that must not be left half done."""
    with stop_on_interrupt():
        handler = _current_handler()
        if handler is None:
            yield
            return
        before, handler.postponed = handler.postponed, True
        try:
            yield
        finally:
            handler.postponed = before


def raise_if_interrupted() -> None:
    """Raise KeyboardInterrupt if Ctrl-C was pressed, unless one is already on its way."""
    handler = _current_handler()
    if handler is None or not handler.interrupted or handler.postponed:
        return
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise KeyboardInterrupt


def _current_handler() -> _Handler | None:
    handler = signal.getsignal(signal.SIGINT)
    return handler if isinstance(handler, _Handler) and _in_main_thread() else None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _is_cleaning_up() -> bool:
    """Return whether the running code is handling an interrupt, or closing a generator."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt | GeneratorExit):
        error = error.__context__
    return error is not None
