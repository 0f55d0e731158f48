"""Bounds on the time and the stack that a piece of work may take. They hold in any thread."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import mpmath
from sympy.core.parameters import global_parameters

from symrel.core.limits import limits

T = TypeVar("T")

#: SymPy needs up to 30 frames for each of the 200 levels that text may nest.
_FRAMES = 6000
#: Held while a watcher starts. A new thread has its parent's identity at first, and could be thrown the interrupt.
_THROWING = threading.Lock()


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
    settings = mpmath.mp.prec, global_parameters.evaluate, global_parameters.distribute
    lock = threading.Lock()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not finished.wait(wait):
            with _THROWING, lock:
                if running[0]:
                    throw(caller, ctypes.py_object(Interrupt))
            wait = 0.25  # again, in case a finaliser swallowed it

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            with _THROWING:
                watcher.start()
            return work()
        finally:
            running[0] = False
            with lock:  # an interrupt that is already on its way lands here, inside the handler
                finished.set()
    except Interrupt:
        # The interrupt may have come between a library's changing one of these and its changing it back.
        mpmath.mp.prec, global_parameters.evaluate, global_parameters.distribute = settings
        raise OutOfTime from None
    finally:
        finished.set()


@contextmanager
def deep(what: str) -> Iterator[None]:
    """Give SymPy the stack for an expression that is nested up to the limit, and refuse one that needs more.

    The recursion limit is never lowered again. It belongs to the process, and Python aborts if another thread is
    then deeper than the limit.
    """
    if sys.getrecursionlimit() < _FRAMES:
        sys.setrecursionlimit(_FRAMES)
    try:
        yield
    except RecursionError:
        raise limits.exceeded("nesting", f"{what} is nested too deeply") from None
