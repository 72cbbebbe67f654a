"""Loads files, folders and packages into a local collection, the way a harvest loads pages."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Iterator, Sequence
from functools import partial
from pathlib import Path

from gateway.federation.catalogue import Catalogue
from gateway.harvest.history import HarvestHistory, HarvestSource, save_source
from gateway.index.indexer import Indexer
from gateway.model.members import DEPOSITS, RegisteredTarget
from gateway.node import Node
from gateway.records.batch import HarvestBatch, HarvestedItem
from gateway.records.model import Applied, SetAside
from gateway.refusal import Refusal
from mappings.files import Found, Unreadable, read_records
from mappings.rulebook import Rulebook
from registry.descriptions import LocalDescription
from registry.protocols import KnownProtocol

_BATCH = 200


async def local_target(node: Node, name: str) -> RegisteredTarget:
    """The target of the local collection of that name, which is registered if it is new."""
    catalogue = node.part(Catalogue)
    federation = await catalogue.current()
    collection = federation.collection_named(name)
    if collection is None:
        return await catalogue.add_target(name, (), LocalDescription())
    for target in federation.collections[collection].targets:
        if target.protocol is KnownProtocol.LOCAL and collection != DEPOSITS:
            return target
    raise Refusal(409, f"The collection {collection!r} is not one for imported files. Choose another name.")


async def import_files(
    node: Node, paths: Sequence[Path], target: RegisteredTarget
) -> AsyncIterator[tuple[Applied, list[SetAside]]]:
    """Yields what became of each batch."""
    # So that the records go if the collection is withdrawn.
    if not await node.part(HarvestHistory).sources(target.name):
        await node.database.write(partial(save_source, source=HarvestSource(target.name, target.collection)))
    batches = _Files(node.rulebook, node.settings.harvest.record_bytes).batches(paths)
    while intake := await asyncio.to_thread(lambda: next(batches, None)):
        applied = await node.database.write(
            partial(intake.store, collection=target.collection, source=target.name)
        )
        await node.part(Indexer).keep_pace(applied.sequence)
        yield applied, intake.set_aside


class _Files:
    def __init__(self, rulebook: Rulebook, record_bytes: int) -> None:
        self._rulebook = rulebook
        self._new_intake = partial(HarvestBatch, rulebook, record_bytes)
        self._intake = self._new_intake()
        self._claimed: set[int] = set()

    def batches(self, paths: Sequence[Path]) -> Iterator[HarvestBatch]:
        for path in dict.fromkeys(path.absolute() for path in paths):
            for outcome in read_records(path, self._rulebook, on_deleted=self._delete):
                if isinstance(outcome, Unreadable):
                    self._intake.set_aside.append(
                        SetAside(_by_place(outcome.origin), _text(f"{outcome.origin}: {outcome.reason}"))
                    )
                else:
                    # The same identifier again is a new version, so the earlier one is stored first.
                    if outcome.identifier in self._intake.latest:
                        yield self._full_intake()
                    self._take(outcome)
                if len(self._intake.latest) + len(self._intake.set_aside) >= _BATCH:
                    yield self._full_intake()
        yield self._full_intake()

    def _full_intake(self) -> HarvestBatch:
        full, self._intake = self._intake, self._new_intake()
        return full

    def _delete(self, identifier: str) -> None:
        self._intake.take(HarvestedItem(identifier, deleted=True), "")

    def _take(self, found: Found) -> None:
        record = found.record
        # A record from JSON, or from a manifest's title alone, has no XML of its own.
        element = self._rulebook.write(record, "lom").element if record.source is None else record.source
        self._intake.take(HarvestedItem(found.identifier or self._name(found), metadata=element), "")

    def _name(self, found: Found) -> str:
        """A URL or an ISSN will not do: records often give their site's or their journal's."""
        lasting = (each for each in found.record.summary.identifiers if each.startswith(("doi:", "hdl:")))
        name = next(lasting, None)
        if name is None or hash(name) in self._claimed:
            return _by_place(found.origin)
        self._claimed.add(hash(name))
        return name


def _text(origin: str) -> str:
    """A file's name need not be UTF-8."""
    return origin.encode(errors="surrogateescape").decode(errors="replace")


def _by_place(origin: str) -> str:
    """Identifiers are public, so the folders are hashed."""
    place = hashlib.blake2b(origin.encode(errors="surrogateescape"), digest_size=4).hexdigest()
    name = "".join(character for character in _text(Path(origin).name) if character.isprintable())
    return f"{name}-{place}"
