"""Worker processes that share one listening socket. A worker that dies is replaced."""

import asyncio
import contextlib
import gc
import itertools
import logging
import multiprocessing
import multiprocessing.connection
import signal
import sys
import time
from collections.abc import Callable, Coroutine
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_RESPAWN_PAUSE = 0.5
_OPEN_FILES = 65_536
# Seconds between garbage collections, and how many of them it takes to reach each older generation.
_COLLECT_EVERY, _TURNS_TO_OLDER, _TURNS_TO_FULL_COLLECTION = 2.0, 5, 150
# Between timed collections, this many surviving allocations still trigger one.
_MOST_UNCOLLECTED = 500_000


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    """Run `main` to its end, on uvloop if that is installed."""
    try:
        from uvloop import new_event_loop
    except ImportError:
        return asyncio.run(main)
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        return runner.run(main)


def stop_requested() -> asyncio.Event:
    """An event that SIGTERM or SIGINT sets, and in a worker also the death of its supervisor."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in _STOP_SIGNALS:
        with contextlib.suppress(NotImplementedError):
            loop.add_signal_handler(number, stop.set)
    if parent := multiprocessing.parent_process():

        def orphaned() -> None:
            loop.remove_reader(parent.sentinel)
            stop.set()

        loop.add_reader(parent.sentinel, orphaned)
    return stop


def supervise(count: int, work: Callable[[], None]) -> None:
    """Run `work` in `count` forked processes until a stop signal. Call it before any thread or loop starts."""
    workers: dict[int, BaseProcess] = {}
    stopping = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        for worker in workers.values():
            worker.terminate()

    def begin() -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        work()

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    while workers or not stopping:
        while len(workers) < count and not stopping:
            worker = multiprocessing.get_context("fork").Process(target=begin)
            worker.start()
            workers[worker.sentinel] = worker
        if stopping:
            stop()
        multiprocessing.connection.wait(list(workers), timeout=1)
        for sentinel, ended in list(workers.items()):
            if not ended.is_alive():
                del workers[sentinel]
                if not stopping:
                    log.error("Worker %s ended with status %s; starting another", ended.pid, ended.exitcode)
                    time.sleep(_RESPAWN_PAUSE)


def tune_process() -> None:
    """Set a serving process up for a thousand open sockets and many short-lived objects."""
    # A search frees nearly all that it allocates by reference count, so collect cycles rarely.
    gc.set_threshold(20_000, 20, 20)
    # A database thread must regain the GIL after each statement, and by default waits 5 ms for it.
    sys.setswitchinterval(0.001)
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


async def collect_by_the_clock(every: float = _COLLECT_EVERY) -> None:
    """Run the garbage collector on a timer, until cancelled.

    Python's default trigger counts allocations. In a search of a thousand targets it fires constantly, and scans
    the same live records each time.
    """
    by_count = gc.get_threshold()
    gc.set_threshold(_MOST_UNCOLLECTED)
    try:
        for turn in itertools.count(1):
            await asyncio.sleep(every)
            gc.collect(0 if turn % _TURNS_TO_OLDER else 1 if turn % _TURNS_TO_FULL_COLLECTION else 2)
    finally:
        gc.set_threshold(*by_count)
