"""What makes a description sound: by itself, and among those that are registered already."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from registry.binding import PARTS
from registry.description_xml import read_description
from registry.descriptions import Description
from registry.model import (
    AccessPolicy,
    Entity,
    Key,
    Kind,
    Reference,
    RegistryError,
    Target,
    key_of,
    related,
    walk,
)
from registry.protocols import WEB_SCHEMES, known_protocol, protocol_row

MAX_IDENTIFIER_LENGTH = 500


@dataclass(frozen=True, slots=True)
class Link:
    """One relation, whether it was given by value or by reference."""

    place: str
    source: Key
    relation: str
    other: Key

    @property
    def containment(self) -> tuple[Key, Key] | None:
        """The whole and its part, if this link says that one collection contains another."""
        ends = {"contains": (self.source, self.other), "isContained": (self.other, self.source)}
        return ends.get(self.relation)


def links_of(root: Entity) -> Iterator[Link]:
    """Every relation in the document, and each target's link to a protocol that is not built in."""
    for place, entity in walk(root):
        for relation, step, other in related(entity):
            yield Link(f"{place}/{step}", key_of(entity), relation, key_of(other))
        if isinstance(entity, Target) and known_protocol(entity.protocol.entry) is None:
            relation = "protocolIdentifier"
            yield Link(f"{place}/{relation}", key_of(entity), relation, (Kind.PROTOCOL, entity.protocol))


def description_of(target: Target) -> Description | None:
    """None for a protocol that Lodegate does not speak."""
    protocol = known_protocol(target.protocol.entry)
    return None if protocol is None else read_description(protocol, target.implementation)


def addresses_of(target: Target) -> tuple[str, ...]:
    """Every address that using the target may make the gateway call."""
    description = description_of(target)
    inner = description.addresses() if description else ()
    return tuple(dict.fromkeys(filter(None, (*target.locations, *inner))))


def check_address(address: str, protocol: str | None, place: str) -> None:
    """Raise `RegistryError` unless the protocol, or with None the web, could have such an address."""
    schemes = WEB_SCHEMES if protocol is None else protocol_row(protocol).schemes
    try:
        parts = urlsplit(address)
        sound = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0 and address.isprintable()
    except ValueError:
        sound = False
    if not sound:
        # The address is not quoted: a malformed one may hold a password that could not be taken out.
        expected = (
            f"an address that starts with {schemes[0]}:// and names a host" if schemes else "no address"
        )
        raise RegistryError(place, f"expected {expected}")


def _check_target(target: Target, place: str) -> Iterator[str]:
    if not target.protocol.entry:
        raise RegistryError(f"{place}/protocolIdentifier", "has no entry")
    protocol = known_protocol(target.protocol.entry)
    if protocol is None:
        yield f"{place}: Lodegate does not speak this protocol, so it lists the target and never calls it"
        return
    inside = f"{place}/protocolImplementationDescription"
    try:
        addresses = addresses_of(target)
    except RegistryError as error:
        raise RegistryError(f"{inside}/{error.place}".rstrip("/"), error.problem) from None
    for address in addresses:
        listed = address in target.locations
        where = f"{place}/location[{target.locations.index(address) + 1}]" if listed else inside
        check_address(address, protocol, where)
    if not addresses and protocol_row(protocol).schemes:
        yield f"{place}: has no location, so it cannot be called"


def _check_parts(entity: Entity, place: str) -> Iterator[str]:
    if not entity.identifier.entry:
        raise RegistryError(f"{place}/identifier", "has no entry")
    if len(entity.identifier.entry) + len(entity.identifier.catalog) > MAX_IDENTIFIER_LENGTH:
        raise RegistryError(f"{place}/identifier", f"is longer than {MAX_IDENTIFIER_LENGTH} characters")
    allowed = {part.element: part.kinds for part in PARTS[entity.kind]}
    for relation, step, other in related(entity):
        if other.kind not in allowed[relation]:
            raise RegistryError(
                f"{place}/{step}", f"must be a {' or '.join(allowed[relation])}, not a {other.kind}"
            )
        if isinstance(other, Reference) and not other.identifier.entry:
            raise RegistryError(f"{place}/{step}", "has no entry")
    for part in PARTS[entity.kind]:
        if part.required and not getattr(entity, part.field):
            yield f"{place}/{part.element}: is required, and is empty"
    for position, party in enumerate(getattr(entity, "responsible", ()), 1):
        if not (party.responsibility.value and party.vcard):
            yield f"{place}/responsible[{position}]: needs a responsibility and a vCard, and one is empty"
    if isinstance(entity, AccessPolicy) and entity.audience is None:
        yield f"{place}: names no audience, so it keeps nobody from searching"


def check_entity(root: Entity) -> tuple[str, ...]:
    """Raise `RegistryError` for what must be refused, and return warnings for what is only incomplete."""
    warnings: list[str] = []
    seen: dict[Key, tuple[str, Entity]] = {}
    for place, entity in walk(root):
        warnings += _check_parts(entity, place)
        if isinstance(entity, Target):
            warnings += _check_target(entity, place)
        first_place, first = seen.setdefault(key_of(entity), (place, entity))
        if first != entity:
            raise RegistryError(f"{place}/identifier", f"{entity.identifier} is used by {first_place} too")
    return tuple(warnings)


def check_no_cycle(links: Iterable[Link], registered_parts: Callable[[Key], Iterable[Key]]) -> None:
    """Refuse links that make a collection contain itself. Each collection is visited once."""
    new: dict[Key, dict[Key, str]] = {}
    for link in links:
        if ends := link.containment:
            new.setdefault(ends[0], {}).setdefault(ends[1], link.place)

    def parts(whole: Key) -> Iterator[Key]:
        return iter([*new.get(whole, ()), *registered_parts(whole)])

    finished: set[Key] = set()
    for start in new:
        path = {start: parts(start)} if start not in finished else {}
        while path:
            whole = next(reversed(path))
            part = next(path[whole], None)
            if part is None:
                finished.add(path.popitem()[0])
            elif part in path:
                ring = [*list(path)[list(path).index(part) :], part]
                places = (new.get(ring[at], {}).get(ring[at + 1]) for at in range(len(ring) - 1))
                names = " contains ".join(f'"{identifier.entry}"' for _, identifier in ring)
                raise RegistryError([*filter(None, places)][-1], f"makes a containment cycle: {names}")
            elif part not in finished:
                path[part] = parts(part)
