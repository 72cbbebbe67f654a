"""Works that an answer linked to while the store could not be read, until it can."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from gateway.model.search import Work
from gateway.node import Node
from gateway.store.database import StoreUnavailable

_MOST_WORKS, _KEPT_AT_ONCE = 2000, 50
_RETRY = 0.5


class UnkeptWorks:
    """Gives its latest works to `keep` when the store is back."""

    def __init__(self, node: Node, keep: Callable[[Sequence[Work]], Awaitable[None]]) -> None:
        self._node, self._keep = node, keep
        self._works: deque[Work] = deque(maxlen=_MOST_WORKS)
        self._keeper: asyncio.Task[None] | None = None

    def add(self, works: Sequence[Work]) -> None:
        # New copies, without the trees that have been parsed from these.
        self._works += (replace(work, copies=tuple(map(replace, work.copies))) for work in works)
        if self._keeper is None or self._keeper.done():
            self._keeper = self._node.spawn(self._keep_all())

    async def _keep_all(self) -> None:
        while self._works:
            try:
                await self._node.database.read(lambda _connection: None)
            except StoreUnavailable:
                await asyncio.sleep(_RETRY)
            else:
                await self._keep([self._works.popleft() for _ in range(min(len(self._works), _KEPT_AT_ONCE))])
