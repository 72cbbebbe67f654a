"""Gives each registered entity a name, and keeps any two entries from claiming one identifier."""

import hashlib
import re
import unicodedata
from itertools import count

import msgspec
from sqlalchemy import Connection, bindparam, select, update

from gateway.model.members import DEPOSITS, IMPORTS
from gateway.refusal import Refusal
from gateway.store.tables.registry import registry_entries, registry_names
from registry.model import Entity, Key, Kind, Target, key_of, walk
from registry.protocols import KnownProtocol, known_protocol

# Names are unique within a space. Entries use the collections' space, because a target registered on its own gets a
# collection named after its entry.
_COLLECTIONS = "collection"
_SPACES = {Kind.METADATA_COLLECTION: _COLLECTIONS, Kind.CONTENT_COLLECTION: _COLLECTIONS}
_NAME_LENGTH = 80

# Built once, since a followed registry brings thousands of entries at a time.
_names, _entries = registry_names.c, registry_entries.c
_HOLDER = select(_names.entry).where(_names.key == bindparam("key"), _names.live)
_IS_NAMED = (_names.space == bindparam("in_space")) & (_names.name == bindparam("named"))
_NAMED = select(_names.name).where(_IS_NAMED)
_REVIVE = update(registry_names).where(_IS_NAMED).values(live=True)
_RELEASE = (
    update(registry_names)
    .where(_names.entry == bindparam("of"))
    .values(live=False)
    .returning(_names.key, _names.name)
)
_WITHDRAWN = (
    select(_entries.name, _entries.owner)
    .join(registry_names, (_names.name == _entries.name) & (_names.entry == _entries.name))
    .where(_names.key == bindparam("key"), _entries.state == "withdrawn")
)


def stored_key(key: Key) -> str:
    return msgspec.json.encode(key).decode()


def slug(text: str) -> str:
    """A lower-case ASCII name for `text`, or a short hash if it has no usable characters."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    plain = re.sub(r"[^a-z0-9._]+", "-", letters.casefold())[:_NAME_LENGTH].strip("-._")
    return plain or "c" + hashlib.sha256(text.encode()).hexdigest()[:8]


def holder_of(connection: Connection, key: Key) -> str | None:
    """The name of the entry that defines this entity, as opposed to referring to it."""
    holder: str | None = connection.scalar(_HOLDER, {"key": stored_key(key)})
    return holder


def _free_name(connection: Connection, space: str, wanted: str, local: bool) -> str:
    reserved = set() if local else {IMPORTS, DEPOSITS}
    if wanted not in reserved and connection.scalar(_NAMED, {"in_space": space, "named": wanted}) is None:
        return wanted
    numbered = select(_names.name).where(
        _names.space == space, _names.name.startswith(f"{wanted}-", autoescape=True)
    )
    taken = set(connection.scalars(numbered))
    return next(name for number in count(2) if (name := f"{wanted}-{number}") not in taken)


def _is_local(root: Entity) -> bool:
    protocols = {known_protocol(each.protocol.entry) for _, each in walk(root) if isinstance(each, Target)}
    return protocols == {KnownProtocol.LOCAL}


def entry_name(connection: Connection, root: Entity, owner: str | None) -> str:
    """The name for a new entry. One that its owner withdrew earlier gets its name back."""
    key = f"entry {stored_key(key_of(root))}" if root.kind not in _SPACES else stored_key(key_of(root))
    for name, earlier_owner in connection.execute(_WITHDRAWN, {"key": key}).all():
        if earlier_owner == owner:
            return str(name)
    return _claim(connection, _COLLECTIONS, slug(root.identifier.entry), key, None, _is_local(root))


def _claim(connection: Connection, space: str, wanted: str, key: str, entry: str | None, local: bool) -> str:
    name = _free_name(connection, space, wanted, local)
    row = {"space": space, "name": name, "key": key, "entry": entry or name, "live": True}
    connection.execute(registry_names.insert(), row)
    return name


def release_names(connection: Connection, entry: str) -> dict[str, str]:
    """Mark the entry's names as no longer live, and return them by stored key. They stay reserved for it."""
    return {row.key: row.name for row in connection.execute(_RELEASE, {"of": entry})}


def claim_names(connection: Connection, entry: str, root: Entity) -> dict[Key, str]:
    """Name each entity that the entry defines, keeping earlier names. Refuses one that another entry defines."""
    before = release_names(connection, entry)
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
        if name := before.get(stored_key(key)):
            connection.execute(_REVIVE, {"in_space": space, "named": name})
        names[key] = name or _claim(connection, space, wanted, stored_key(key), entry, local)
    return names
