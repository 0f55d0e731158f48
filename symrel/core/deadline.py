"""A time limit on pure-Python work that holds in any thread, with no signal and no child process."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The work given to `within` did not finish."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """Run `work`, and raise OutOfTime if it takes longer than `seconds`. Calls may nest.

    A watcher thread raises an exception inside the calling thread. That cannot break into one long call
    to compiled code, so callers bound the size of their integers and polynomials themselves.
    """
    if seconds <= 0:
        raise OutOfTime

    class Interrupt(BaseException):
        """Not an Exception, so that SymPy's own handlers let it through."""

    caller = ctypes.c_ulong(threading.get_ident())
    throw = ctypes.pythonapi.PyThreadState_SetAsyncExc
    finished = threading.Event()
    running = [True]
    lock = threading.Lock()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not finished.wait(wait):
            with lock:
                if running[0]:
                    throw(caller, ctypes.py_object(Interrupt))
            wait = 0.25  # again, in case a finaliser swallowed it

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            return work()
        finally:
            running[0] = False
            with lock:  # an interrupt that is already on its way lands here, inside the handler
                finished.set()
    except Interrupt:
        raise OutOfTime from None
    finally:
        finished.set()
