"""Keeps this process's copy of the registry up to date, and runs changes to it. Every target comes from here."""

import asyncio
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from sqlalchemy import Connection, select

from gateway.accounts import SHELL
from gateway.federation.drafts import EntryDraft, draft_of
from gateway.federation.entries import Entry, State
from gateway.federation.federation import Federation
from gateway.federation.ledger import TOPIC, Ledger, read_entries, read_entry
from gateway.federation.naming import holder_of
from gateway.federation.repairs import read_repairs
from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.database import StoreUnavailable
from gateway.store.schema import upsert
from gateway.store.signals import bump, revision_of
from gateway.store.tables.registry import registry_identity
from registry.composing import compose
from registry.credentials import Credentials
from registry.descriptions import Description
from registry.model import Audience, Entity, Key, Property, RegistryError, key_of

T = TypeVar("T")


def entry_rooted_at(connection: Connection, key: Key) -> Entry | None:
    """The entry whose top-level entity has this key, unless it is withdrawn."""
    name = holder_of(connection, key)
    entry = None if name is None else read_entry(connection, name)
    return entry if entry is not None and key_of(entry.entity) == key else None


def _make_identifier(connection: Connection) -> str:
    made = upsert(connection, registry_identity).values(only=1, identifier=secrets.token_hex(16))
    connection.execute(made.on_conflict_do_nothing())
    return str(connection.scalar(select(registry_identity.c.identifier)))


class Catalogue:
    """Reads and writes the registry. It checks no rights, so code that acts for a caller must use `Registrar`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._federation: Federation | None = None
        self._loading = asyncio.Lock()

    async def current(self) -> Federation:
        """The latest federation, reloaded if it changed. During a database outage, the last one that was read."""
        try:
            revision = await self._node.signals.last_revision(TOPIC)
            if self._federation is None or self._federation.revision < revision:
                # Shielded, so that cancelling one search does not abort a load that others need.
                await asyncio.shield(self._node.spawn(self._load(revision)))
        except StoreUnavailable:
            if self._federation is None:
                raise
        assert self._federation is not None
        return self._federation

    async def _load(self, revision: int) -> None:
        async with self._loading:
            last, database = self._federation, self._node.database
            if last is not None and last.revision >= revision:
                return
            identifier = last.identifier if last else await self._identifier()
            known = last.entries if last else {}
            # The revision is read first, so the entries are never older than it says.
            revision, entries, repairs = await database.read(
                lambda db: (revision_of(db, TOPIC), read_entries(db, known), read_repairs(db))
            )
            self._federation = await asyncio.to_thread(
                Federation, identifier, revision, entries, lambda: self._node.rulebook.concepts, repairs
            )

    async def _identifier(self) -> str:
        database = self._node.database
        stored: str | None = await database.read(lambda db: db.scalar(select(registry_identity.c.identifier)))
        return stored or await database.write(_make_identifier)

    async def write(self, actor: str | None, work: Callable[[Ledger], T]) -> T:
        """Run `work` in one transaction, with other registry writers locked out. If it raises, nothing changes."""
        kept = self._node.settings.registry.history_versions

        def locked(connection: Connection) -> T:
            ledger = Ledger(connection, bump(connection, TOPIC), actor, kept)
            result = work(ledger)
            for entry in ledger.unlinked:
                ledger.link(entry)
            return result

        try:
            return await self._node.database.write(locked)
        except RegistryError as error:
            raise Refusal(422, str(error)) from None

    async def put(
        self, *entities: Entity, credentials: Credentials | None = None, trusted: bool = True
    ) -> list[Entry]:
        """Register entities as the operator's, all or none. Each replaces the entry with its identifier."""

        def put_one(ledger: Ledger, draft: EntryDraft) -> Entry:
            if old := entry_rooted_at(ledger.connection, key_of(draft.entity)):
                # The operator may edit a partner's entry, but that does not make its addresses trusted.
                own = old.owner is None and old.followed is None
                return ledger.update(old, draft.entity, draft.credentials_after(old), trusted and own)
            return ledger.create(
                draft.entity, draft.credentials, owner=None, state=State.APPROVED, trusted=trusted
            )

        return await self.write(
            SHELL.name, lambda ledger: [put_one(ledger, draft_of(each, credentials)) for each in entities]
        )

    async def add_target(
        self,
        name: str,
        locations: str | Sequence[str],
        description: Description,
        *,
        title: str = "",
        audience: Audience | None = None,
        credentials: Credentials | None = None,
        trusted: bool = True,
        content: Mapping[str, tuple[Property, ...]] | None = None,
    ) -> RegisteredTarget:
        """Register a collection with one target, both called `name`, without asking the target anything."""
        service = ((locations,) if isinstance(locations, str) else locations, description)
        catalog = (await self.current()).catalog
        entity = compose(name, [service], catalog=catalog, title=title, audience=audience, content=content)
        (entry,) = await self.put(entity, credentials=credentials, trusted=trusted)
        return (await self.current()).targets[next(iter(entry.targets))]

    async def withdraw(self, name: str) -> None:
        def withdraw(ledger: Ledger) -> None:
            entry = read_entry(ledger.connection, name)
            if entry is None or entry.state is State.WITHDRAWN:
                raise Refusal(404, f"There is no entry {name!r}.")
            ledger.withdraw([entry])

        await self.write(SHELL.name, withdraw)
