"""The child process that libyaz runs in.

libyaz is C, and some malformed answers crash it. Calls go to the child one at a time, so a crash fails the
target whose answer was being read, and the next call starts a new child.
"""

import asyncio
import itertools
import multiprocessing
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, Concatenate, ParamSpec, TypeVar

from gateway.children import end_with_parent
from gateway.protocols.z3950.errors import YazRestarted, Z3950Error
from gateway.protocols.z3950.zoom import Zoom

T = TypeVar("T")
P = ParamSpec("P")

# In the child: libyaz's side of each open association, by its number.
_zooms: dict[int, Zoom] = {}


def _open(number: int, options: Mapping[str, str]) -> None:
    _zooms[number] = Zoom(options)


def _call(number: int, method: Callable[..., T], *arguments: object) -> T:
    if number not in _zooms:
        raise YazRestarted("libyaz was restarted")
    return method(_zooms[number], *arguments)


def _close(number: int) -> None:
    if zoom := _zooms.pop(number, None):
        zoom.close()


class YazProcess:
    """One for each node: `node.part(YazProcess)`."""

    def __init__(self, _node: object = None) -> None:
        self._child: ProcessPoolExecutor | None = None
        self._turn = asyncio.Lock()
        self._numbers = itertools.count()

    def new_number(self) -> int:
        return next(self._numbers)

    async def open(self, number: int, options: Mapping[str, str]) -> None:
        await self._run(_open, number, options)

    async def call(
        self, number: int, method: Callable[Concatenate[Zoom, P], T], *arguments: P.args, **_: P.kwargs
    ) -> T:
        result: T = await self._run(_call, number, method, *arguments)
        return result

    def close(self, number: int) -> None:
        if self._child:
            with suppress(BrokenProcessPool):
                self._child.submit(_close, number)

    async def aclose(self) -> None:
        if child := self._child:
            self._child = None
            await asyncio.to_thread(child.shutdown, cancel_futures=True)

    async def _run(self, work: Callable[..., Any], *arguments: object) -> Any:
        async with self._turn:
            if self._child is None:
                self._child = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), end_with_parent)
            running = None
            try:
                running = self._child.submit(work, *arguments)
                return await asyncio.wrap_future(running)
            except BrokenProcessPool:
                self._child = None
                if running is None:
                    raise YazRestarted("libyaz was restarted") from None
                raise Z3950Error("the answer is so malformed that libyaz crashed on it") from None
