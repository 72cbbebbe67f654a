"""Keeps the index, and the RDF store if it is switched on, level with the record store."""

import asyncio
import hashlib
import time
from contextlib import suppress
from typing import Any

from gateway.index.engine import Derived, Engine, IndexUnavailable
from gateway.index.follower import ChangeLogFollower
from gateway.index.layout import layout_of
from gateway.index.rereading import Rereader
from gateway.model.facets import FACET_TABLE
from gateway.node import Node

# Raise it when a release changes what a document holds, so that every index is built again.
FORMAT = 2
# How far a harvest or an import may run ahead of the index.
PACE = 3000
_PACE_PATIENCE = 10.0
_PACE_PAUSE = 60.0


class Indexer:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._paced_from = 0.0
        self.serving = False
        self.serving_since = 0.0
        self.index = ChangeLogFollower(node, self._engine)
        self._followers: list[ChangeLogFollower[Any]] = [self.index]
        if node.settings.index.rdf:
            self._followers.append(ChangeLogFollower(node, self._graphs))

    async def serve(self) -> None:
        self.serving, self.serving_since = True, time.time()
        for follower in self._followers:
            follower.start()

    async def reach(self, sequence: int, timeout: float | None = None) -> bool:
        """Return once the index holds the change log up to `sequence`: False if `timeout` came first.

        If no other process is indexing, this one does the work. While the index is unavailable, a call
        with a timeout returns False and one without raises `IndexUnavailable`.
        """
        if timeout is None:
            await self.index.reach(sequence)
            return True
        with suppress(TimeoutError, IndexUnavailable):
            await asyncio.wait_for(self.index.reach(sequence), timeout)
            return True
        return False

    async def catch_up(self) -> None:
        """Return once all that the store holds now is searchable, and in the RDF store."""
        await self._node.part(Rereader).catch_up()
        _, end = await self.index.current()
        try:
            for follower in self._followers:
                await follower.reach(end)
        except IndexUnavailable as error:
            raise IndexUnavailable(f"{error}. The changes are stored, and will be indexed later.") from None

    async def keep_pace(self, sequence: int) -> None:
        """Hold a bulk writer back while the index is behind it, unless the index is down or being rebuilt."""
        if time.monotonic() < self._paced_from:
            return
        try:
            await asyncio.wait_for(self.index.reach(sequence - PACE, committed=False), _PACE_PATIENCE)
        except (TimeoutError, IndexUnavailable):
            self._paced_from = time.monotonic() + _PACE_PAUSE

    def _build_name(self, edition: str) -> str:
        made_with = f"{FORMAT} {self._node.rulebook.fingerprint} {' '.join(FACET_TABLE)}"
        return f"{edition}-{hashlib.blake2b(made_with.encode(), digest_size=4).hexdigest()}"

    def _engine(self, edition: str) -> Engine:
        settings, name, layout = (
            self._node.settings,
            self._build_name(edition),
            layout_of(self._node.rulebook),
        )
        if settings.index.opensearch_url:
            from gateway.index.opensearch import OpenSearchEngine

            return OpenSearchEngine(self._node.http, settings.index, name, layout)
        from gateway.index.embedded import TantivyEngine

        return TantivyEngine(settings.data / "index", name, layout, settings.index.writer_megabytes)

    def _graphs(self, edition: str) -> Derived:
        from gateway.index.graphs import Graphs

        return Graphs(self._node.settings, self._build_name(edition))
