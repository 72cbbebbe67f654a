"""Checks references between registry entries: each must lead to something that its writer may refer to."""

import msgspec
from sqlalchemy import Connection, bindparam, delete, exists, insert, select

from gateway.federation.naming import stored_key
from gateway.refusal import Refusal
from gateway.store.tables.registry import registry_entries, registry_links, registry_names
from registry.integrity import Link, check_no_cycle, links_of
from registry.model import Entity, Key, Kind, RegistryError, key_of, walk
from registry.protocols import known_protocol

_SHARED_KINDS = (Kind.PROTOCOL, Kind.ACCESS_POLICY)
_KEY = msgspec.json.Decoder(Key)

_gone, _other = registry_names.c, registry_names.alias().c
_DROP = delete(registry_links).where(registry_links.c.entry == bindparam("of"))
_DANGLING = (
    select(registry_links)
    .join(registry_names, _gone.key == registry_links.c.other)
    .where(_gone.entry == bindparam("of"), ~_gone.live, ~exists().where(_other.key == _gone.key, _other.live))
)


def _check_reference(connection: Connection, link: Link, owner: str | None, followed: str | None) -> None:
    kind, identifier = link.other
    entries = registry_entries.c
    holder = connection.execute(
        select(entries.owner, entries.followed)
        .join(registry_names, registry_names.c.entry == entries.name)
        .where(registry_names.c.key == stored_key(link.other), registry_names.c.live)
    ).first()
    # Partners may refer only to their own entries, and to the operator's protocols and policies. A link to someone
    # else's collection would let them hide or restrict it.
    allowed = holder is not None and (
        (owner is None and followed is None)
        or (holder.owner, holder.followed) == (owner, followed)
        or (holder.owner is None and holder.followed is None and kind in _SHARED_KINDS)
    )
    if not allowed:
        among = "is registered" if owner is None else "is among your entries"
        raise RegistryError(link.place, f"refers to nothing: no {kind} {identifier} {among}")


def drop_links(connection: Connection, entry: str) -> None:
    connection.execute(_DROP, {"of": entry})


def store_links(
    connection: Connection, entry: str, root: Entity, owner: str | None, followed: str | None
) -> None:
    """Replace an entry's stored references. Raises if one is not allowed, or a collection would contain itself."""
    drop_links(connection, entry)
    links, own = list(links_of(root)), {key_of(entity) for _, entity in walk(root)}
    for link in links:
        predefined = link.other[0] is Kind.PROTOCOL and known_protocol(link.other[1].entry)
        if link.other not in own and not predefined:
            _check_reference(connection, link, owner, followed)

    def parts(whole: Key) -> list[Key]:
        found = connection.scalars(select(registry_links.c.part).filter_by(whole=stored_key(whole)))
        return [_KEY.decode(part) for part in found]

    check_no_cycle(links, parts)
    rows = [
        {"entry": entry, "position": position, "place": link.place, "other": stored_key(link.other)}
        | dict(
            zip(
                ("whole", "part"),
                map(stored_key, link.containment) if link.containment else (None, None),
                strict=True,
            )
        )
        for position, link in enumerate(links)
        if link.containment or link.other not in own
    ]
    if rows:
        connection.execute(insert(registry_links), rows)


def check_nothing_dangles(connection: Connection, entry: str) -> None:
    """Refuse a change that took away something that another entry refers to."""
    link = connection.execute(_DANGLING, {"of": entry}).first()
    if link is not None:
        kind, identifier = _KEY.decode(link.other)
        raise Refusal(
            409,
            f"The entry {link.entry} refers to the {kind} {identifier}, at {link.place}; change it first.",
        )
