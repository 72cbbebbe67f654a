"""The usual changes to a registered document, for those who would rather not edit its XML."""

from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

import msgspec

from registry.composing import policy_for
from registry.model import (
    RELATIONS,
    AccessPolicy,
    Audience,
    Entity,
    Identifier,
    MetadataCollection,
    Reference,
    Target,
    walk,
)
from registry.overriding import keeping_choices
from registry.protocols import PROTOCOL_TABLE, known_protocol

_DEFAULT_PORTS = {"http": 80, "https": 443} | {
    row.schemes[0]: row.default_port for row in PROTOCOL_TABLE if row.default_port
}


def service_at(address: str) -> str:
    """Equal for two spellings of one address: in the host's letter case, a default port or a last slash."""
    try:
        parts = urlsplit(address)
        port = parts.port or _DEFAULT_PORTS.get(parts.scheme)
    except ValueError:
        return address  # the locations of a protocol that Lodegate does not speak are not checked
    return f"{parts.scheme}://{parts.hostname}:{port}{parts.path.rstrip('/')}?{parts.query}"


def with_targets(entity: Any, change: Callable[[Target], Target]) -> Any:
    """The entity, with every target that it gives by value changed."""
    if entity is None or isinstance(entity, Reference):
        return entity
    if isinstance(entity, tuple):
        return tuple(with_targets(each, change) for each in entity)
    inner = {field: with_targets(getattr(entity, field), change) for field in RELATIONS[entity.kind]}
    entity = msgspec.structs.replace(entity, **inner)
    return change(entity) if isinstance(entity, Target) else entity


def restricted(entity: Entity, audience: Audience | None) -> Entity:
    """Every target under one policy for this audience, or under none."""
    name = Identifier(entity.identifier.catalog, f"{entity.identifier.entry}-policy")
    policy = None if audience is None else policy_for(name, audience)
    changed: Entity = with_targets(
        entity, lambda target: msgspec.structs.replace(target, access_policy=policy)
    )
    return changed


def has_audience(entity: Entity, audience: Audience | None) -> bool:
    """Whether every target is under a policy for this audience already, in any order. Only groups have letter case."""

    def spelt(each: Audience | None) -> object:
        return each and (
            set(map(str.lower, each.accounts)),
            set(map(str.lower, each.roles)),
            set(each.groups),
        )

    policies = (each.access_policy for _, each in walk(entity) if isinstance(each, Target))
    return all(
        not isinstance(policy, Reference) and spelt(policy.audience if policy else None) == spelt(audience)
        for policy in policies
    )


def without_accounts(entity: Entity) -> Entity:
    def hidden(policy: Any) -> Any:
        if isinstance(policy, AccessPolicy) and policy.audience:
            return msgspec.structs.replace(policy, audience=Audience(roles=policy.audience.roles))
        return policy

    changed: Entity = with_targets(
        hidden(entity),
        lambda target: msgspec.structs.replace(target, access_policy=hidden(target.access_policy)),
    )
    return changed


def refreshed(collection: MetadataCollection, found: Sequence[Target]) -> MetadataCollection:
    """The collection with what a new probe found. Its policy, its properties and its other targets stay."""
    targets = list(collection.targets)
    policy = next(
        (each.access_policy for each in targets if isinstance(each, Target) and each.access_policy), None
    )
    for new in found:
        protocol = known_protocol(new.protocol.entry)
        for position, old in enumerate(targets):
            if isinstance(old, Target) and known_protocol(old.protocol.entry) == protocol:
                known = service_at(new.locations[0]) in map(service_at, old.locations)
                locations = old.locations if known else new.locations
                targets[position] = msgspec.structs.replace(
                    old, locations=locations, implementation=keeping_choices(old, new).implementation
                )
                break
        else:
            identifier = Identifier(
                collection.identifier.catalog, f"{collection.identifier.entry}-{protocol}"
            )
            targets.append(msgspec.structs.replace(new, identifier=identifier, access_policy=policy))
    return msgspec.structs.replace(collection, targets=tuple(targets))
