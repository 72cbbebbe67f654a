"""A build that is a folder in the data directory, written by one thread."""

import asyncio
import contextlib
import shutil
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from gateway.index.engine import IndexUnavailable

InTurn = Callable[..., Awaitable[Any]]


class BuildFolder:
    """What the builds that lie on the local disk share: a folder, its lease, and one thread that writes to it."""

    def __init__(self, parent: Path, name: str) -> None:
        self.name = name
        self.folder = parent.absolute() / name

    def lease(self, build: str) -> str:
        # Nodes that share a database but not a disk each keep a build of their own.
        return f"{socket.gethostname()} {self.folder.parent.resolve() / build}"

    async def other_builds(self) -> list[str]:
        found = await asyncio.to_thread(lambda: list(self.folder.parent.glob("*/")))
        return [folder.name for folder in found if folder != self.folder]

    async def discard(self, build: str) -> None:
        await asyncio.to_thread(shutil.rmtree, self.folder.parent / build, ignore_errors=True)

    @contextlib.asynccontextmanager
    async def writing_thread(self, close: Callable[[], None]) -> AsyncIterator[InTurn]:
        """Runs calls in order on one thread. `close` is the last, and ends before the lease is given up."""
        loop, thread = asyncio.get_running_loop(), ThreadPoolExecutor(1, "index-write")

        async def in_turn(work: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return await loop.run_in_executor(thread, work, *arguments)
            except (OSError, ValueError) as error:
                raise IndexUnavailable(f"{self.folder} cannot be written: {error}") from error

        try:
            yield in_turn
        finally:
            closing = loop.run_in_executor(thread, close)
            thread.shutdown(wait=False)
            cancelled = None
            while not closing.done():
                try:
                    await asyncio.wait([closing])
                except asyncio.CancelledError as error:
                    cancelled = error
            if cancelled:
                raise cancelled
            closing.result()
