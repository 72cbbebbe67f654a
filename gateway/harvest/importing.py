"""Loads files, folders, packages and spreadsheets into a local collection, the way a harvest loads pages."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from gateway.federation.catalogue import Catalogue
from gateway.federation.naming import slug
from gateway.harvest.history import HarvestHistory, HarvestSource, save_source
from gateway.harvest.row_names import RowNames
from gateway.index.indexer import Indexer
from gateway.model.members import DEPOSITS, RegisteredTarget
from gateway.node import Node
from gateway.records.batch import HarvestBatch, HarvestedItem
from gateway.records.model import Applied, SetAside
from gateway.refusal import Refusal
from mappings.files import Found, OnDeleted, Outcome, Unreadable, read_records
from mappings.rulebook import Rulebook
from mappings.spreadsheets.cells import STANDARD as ROW
from mappings.spreadsheets.tables import Choices
from registry.descriptions import LocalDescription
from registry.protocols import KnownProtocol

_BATCH = 200


async def local_target(node: Node, name: str, dry_run: bool = False) -> RegisteredTarget:
    """The target of the local collection of that name. A new one is registered, unless this is a dry run."""
    catalogue = node.part(Catalogue)
    federation = await catalogue.current()
    collection = federation.collection_named(name)
    if collection is None and dry_run:
        return RegisteredTarget(name, slug(name), (), LocalDescription())
    if collection is None:
        return await catalogue.add_target(name, (), LocalDescription())
    for target in federation.collections[collection].targets:
        if target.protocol is KnownProtocol.LOCAL and collection != DEPOSITS:
            return target
    raise Refusal(409, f"The collection {collection!r} is not one for imported files. Choose another name.")


async def import_files(
    node: Node,
    paths: Sequence[Path],
    target: RegisteredTarget,
    columns: Choices | None = None,
    dry_run: bool = False,
    on_found: Callable[[Found], object] | None = None,
) -> AsyncIterator[tuple[Applied, list[SetAside]]]:
    """Yields what became of each batch. `on_found` is shown each record, in another thread."""

    def read(on_deleted: OnDeleted) -> Iterator[Outcome]:
        for path in dict.fromkeys(path.absolute() for path in paths):
            for outcome in read_records(path, node.rulebook, on_deleted=on_deleted, columns=columns):
                if on_found and isinstance(outcome, Found):
                    on_found(outcome)
                yield outcome

    async for result in import_records(node, read, target, dry_run):
        yield result


async def import_records(
    node: Node, read: Callable[[OnDeleted], Iterable[Outcome]], target: RegisteredTarget, dry_run: bool
) -> AsyncIterator[tuple[Applied, list[SetAside]]]:
    """Store what `read` gives, in batches. A dry run yields the same counts, and keeps nothing."""
    # So that the records go if the collection is withdrawn.
    if not dry_run and not await node.part(HarvestHistory).sources(target.name):
        await node.database.write(partial(save_source, source=HarvestSource(target.name, target.collection)))
    rows = await node.database.read(partial(RowNames, collection=target.collection))
    batches = _Files(node.rulebook, node.settings.harvest.record_bytes, rows).batches(read)
    while batch := await asyncio.to_thread(lambda: next(batches, None)):
        intake, refused_rows = batch
        store = partial(intake.store, collection=target.collection, source=target.name)
        if dry_run:
            applied = await _rehearse(node, store)
        else:
            applied = await node.database.write(store)
            await node.part(Indexer).keep_pace(applied.sequence)
        yield applied, intake.set_aside + refused_rows


class _RolledBack(Exception):
    def __init__(self, applied: Applied) -> None:
        self.applied = applied


async def _rehearse(node: Node, store: Callable[[Connection], Applied]) -> Applied:
    """Make a write for the sake of its counts, and undo it."""

    def write(connection: Connection) -> Applied:
        raise _RolledBack(store(connection))

    try:
        return await node.database.write(write)
    except _RolledBack as undone:
        return undone.applied


# The batch, and the rows that gave no record. Those are not stored: a row's number says nothing once it is mended.
_Batch = tuple[HarvestBatch, list[SetAside]]


class _Files:
    """Names each record that is read, and gathers them in batches."""

    def __init__(self, rulebook: Rulebook, record_bytes: int, rows: RowNames) -> None:
        self._rulebook, self._rows = rulebook, rows
        self._new_intake = partial(HarvestBatch, rulebook, record_bytes)
        self._intake = self._new_intake()
        self._refused_rows: list[SetAside] = []
        self._claimed: set[int] = set()

    def batches(self, read: Callable[[OnDeleted], Iterable[Outcome]]) -> Iterator[_Batch]:
        for outcome in read(self._delete):
            if isinstance(outcome, Unreadable):
                reason = _text(f"{outcome.origin}: {outcome.reason}")
                if outcome.problem:
                    self._refused_rows.append(SetAside("", reason))
                else:
                    self._intake.set_aside.append(SetAside(_by_place(outcome.origin), reason))
            else:
                # The same identifier again is a new version, so the earlier one is stored first.
                if outcome.identifier in self._intake.latest:
                    yield self._full_intake()
                self._take(outcome)
            if len(self._intake.latest) + len(self._intake.set_aside) + len(self._refused_rows) >= _BATCH:
                yield self._full_intake()
        yield self._full_intake()

    def _full_intake(self) -> _Batch:
        full = self._intake, self._refused_rows
        self._intake, self._refused_rows = self._new_intake(), []
        return full

    def _delete(self, identifier: str) -> None:
        self._intake.take(HarvestedItem(identifier, deleted=True), "")

    def _take(self, found: Found) -> None:
        record = found.record
        # A record from JSON, or from a manifest's title alone, has no XML of its own.
        element = self._rulebook.write(record, "lom").element if record.source is None else record.source
        self._intake.take(HarvestedItem(found.identifier or self._name(found), metadata=element), "")

    def _name(self, found: Found) -> str:
        """The identifier of a record that came with none."""
        if found.record.standard == ROW and found.record.source is not None:
            return self._rows.name(found.record.source)
        # A URL or an ISSN will not do: records often give their site's or their journal's.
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
