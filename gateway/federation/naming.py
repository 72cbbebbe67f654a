"""Gives each registered entity a name, and keeps any two entries from claiming one identifier."""

import hashlib
import re
import unicodedata
from itertools import count

import msgspec
from sqlalchemy import Connection, select, update

from gateway.federation.members import DEPOSITS, IMPORTS
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.tables.registry import registry_entries, registry_names
from registry.model import Entity, Key, Kind, Target, key_of, walk
from registry.protocols import KnownProtocol, known_protocol

# Entries share the collections' names, since a target with no collection stands for one.
_COLLECTIONS = "collection"
_SPACES = {Kind.METADATA_COLLECTION: _COLLECTIONS, Kind.CONTENT_COLLECTION: _COLLECTIONS}
_NAME_LENGTH = 80


def stored_key(key: Key) -> str:
    return msgspec.json.encode(key).decode()


def slug(text: str) -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    plain = re.sub(r"[^a-z0-9._]+", "-", letters.casefold())[:_NAME_LENGTH].strip("-._")
    return plain or "c" + hashlib.sha256(text.encode()).hexdigest()[:8]


def holder_of(connection: Connection, key: Key) -> str | None:
    """The entry that gives this entity by value."""
    return connection.scalar(select(registry_names.c.entry).filter_by(key=stored_key(key), live=True))


def _free_name(connection: Connection, space: str, wanted: str, local: bool) -> str:
    names = registry_names.c
    alike = select(names.name).where(names.space == space, names.name == wanted)
    reserved = set() if local else {IMPORTS, DEPOSITS}
    if wanted not in reserved and connection.scalar(alike) is None:
        return wanted
    numbered = select(names.name).where(
        names.space == space, names.name.startswith(f"{wanted}-", autoescape=True)
    )
    taken = set(connection.scalars(numbered))
    return next(name for number in count(2) if (name := f"{wanted}-{number}") not in taken)


def _is_local(root: Entity) -> bool:
    protocols = {known_protocol(each.protocol.entry) for _, each in walk(root) if isinstance(each, Target)}
    return protocols == {KnownProtocol.LOCAL}


def entry_name(connection: Connection, root: Entity, owner: str | None) -> str:
    """The name for a new entry. One that its owner withdrew earlier gets its name back."""
    key = f"entry {stored_key(key_of(root))}" if root.kind not in _SPACES else stored_key(key_of(root))
    earlier = (
        select(registry_entries.c.name)
        .join(registry_names, registry_names.c.name == registry_entries.c.name)
        .where(registry_names.c.space == _COLLECTIONS, registry_names.c.key == key)
        .where(registry_entries.c.owner == owner, registry_entries.c.state == "withdrawn")
    )
    name = connection.scalar(earlier) or _free_name(
        connection, _COLLECTIONS, slug(root.identifier.entry), _is_local(root)
    )
    _claim(connection, _COLLECTIONS, name, key, name)
    return name


def _claim(connection: Connection, space: str, name: str, key: str, entry: str) -> None:
    statement = upsert(connection, registry_names).values(
        space=space, name=name, key=key, entry=entry, live=True
    )
    connection.execute(statement.on_conflict_do_update(index_elements=["space", "name"], set_={"live": True}))


def release_names(connection: Connection, entry: str) -> None:
    connection.execute(update(registry_names).filter_by(entry=entry).values(live=False))


def claim_names(connection: Connection, entry: str, root: Entity) -> dict[Key, str]:
    """Name all that the entry gives by value. What it had before keeps its name."""
    release_names(connection, entry)
    before = {row.key: row.name for row in connection.execute(select(registry_names).filter_by(entry=entry))}
    names: dict[Key, str] = {}
    local = _is_local(root)
    for place, entity in walk(root):
        key, wanted = key_of(entity), entity.identifier.entry
        if key in names:
            continue
        if holder_of(connection, key) is not None:
            raise Refusal(
                409, f"{place}/identifier: {entity.identifier} is registered already, in another entry"
            )
        space = _SPACES.get(entity.kind, entity.kind.value)
        # A target is shown under the name that it was given, unless that would not fit in a path or a line.
        if entity.kind is not Kind.TARGET or not re.fullmatch(
            rf"\w[\w .,'()@+-]{{0,{_NAME_LENGTH}}}", wanted
        ):
            wanted = slug(wanted)
        names[key] = before.get(stored_key(key)) or _free_name(connection, space, wanted, local)
        _claim(connection, space, names[key], stored_key(key), entry)
    return names
