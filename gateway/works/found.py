"""Works that answers have linked to. A live target cannot be asked for a record by id, so they are kept."""

import time
from collections.abc import Sequence
from typing import Any

import msgspec
from sqlalchemy import Connection, select

from gateway.federation.federation import Federation
from gateway.model.packing import decoded, encoded
from gateway.model.search import Copy, Work
from gateway.node import Node
from gateway.protocols.table import index_connector
from gateway.store.schema import upsert
from gateway.store.tables.searches import found_works


class _KeptCopy(msgspec.Struct, array_like=True):
    target: str
    held: bytes
    identifier: str | None
    known_as: tuple[str, ...]


class _KeptWork(msgspec.Struct, array_like=True):
    aliases: tuple[str, ...]
    copies: list[_KeptCopy]


class FoundWorks:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._keep: Any = None

    async def keep(self, works: Sequence[Work], audience: str) -> None:
        expires_at = time.time() + self._node.settings.search.work_seconds

        def store(connection: Connection) -> None:
            if self._keep is None:
                insert = upsert(connection, found_works)
                new = {column: insert.excluded[column] for column in ("expires_at", "content")}
                self._keep = insert.on_conflict_do_update(index_elements=["work", "audience"], set_=new)
            contents = {work.id: encoded(_kept(work)) for work in works}
            rows = [
                {"work": name, "audience": audience, "expires_at": expires_at, "content": contents[name]}
                for name in sorted(contents)
            ]
            connection.execute(self._keep, rows)

        if works:
            await self._node.database.write(store, durable=False)

    async def find(self, name: str, federation: Federation, visible: frozenset[str]) -> Work | None:
        """Each target's copies as they were last found, if the caller may see them and they still stand."""
        if not (name.isascii() and name.isalnum()):
            return None
        statement = (
            select(found_works.c.content)
            .where(found_works.c.work == name, found_works.c.expires_at > time.time())
            .order_by(found_works.c.expires_at.desc())
        )
        sightings = await self._node.database.read(
            lambda connection: [decoded(content, _KeptWork) for content in connection.scalars(statement)]
        )
        copies: list[Copy] = []
        for sighting in sightings:
            newer = {copy.target for copy in copies}
            for each in sighting.copies:
                target = federation.targets.get(each.target)
                if target and target.collection in visible and each.target not in newer:
                    rulebook, collection = self._node.rulebook, target.collection
                    copies.append(
                        Copy(
                            each.target,
                            each.held,
                            rulebook,
                            collection,
                            1,
                            each.identifier,
                            each.known_as,
                            repairs=federation.repairs_of(collection),
                        )
                    )
        copies = await self.standing(copies, federation)
        return Work(name, tuple(copies), aliases=sightings[0].aliases) if copies else None

    async def standing(self, copies: list[Copy], federation: Federation) -> list[Copy]:
        """Without the index's records that have been deleted or taken down since they were found."""
        targets = federation.targets
        indexed = {
            (copy.target, copy.identifier or "")
            for copy in copies
            if copy.target in targets and targets[copy.target].indexed
        }
        gone = indexed.difference(await index_connector(self._node).held(indexed)) if indexed else ()
        return [copy for copy in copies if (copy.target, copy.identifier or "") not in gone]


def _kept(work: Work) -> _KeptWork:
    return _KeptWork(
        work.aliases, [_KeptCopy(c.target, c.held, c.identifier, c.known_as) for c in work.copies]
    )
