"""Tells work far below a door where its request came from, and stops it if the caller hangs up."""

import asyncio
import weakref
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from gateway.refusal import Refusal

# aiohttp announces a lost connection only by cancelling every handler, which would cut deposits short. So it is
# polled for, at this interval in seconds.
_POLL = 0.1


@dataclass(frozen=True, slots=True)
class Presence:
    """One request's caller. `handler` is the task that answers it; tasks that it starts may outlive the request."""

    address: str
    has_left: Callable[[], bool]
    # Weak, since the task's context holds this, and a cycle would keep the task's response in memory.
    handler: Callable[[], object] = field(default_factory=lambda: weakref.ref(asyncio.current_task()))


presence: ContextVar[Presence | None] = ContextVar("presence", default=None)


class CallerLeft(Refusal):
    """Nobody will read this refusal. Its status, which is nginx's for the case, shows in the metrics."""

    def __init__(self) -> None:
        super().__init__(499, "The caller closed the connection.")


@asynccontextmanager
async def while_caller_waits() -> AsyncIterator[None]:
    """Cancel the block and raise `CallerLeft` if the caller hangs up. Outside a handler it does nothing."""
    caller, loop = presence.get(), asyncio.get_running_loop()
    if caller is None or caller.handler() is not asyncio.current_task():
        yield
        return

    async def watch() -> None:
        while not caller.has_left():  # noqa: ASYNC110
            await asyncio.sleep(_POLL)
        block.reschedule(loop.time())

    try:
        async with asyncio.timeout(None) as block:
            watcher = asyncio.create_task(watch())
            try:
                yield
            finally:
                watcher.cancel()
    except TimeoutError:
        if block.expired():
            raise CallerLeft from None
        raise
