"""Follows the references between approved entries, to give the federation's targets and collections."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from weakref import WeakKeyDictionary

from gateway.federation.entries import Entry, State
from gateway.model.members import Contents, RegisteredCollection, RegisteredTarget
from registry.credentials import Credentials
from registry.descriptions import SqiDescription
from registry.integrity import description_of, links_of
from registry.model import AccessPolicy, Audience, ContentCollection, Entity, Key, Kind, Target, key_of, walk
from registry.selection import Stated, closing_properties

_COLLECTIONS = (Kind.METADATA_COLLECTION, Kind.CONTENT_COLLECTION)
# Edges run from the holder to what it holds, as from a collection to its target. True marks the relations that are
# written the other way round.
_BACKWARDS = {
    "target": False,
    "collection": True,
    "contains": False,
    "isContained": True,
    "toMetadataCollection": False,
    "toContentCollection": True,
}
Edges = defaultdict[Key, dict[Key, None]]


class _Read:
    """The entities and edges of one version of an entry, cached so that a reload parses only changed entries."""

    def __init__(self, entry: Entry) -> None:
        self.entities = {key_of(entity): entity for _, entity in walk(entry.entity)}
        self.edges = [
            (link.other, link.source) if _BACKWARDS[link.relation] else (link.source, link.other)
            for link in links_of(entry.entity)
            if link.relation in _BACKWARDS
        ]
        self.referred_to = {link.other for link in links_of(entry.entity)}.difference(self.entities)
        # Its resolved collections. Valid only while it has no reference to or from another entry.
        self.alone: tuple[RegisteredCollection, ...] | None = None
        self.targets: dict[tuple[Key, str], RegisteredTarget | None] = {}


_READ: WeakKeyDictionary[Entry, _Read] = WeakKeyDictionary()


def _read(entry: Entry) -> _Read:
    return _READ.get(entry) or _READ.setdefault(entry, _Read(entry))


def callable_target(entry: Entry, target: Target, collection: str) -> RegisteredTarget | None:
    """The target in the form that connectors use. None if it lacks an address or its protocol is unknown."""
    made, key = _read(entry).targets, key_of(target)
    if (key, collection) not in made:
        name, description, locations = entry.names[key], description_of(target), target.locations
        if isinstance(description, SqiDescription) and description.query_service and not locations:
            locations = (description.query_service,)
        credentials = entry.credentials.get(name, Credentials())
        made[key, collection] = (
            RegisteredTarget(
                name, collection, locations, description, credentials, entry.trusted, entry.name, entry.owner
            )
            if description is not None and (locations or description.protocol == "local")
            else None
        )
    return made[key, collection]


def _audiences(entries: Iterable[Entry]) -> dict[Key, frozenset[Audience]]:
    """The audiences that restrict each target and collection.

    Unapproved entries count too. Otherwise a collection would become public while its policy, its target or the
    collection that contains it waited for approval.
    """
    reads = [_read(entry) for entry in entries]
    entities = {key: entity for read in reads for key, entity in read.entities.items()}
    audiences = dict.fromkeys(entities, frozenset[Audience]())
    for key, entity in entities.items():
        if isinstance(entity, Target) and entity.access_policy:
            policy = entities.get(key_of(entity.access_policy))
            audience = policy.audience if isinstance(policy, AccessPolicy) else Audience()
            audiences[key] = frozenset(() if audience is None else [audience])
    wholes: defaultdict[Key, list[Key]] = defaultdict(list)
    for upper, lower in (edge for read in reads for edge in read.edges):
        if upper not in entities or lower not in entities:
            continue
        if lower[0] is Kind.TARGET:
            audiences[upper] |= audiences[lower]
        else:
            wholes[lower].append(upper)
    for key in TopologicalSorter(wholes).static_order() if wholes else ():
        audiences[key] = audiences[key].union(*(audiences[each] for each in wholes.get(key, ())))
    return audiences


class _Resolver:
    """Builds the collections of a group of entries that refer only to each other."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.held: dict[Key, tuple[Entry, Entity]] = {}
        edges: list[tuple[Key, Key]] = []
        for entry in entries:
            read = _read(entry)
            if entry.state is State.APPROVED:
                self.held.update((key, (entry, entity)) for key, entity in read.entities.items())
                edges += read.edges
        self.below: Edges = defaultdict(dict)
        self.above: Edges = defaultdict(dict)
        for upper, lower in edges:
            if upper in self.held and lower in self.held:
                self.below[upper][lower] = self.above[lower][upper] = None
        self.audiences = _audiences(entries)
        self.stated: dict[Key, frozenset[Stated]] = {}
        self.contents: dict[Key, Contents] = {}

    def collections(self) -> Iterable[RegisteredCollection]:
        keys = [key for key in self.held if key[0] in _COLLECTIONS]
        for key in TopologicalSorter({key: self.above[key] for key in keys}).static_order():
            self._inherit(key)
        yield from map(self._collection, keys)
        for key, (entry, target) in self.held.items():
            if isinstance(target, Target) and not self.above[key] and target is entry.entity:
                found = tuple(filter(None, [callable_target(entry, target, entry.name)]))
                yield RegisteredCollection(entry.name, key, (), entry.name, found, (), self.audiences[key])

    def _inherit(self, key: Key) -> None:
        above, entity = self.above[key], self.held[key][1]
        if isinstance(entity, ContentCollection):
            self.stated[key] = closing_properties(entity).union(*(self.stated[each] for each in above))
            contents = frozenset([self.stated[key]])
        else:
            described = [each for each in above if each[0] is Kind.CONTENT_COLLECTION]
            contents = frozenset().union(*(self.contents[each] for each in described or above))
        self.contents[key] = contents

    def _name(self, key: Key) -> str:
        return self.held[key][0].names[key]

    def _collection(self, key: Key) -> RegisteredCollection:
        entry, entity = self.held[key]
        name, targets, parts, audiences = self._name(key), [], [], self.audiences[key]
        for lower in self.below[key]:
            holder, target = self.held[lower]
            if not isinstance(target, Target):
                parts.append(self._name(lower))
            # A target that several collections list is asked once, for the one in its own entry.
            elif (first := min(self.above[lower], key=lambda each: self.held[each][0] is not holder)) != key:
                parts.append(self._name(first))
            elif found := callable_target(holder, target, name):
                targets.append(found)
        described = [self.audiences[each] for each in self.below[key] if each[0] is Kind.METADATA_COLLECTION]
        if isinstance(entity, ContentCollection) and described and not targets:
            audiences |= frozenset.intersection(*described)
        description = getattr(entity, "description", ())
        contained = any(each[0] is key[0] for each in self.above[key])
        return RegisteredCollection(
            name,
            key,
            description,
            entry.name,
            tuple(targets),
            tuple(parts),
            audiences,
            self.contents[key],
            contained,
        )


def resolve(entries: Mapping[str, Entry]) -> dict[str, RegisteredCollection]:
    """The collections of the approved entries, by name.

    Most entries have no links to others. Their result is cached, so only linked and changed ones are resolved
    again.
    """
    reads = [(entry, _read(entry)) for entry in entries.values() if entry.state is not State.WITHDRAWN]
    referred_to = {key for _, read in reads for key in read.referred_to}
    linked, collections = [], list[RegisteredCollection]()
    for entry, read in reads:
        if read.referred_to or not referred_to.isdisjoint(read.entities):
            linked.append(entry)
            continue
        if read.alone is None:
            read.alone = tuple(_Resolver([entry]).collections())
        collections += read.alone
    collections += _Resolver(linked).collections()
    return {collection.name: collection for collection in sorted(collections, key=lambda each: each.name)}
