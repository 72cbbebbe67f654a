"""Released methods that their class can no longer hold, because they call a layer above it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.records.store import RecordStore


async def wait_searchable(self: "RecordStore", sequence: int, timeout: float | None = None) -> bool:
    """`RecordStore.wait_searchable`. New code calls `Indexer.reach`."""
    from gateway.index.indexer import Indexer  # not at the top: the index imports the record store

    return await self._node.part(Indexer).reach(sequence, timeout)
