"""The registry's entries in the store. Each function runs inside its caller's transaction.

A writer bumps the registry's revision first, which locks out other writers until it commits.
"""

import dataclasses
import time
from collections.abc import Iterable, Mapping
from typing import Any

import msgspec
from sqlalchemy import Connection, Row, bindparam, delete, insert, select, update

from gateway.federation.entries import Change, Entry, State
from gateway.federation.naming import claim_names, entry_name, release_names
from gateway.federation.references import check_nothing_dangles, drop_links, store_links
from gateway.store.tables.registry import registry_entries, registry_history
from registry.credentials import Credentials
from registry.integrity import links_of
from registry.model import Entity, Identifier, Key, Kind, key_of

TOPIC = "registry"

_ENTITY = msgspec.json.Decoder(Entity)
_NAMES = msgspec.json.Decoder(list[tuple[tuple[Kind, Identifier], str]])
_CREDENTIALS = msgspec.json.Decoder(dict[str, Credentials])
_NAMES_IN_A_QUERY = 500
_ONE = select(registry_entries).where(registry_entries.c.name == bindparam("named"))
_REPLACE = update(registry_entries).where(registry_entries.c.name == bindparam("named"))
# The relations through which an entry comes under a policy.
_RESTRICTING = ("accessPolicy", "isContained", "collection")


def _entry(row: Row[Any]) -> Entry:
    decoded: dict[str, Any] = {
        "state": State(row.state),
        "names": dict(_NAMES.decode(row.names)),
        "credentials": _CREDENTIALS.decode(row.credentials),
    }
    fields = row._asdict() | decoded
    return Entry(entity=_ENTITY.decode(fields.pop("document")), **fields)


def read_entry(connection: Connection, name: str) -> Entry | None:
    row = connection.execute(_ONE, {"named": name}).first()
    return None if row is None else _entry(row)


def read_entries(connection: Connection, known: Mapping[str, Entry]) -> dict[str, Entry]:
    """Every entry, by name. Only those that differ from `known` are read in full."""
    columns = registry_entries.c
    marks = connection.execute(select(columns.name, columns.revision, columns.owner)).all()
    entries = {
        name: entry
        for name, revision, owner in marks
        if (entry := known.get(name)) and (entry.revision, entry.owner) == (revision, owner)
    }
    changed = [name for name, _, _ in marks if name not in entries]
    for start in range(0, len(changed), _NAMES_IN_A_QUERY):
        some = select(registry_entries).where(columns.name.in_(changed[start : start + _NAMES_IN_A_QUERY]))
        entries.update((row.name, _entry(row)) for row in connection.execute(some))
    return dict(sorted(entries.items()))


def read_history(connection: Connection, name: str) -> list[Change]:
    columns = (registry_history.c[field.name] for field in dataclasses.fields(Change))
    statement = select(*columns).filter_by(entry=name).order_by(registry_history.c.version)
    return [Change(*row) for row in connection.execute(statement)]


def read_version(connection: Connection, name: str, version: int) -> Entity | None:
    document = connection.scalar(select(registry_history.c.document).filter_by(entry=name, version=version))
    return None if document is None else _ENTITY.decode(document)


@dataclasses.dataclass(frozen=True, slots=True)
class Ledger:
    """Changes entries within one transaction, recording each change in their history. See `Catalogue.write`."""

    connection: Connection
    revision: int
    actor: str | None
    versions_kept: int
    # Entries whose references are yet to be checked. That is done last, so that entries written together may refer
    # to each other.
    unlinked: list[Entry] = dataclasses.field(default_factory=list)

    def create(
        self,
        entity: Entity,
        credentials: Mapping[Key, Credentials],
        *,
        owner: str | None,
        state: State,
        trusted: bool,
        followed: str | None = None,
    ) -> Entry:
        name, now = entry_name(self.connection, entity, owner), time.time()
        earlier = read_entry(self.connection, name)
        version, was_public = (earlier.version, earlier.was_public) if earlier else (0, False)
        blank = Entry(name, entity, owner, state, version, 0, {}, {}, trusted, followed, now, now, was_public)
        return self._store(self._named(blank, entity, credentials), "created")

    def update(
        self,
        entry: Entry,
        entity: Entity,
        credentials: Mapping[Key, Credentials],
        trusted: bool,
        waits_because: str = "",
    ) -> Entry:
        """Replace an entry's document. It needs approval again if `waits_because` gives a reason.

        So does a rejected entry, unless it comes from a followed registry.
        """
        changed = self._named(entry, entity, credentials)
        waits = waits_because or (entry.state is State.REJECTED and not entry.followed)
        state = State.PENDING if waits else entry.state
        return self._store(
            dataclasses.replace(changed, trusted=trusted, state=state), "updated", waits_because
        )

    def set_credentials(self, entry: Entry, target: str, credentials: Credentials) -> Entry:
        held = {name: each for name, each in {**entry.credentials, target: credentials}.items() if each}
        return self._store(dataclasses.replace(entry, credentials=held), "credentials changed", target)

    def decide(self, entry: Entry, state: State, note: str) -> Entry:
        """Approve or reject an entry."""
        return self._store(dataclasses.replace(entry, state=state), state.value, note)

    def withdraw(self, entries: Iterable[Entry]) -> None:
        """Withdraw entries. They may refer to each other, but no remaining entry may refer to them."""
        entries = list(entries)
        for entry in entries:
            drop_links(self.connection, entry.name)
            release_names(self.connection, entry.name)
        for entry in entries:
            check_nothing_dangles(self.connection, entry.name)
            self._store(dataclasses.replace(entry, state=State.WITHDRAWN, credentials={}), "withdrawn")

    def link(self, entry: Entry) -> None:
        """Check and store an entry's references, and check that its change broke no other entry's."""
        store_links(self.connection, entry.name, entry.entity, entry.owner, entry.followed)
        check_nothing_dangles(self.connection, entry.name)

    def _named(self, entry: Entry, entity: Entity, credentials: Mapping[Key, Credentials]) -> Entry:
        assert key_of(entity) == key_of(entry.entity)
        names = claim_names(self.connection, entry.name, entity)
        drop_links(self.connection, entry.name)
        self.unlinked.append(dataclasses.replace(entry, entity=entity))
        held = {names[key]: each for key, each in credentials.items() if each}
        return dataclasses.replace(entry, entity=entity, names=names, credentials=held)

    def _store(self, entry: Entry, action: str, note: str = "") -> Entry:
        entry = dataclasses.replace(
            entry, version=entry.version + 1, revision=self.revision, updated_at=time.time()
        )
        if entry.state is State.APPROVED and not any(
            link.relation in _RESTRICTING for link in links_of(entry.entity)
        ):
            entry = dataclasses.replace(entry, was_public=True)
        row = {field.name: getattr(entry, field.name) for field in dataclasses.fields(Entry)}
        row["document"] = document = msgspec.json.encode(row.pop("entity"))
        row["state"] = entry.state.value
        row["names"] = msgspec.json.encode(list(entry.names.items()))
        row["credentials"] = msgspec.json.encode(entry.credentials)
        if entry.version == 1:
            self.connection.execute(insert(registry_entries), row)
        else:
            self.connection.execute(_REPLACE, row | {"named": entry.name})
        change = Change(entry.version, action, self.actor, note, entry.updated_at)
        history = registry_history.c
        self.connection.execute(
            insert(registry_history),
            {"entry": entry.name, "document": document, **dataclasses.asdict(change)},
        )
        if entry.version > self.versions_kept:
            old = history.version <= entry.version - self.versions_kept
            self.connection.execute(delete(registry_history).where(history.entry == entry.name, old))
        return entry
