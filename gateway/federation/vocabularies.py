"""Keeps the operator's SKOS schemes in the store, and gives every process the thesaurus that they make."""

import asyncio
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

from sqlalchemy import Connection, delete, insert, select

from gateway.model.packing import encoded
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus, Topic, thesaurus_of
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.editions import start_new_edition
from gateway.store.signals import bump
from gateway.store.tables.vocabularies import vocabularies

TOPIC = "vocabularies"


@dataclass(frozen=True, slots=True)
class Vocabulary:
    """What is listed of a stored scheme."""

    name: str
    title: str
    languages: str  # between spaces, the commonest first
    size: int
    added_at: float


class Vocabularies:
    """Get it as `node.part(Vocabularies)`. A change has the index built again, since records link to topics."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._known: tuple[int, Thesaurus] | None = None
        self._loading = asyncio.Lock()

    async def thesaurus(self) -> Thesaurus:
        """The schemes as they are now. It is the same object until one is added or removed."""
        revision = await self._node.signals.last_revision(TOPIC)
        async with self._loading:
            if self._known is None or self._known[0] < revision:
                statement = select(vocabularies.c.topics).order_by(vocabularies.c.name)
                schemes = await self._node.database.read(lambda db: tuple(db.scalars(statement)))
                self._known = (
                    revision,
                    await asyncio.to_thread(thesaurus_of, schemes) if schemes else NO_THESAURUS,
                )
            return self._known[1]

    async def add(self, name: str, title: str, topics: Sequence[Topic]) -> Vocabulary:
        """Store a scheme, in place of any of that name."""
        used = Counter(language for topic in topics for language in topic.preferred if language)
        added = Vocabulary(
            name, title, " ".join(each for each, _ in used.most_common()), len(topics), time.time()
        )

        def store(connection: Connection) -> None:
            _remove(connection, name)
            connection.execute(insert(vocabularies).values(**asdict(added), topics=encoded(topics)))

        await self._node.database.write(store)
        return added

    async def remove(self, name: str) -> None:
        def remove(connection: Connection) -> None:
            if not _remove(connection, name):
                raise Refusal(404, f"There is no vocabulary {name!r}.")

        await self._node.database.write(remove)

    async def all(self) -> list[Vocabulary]:
        columns = [vocabularies.c[field.name] for field in fields(Vocabulary)]
        statement = select(*columns).order_by(vocabularies.c.name)
        return [
            Vocabulary(*row) for row in await self._node.database.read(lambda db: db.execute(statement).all())
        ]


def _remove(connection: Connection, name: str) -> bool:
    bump(connection, TOPIC)
    start_new_edition(connection)
    return bool(connection.execute(delete(vocabularies).filter_by(name=name)).rowcount)
