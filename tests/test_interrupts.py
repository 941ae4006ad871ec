import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress

import pytest

from fairfolio.cli import main
from fairfolio.runtime.interrupts import stop_on_interrupt, uninterrupted
from fairfolio.runtime.workers import run_tasks
from tests.conftest import ROOT


@pytest.fixture(autouse=True)
def _python_handles_ctrl_c():
    """A test run in the background inherits an ignored SIGINT."""
    before, hook = signal.signal(signal.SIGINT, signal.default_int_handler), sys.unraisablehook
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert sys.unraisablehook is hook


def press(*_):
    signal.raise_signal(signal.SIGINT)


def in_a_callback_from_c():
    ctypes.CFUNCTYPE(None)(press)()


def in_a_destructor():
    type("Doomed", (), {"__del__": press})()


def in_a_weak_reference():
    weakref.finalize(set(), press)


def caught():
    with suppress(BaseException):
        press()


def turned_into_another_error():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


LOSSES = [
    in_a_callback_from_c,
    in_a_destructor,
    in_a_weak_reference,
    caught,
    turned_into_another_error,
]


@pytest.mark.parametrize("lose", LOSSES)
def test_a_lost_interrupt_stops_a_long_task_and_the_tasks_after_it(lose):
    reached = []

    def task(number):
        reached.append(number)
        lose()
        time.sleep(30)
        reached.append("end")

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(task, [1, 2], jobs=1))
    assert reached == [1]


@pytest.mark.parametrize("lose", LOSSES)
def test_a_command_exits_with_130_and_says_nothing(lose, monkeypatch, capsys):
    monkeypatch.setattr("fairfolio.cli.reproduce._chosen", lambda *_: lose() or ())
    assert main(["reproduce", "--quiet"]) == 130
    assert capsys.readouterr() == ("", "")


def test_cleaning_up_and_an_uninterrupted_block_run_to_their_end():
    done = []

    def work():
        try:
            with uninterrupted():
                press()
                time.sleep(0.12)
                done.append("block")
            done.append("after")
        finally:
            time.sleep(0.12)
            done.append("clean-up")

    with pytest.raises(KeyboardInterrupt), stop_on_interrupt():
        work()
    time.sleep(0.12)  # No repeat comes once the block has ended.
    assert done == ["block", "clean-up"]


def test_another_thread_and_a_programs_own_handler_are_left_alone():
    seen = []
    thread = threading.Thread(target=lambda: seen.extend(run_tasks(abs, [-1], jobs=1)))
    thread.start()
    thread.join()
    signal.signal(signal.SIGINT, lambda *_: seen.append("own"))
    list(run_tasks(press, [1], jobs=1))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert seen == [(0, 1), "own"]


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("delay", ["0", "1"], ids=["idle machine", "busy machine"])
def test_ctrl_c_while_workers_start_ends_them_quietly(delay):
    script = """
import multiprocessing, os, signal, sys, time
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager
from fairfolio.runtime.workers import run_tasks

# On a busy machine, the pool is stopped before its thread has passed on every task.
wait, delay = Manager.wait_result_broken_or_wakeup, float(sys.argv[1])
Manager.wait_result_broken_or_wakeup = lambda self: time.sleep(delay) or wait(self)

class Tasks(list):
    def __getitem__(self, index):
        if index == 2:
            time.sleep(delay / 10)
            os.killpg(0, signal.SIGINT)
        return 60

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(run_tasks(time.sleep, Tasks(range(4)), jobs=2))
except KeyboardInterrupt:
    print(len(multiprocessing.active_children()))
"""
    options = {"capture_output": True, "text": True, "start_new_session": True, "timeout": 50}
    done = subprocess.run([sys.executable, "-c", script, delay], cwd=ROOT, **options)
    assert (done.stdout, done.stderr, done.returncode) == ("0\n", "", 0)
