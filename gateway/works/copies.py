"""The copies that answers have linked to, in the store, each under the keys that lead to it.

A key is a hash. Some are *names*, which serve as ids in links. The others only bring together the copies that
grouping should compare: those with one identifier, or with one title and year.
"""

import asyncio
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, bindparam, select, union_all, update

from gateway.model.features import FeatureReader, RecordFeatures
from gateway.model.identity import is_home_page, name_parts, short_hash
from gateway.model.packing import decoded, encoded_tightly
from gateway.model.search import Copy
from gateway.node import Node
from gateway.records.model import record_key
from gateway.records.writing import batches
from gateway.store.schema import built_once, upsert
from gateway.store.tables.works import work_copies, work_keys

# The stored fields of `RecordFeatures`. Add to them only at the end.
_Texts = tuple[str, ...]
_Evidence = tuple[
    str, str | None, _Texts, tuple[bytes, ...], _Texts, int | None, str | None, int, int, _Texts, str | None
]
_decode_evidence = msgspec.msgpack.Decoder(_Evidence).decode
_NEVER = 1e12
_ROW_BYTES = 1000  # in memory, roughly, apart from the XML

_LED_TO = union_all(
    select(work_keys.c.copy).where(work_keys.c.key.in_(bindparam("keys", expanding=True))),
    select(work_copies.c.copy)
    .where(work_copies.c.copy.in_(bindparam("keys", expanding=True)))
    .correlate(None),
)
_BY_KEYS = select(
    *work_copies.c["copy", "collection", "names", "evidence", "since", "seen_at", "expires_at"]
).where(work_copies.c.copy.in_(_LED_TO))


def copy_key(collection: str, features: RecordFeatures) -> str:
    """What tells a record from the others. Without the target's own identifier, it is made from the content."""
    if features.identifier:
        return record_key(collection, features.identifier)
    content = sorted(features.identifiers) or features.checksum
    return record_key(collection, f"\0{content} {features.titles[:1]} {features.language}")


def features_of(copy: Copy) -> RecordFeatures:
    """For a copy that comes without its search. It costs a reading of the record."""
    reader = FeatureReader((), (), rulebook=copy.rulebook)
    return reader.digest(copy.record, copy.held, copy.target, copy.position, copy.identifier, 0, 0, 0)


def key_of(copy: Copy) -> str:
    if copy.identifier:
        return record_key(copy.collection, copy.identifier)
    return copy_key(copy.collection, features_of(copy))


@dataclass(slots=True)
class KnownCopy:
    """A row of `work_copies`, or a copy that has just been seen and may become one."""

    key: str
    collection: str
    names: tuple[str, ...]  # the first is the id of a work that has this as its oldest copy
    features: RecordFeatures
    since: int
    seen_at: float
    expires_at: float = 0.0
    xml: bytes | None = None  # only when just seen at a live target

    @property
    def keys(self) -> set[str]:
        """Every key under which another copy of its work may be stored."""
        author = self._author()
        return self.stored_keys(()) | {short_hash(title + author) for title in self.dated_titles}

    @property
    def dated_titles(self) -> list[bytes]:
        return [b"%d %s" % (self.features.year or 0, title) for title in self.features.titles]

    def stored_keys(self, stock_titles: Collection[bytes]) -> set[str]:
        """A title that many works share is a key only together with the first author, or else the abstract."""
        features = self.features
        # A home page is no evidence without the title, and the names cover the two together.
        clues = [
            each.encode() for each in (*features.identifiers, *features.relations) if not is_home_page(each)
        ]
        clues += [each + self._author() if each in stock_titles else each for each in self.dated_titles]
        return {*self.names, *map(short_hash, clues)}

    def _author(self) -> bytes:
        words = sorted(word for name in self.features.creators[:1] for word in name_parts(name)[0])
        return b"\0" + max(words, key=len, default=b"%d" % self.features.abstract_checksum)

    @property
    def evidence(self) -> _Evidence:
        f = self.features
        return (
            *(f.target, f.identifier, f.identifiers, f.titles, f.creators),
            *(f.year, f.language, f.abstract_checksum, f.checksum, f.relations, f.format),
        )


def _features(evidence: bytes) -> RecordFeatures:
    """With what only ranking reads left blank."""
    target, identifier, *compared, relations, stated_format = _decode_evidence(evidence)
    fields: list[Any] = [
        target,
        1,
        identifier,
        0,
        0,
        0,
        {},
        {},
        0,
        False,
        *compared,
        0,
        (),
        (),
        relations,
        None,
        stated_format,
    ]
    return RecordFeatures(*fields)


def keep_for_good(connection: Connection, keys: Sequence[str]) -> None:
    """For the copies that a librarian has decided on, which must not expire."""
    _prolong(connection, keys, _NEVER)


def _prolong(connection: Connection, keys: Sequence[str], until: float) -> None:
    for batch in batches(keys):
        sooner = work_copies.c.copy.in_(batch), work_copies.c.expires_at < until
        connection.execute(update(work_copies).where(*sooner).values(expires_at=until))


class _Unwritten(NamedTuple):
    """What one queued write will add."""

    copies: dict[str, KnownCopy]
    keys: Sequence[tuple[str, str]]


class CopyStore:
    """Reads and writes `work_copies` and `work_keys`. It knows nothing of works, nor of who may see what.

    Writes are queued, and this worker's reads include those that are not done yet.
    """

    def __init__(self, node: Node) -> None:
        self._database, self._queue = node.database, node.write_queue
        self._unwritten: dict[asyncio.Future[None], _Unwritten] = {}

    async def led_to(self, keys: Collection[str]) -> list[KnownCopy]:
        """The copies that have one of these keys, or whose own key it is."""

        def read(connection: Connection) -> list[Any]:
            return [
                row for batch in batches(list(keys)) for row in connection.execute(_BY_KEYS, {"keys": batch})
            ]

        unwritten = list(self._unwritten.values())  # taken first, since they may be written during the read
        rows, now = await self._database.promptly(self._database.read(read)), time.time()
        found = {
            key: KnownCopy(
                key, collection, tuple(names.split()), _features(evidence), since, seen, expires_at
            )
            for key, collection, names, evidence, since, seen, expires_at in rows
            if expires_at > now
        }
        for copies, pairs in unwritten:
            led_to = {copy for key, copy in pairs if key in keys}
            found |= {
                key: copy for key, copy in copies.items() if key in led_to or key in keys or key in found
            }
        return list(found.values())

    async def records(self, keys: Sequence[str]) -> dict[str, bytes]:
        """The XML of those that came from a live target."""
        stored = select(work_copies.c.copy, work_copies.c.xml).where(work_copies.c.xml.is_not(None))
        unwritten = {
            key: xml
            for copies, _ in self._unwritten.values()
            for key in keys
            if key in copies and (xml := copies[key].xml)
        }
        rows = await self._database.read(
            lambda db: [
                row
                for each in batches(keys)
                for row in db.execute(stored.where(work_copies.c.copy.in_(each)))
            ]
        )
        return {key: decoded(xml, bytes) for key, xml in rows} | unwritten

    def save(
        self,
        copies: Sequence[KnownCopy],
        keys: Sequence[tuple[str, str]],
        prolonged: Sequence[str],
        until: float,
    ) -> None:
        """Queue one write: these copies, these (key, copy) pairs, and a later expiry for the `prolonged`."""
        copies = [replace(copy, expires_at=max(copy.expires_at, until)) for copy in copies]
        rows = [
            {
                "copy": copy.key,
                "collection": copy.collection,
                "since": copy.since,
                "seen_at": copy.seen_at,
                "expires_at": copy.expires_at,
                "names": " ".join(copy.names),
                "evidence": msgspec.msgpack.encode(copy.evidence),
                "xml": copy.xml and encoded_tightly(copy.xml),
            }
            for copy in copies
        ]

        def store(connection: Connection) -> None:
            add_copy, add_key = _inserts(connection)
            if rows:
                connection.execute(add_copy, rows)
            if keys:
                connection.execute(add_key, [{"key": key, "copy": copy} for key, copy in keys])
            _prolong(connection, prolonged, until)

        write = self._queue.put(store, 2 * sum(len(copy.xml or b"") + _ROW_BYTES for copy in copies))
        self._unwritten[write] = _Unwritten({copy.key: copy for copy in copies}, keys)
        write.add_done_callback(self._unwritten.pop)


@built_once
def _inserts(connection: Connection) -> tuple[Any, Any]:
    """A copy that two workers store at once keeps the earlier `since`."""
    insert = upsert(connection, work_copies)
    new = {
        column: insert.excluded[column] for column in ("seen_at", "expires_at", "names", "evidence", "xml")
    }
    return (
        insert.on_conflict_do_update(index_elements=["copy"], set_=new),
        upsert(connection, work_keys).on_conflict_do_nothing(),
    )
