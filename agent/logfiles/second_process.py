"""Run a generator in a second process, so that reading and evaluating use two cores."""

import contextlib
import fcntl
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from agent.errors import Failure

T = TypeVar("T")


def can_fork() -> bool:
    """Forking is safe only without other threads, which rules out the daemon."""
    return threading.active_count() == 1 and (os.cpu_count() or 1) > 1


def in_second_process(produce: Callable[[], Iterator[T]]) -> Iterator[T]:
    """Its items, or its exception. The pipe's size bounds how far ahead it gets."""
    ours, theirs = os.pipe()
    with contextlib.suppress(AttributeError, OSError):  # Linux only; it evens out the two paces
        fcntl.fcntl(ours, fcntl.F_SETPIPE_SZ, 1 << 20)
    if (child := os.fork()) == 0:
        try:
            os.close(ours)
            with open(theirs, "wb") as pipe:
                try:
                    for item in produce():
                        pickle.dump((item, None), pipe)
                    pickle.dump((None, StopIteration()), pipe)
                except Exception as error:
                    pickle.dump((None, error), pipe)
        finally:
            os._exit(0)  # without closing the parent's database
    os.close(theirs)
    try:
        with open(ours, "rb") as pipe:
            while True:
                item, ending = pickle.load(pipe)
                if isinstance(ending, StopIteration):
                    return
                if ending:
                    raise ending
                yield item
    except (EOFError, pickle.UnpicklingError):
        raise Failure("the process that reads the files was killed.") from None
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
