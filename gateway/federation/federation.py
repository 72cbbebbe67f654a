"""One revision of the federation, in memory: who may see what, and whom to ask for a query."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cachetools import LRUCache

from gateway.accounts import Caller
from gateway.federation.editing import without_accounts
from gateway.federation.entries import Entry, State
from gateway.federation.repairs import content_defaults, with_defaults
from gateway.federation.resolving import resolve
from gateway.model.members import (
    DEPOSITS,
    IMPORTS,
    Contents,
    RegisteredCollection,
    RegisteredTarget,
    RuledOut,
    TargetSelection,
)
from mappings.repairs import NO_REPAIRS, Repair, Repairs
from registry.descriptions import LocalDescription
from registry.model import Audience, Entity, Identifier, Kind, Text
from registry.protocols import CATALOG, KnownProtocol
from registry.selection import Profile, profile_of, rules_out

if TYPE_CHECKING:
    from mappings.concepts import Concept
    from mappings.query import BoundQuery


def _local(name: str, english: str, spanish: str) -> RegisteredCollection:
    key = (Kind.METADATA_COLLECTION, Identifier(CATALOG, name))
    target = RegisteredTarget(name, name, (), LocalDescription(), trusted=True)
    return RegisteredCollection(name, key, (Text("en", english), Text("es", spanish)), "", (target,))


BUILT_IN = {
    IMPORTS: _local(IMPORTS, "Imported records", "Registros importados"),
    DEPOSITS: _local(DEPOSITS, "Deposits", "Depósitos"),
}


def admits(audience: Audience, caller: Caller) -> bool:
    """Whether an access policy's audience names the caller's account, role or group. Anonymous callers never match."""
    if caller.name is None:
        return False
    named = caller.name.lower() in map(str.lower, audience.accounts) or not caller.groups.isdisjoint(
        audience.groups
    )
    return named or any(role.lower() == caller.role for role in audience.roles)


@dataclass(frozen=True, slots=True)
class _Group:
    """The targets of collections with the same content profiles, so that a query is tested once for all of them."""

    profiles: frozenset[Profile]
    live: tuple[tuple[RegisteredTarget, ...], ...]
    indexed: tuple[RegisteredTarget, ...]
    names: tuple[str, ...]


class Federation:
    """The collections and targets of the approved entries, at one revision of the registry.

    `entries` also has the entries in other states. `concepts` is a function, so that the rules are loaded only if
    some collection describes its content. `repairs` are those that were made for each collection.
    """

    def __init__(
        self,
        identifier: str,
        revision: int,
        entries: Mapping[str, Entry],
        concepts: Callable[[], Mapping[str, Concept]],
        repairs: Mapping[str, Sequence[Repair]] | None = None,
    ) -> None:
        self.identifier = identifier
        self.revision = revision
        self.entries = entries
        self.collections: Mapping[str, RegisteredCollection] = BUILT_IN | resolve(entries)
        every = self.collections.values()
        self.targets: Mapping[str, RegisteredTarget] = {t.name: t for each in every for t in each.targets}
        self._concepts = concepts
        self._aliases = (
            {each.key[1].entry.casefold(): each.name for each in every}
            | {target.name.casefold(): target.collection for target in self.targets.values()}
            | {target.name: target.collection for target in self.targets.values()}
            | {name: name for name in self.collections}
        )
        self._profiles: dict[Contents, frozenset[Profile]] = {
            contents: frozenset(profile_of(stated, concepts()) if stated else () for stated in contents)
            for contents in {each.contents for each in every}
        }
        self._defaults = {each: content_defaults(each, concepts()) for each in self._profiles if any(each)}
        self._repairs = {
            each.name: self.repairs_with(each.name, own)
            for each in every
            if (own := (repairs or {}).get(each.name, ())) or each.contents in self._defaults
        }
        self._open = frozenset(each.name for each in every if not each.audiences)
        self._restricted = [each for each in every if each.audiences]
        self._views: LRUCache[Caller, frozenset[str]] = LRUCache(4096)
        # A view is the set of collections that a caller may see. Callers with equal views share one set.
        self._shared_views: LRUCache[frozenset[str], frozenset[str]] = LRUCache(64)
        self._groups: LRUCache[frozenset[str], list[_Group]] = LRUCache(64)

    @property
    def catalog(self) -> str:
        """The `catalog` part of the registry identifiers that this gateway creates."""
        return f"{CATALOG}-{self.identifier[:8]}"

    def speaking(self, protocol: KnownProtocol) -> tuple[RegisteredTarget, ...]:
        return tuple(target for target in self.targets.values() if target.protocol is protocol)

    @property
    def harvested(self) -> tuple[RegisteredTarget, ...]:
        """The OAI-PMH targets to harvest: those of the collections that cannot be searched live."""
        return tuple(
            target
            for target in self.speaking(KnownProtocol.OAI)
            if not self.collections[target.collection].live
        )

    def collection_named(self, name: str) -> str | None:
        """The name of the collection that `name` means: its own name, its identifier or a target's name."""
        return self._aliases.get(name) or self._aliases.get(name.strip().casefold())

    def repairs_of(self, collection: str) -> Repairs:
        """What the collection's records are read by: its repairs, and the defaults of its content properties."""
        return self._repairs.get(collection, NO_REPAIRS)

    def repairs_with(self, collection: str, own: Sequence[Repair]) -> Repairs:
        """What `repairs_of` would be, if the collection had these repairs."""
        return with_defaults(own, self._defaults.get(self.collections[collection].contents, ()))

    def owns(self, caller: Caller, entry: str) -> bool:
        """Whether the caller owns the entry. An operator counts as the owner of every entry."""
        held = self.entries.get(entry)
        return caller.is_operator or (
            held is not None and held.owner is not None and held.owner == caller.name
        )

    def visible_to(self, caller: Caller) -> frozenset[str]:
        """The collections that the caller may search: the open ones, its own, and those that admit it."""
        view = self._views.get(caller)
        if view is None:
            added = frozenset(
                each.name
                for each in self._restricted
                if self.owns(caller, each.entry)
                or all(admits(audience, caller) for audience in each.audiences)
            )
            if added not in self._shared_views:
                self._shared_views[added] = self._open | added
            view = self._views[caller] = self._shared_views[added]
        return view

    def is_published(self, entry: Entry, visible: frozenset[str]) -> bool:
        """Whether the entry is approved, and every collection that it describes is in `visible`."""
        return entry.state is State.APPROVED and visible.issuperset(self.described_by(entry))

    def described_by(self, entry: Entry) -> list[str]:
        """The federation's collections that an entry describes, itself or through their targets."""
        targets = (self.targets.get(name) for (kind, _), name in entry.names.items() if kind is Kind.TARGET)
        names = (*entry.collections, entry.name, *(target.collection for target in targets if target))
        return [name for name in names if name in self.collections]

    def shown_to(self, entry: Entry, caller: Caller) -> Entity | None:
        """The document as the caller may read it, or None. Only an owner sees the accounts in its policies."""
        if self.owns(caller, entry.name):
            return entry.entity
        return without_accounts(entry.entity) if self.is_published(entry, self.visible_to(caller)) else None

    def covered_by(self, names: Iterable[str]) -> set[str]:
        """The collections with these names, and all of their parts."""
        waiting, covered = list(filter(None, map(self.collection_named, names))), set()
        while waiting:
            if (name := waiting.pop()) not in covered:
                covered.add(name)
                waiting += self.collections[name].parts
        return covered

    def select(
        self, caller: Caller, query: BoundQuery | None, chosen: frozenset[str] = frozenset()
    ) -> TargetSelection:
        """The targets to ask for a query, and those ruled out by their collection's description.

        The search is limited to what the caller may see, to the collections that the query names, and to `chosen`
        unless that is empty.
        """
        visible = self.visible_to(caller)
        choices = [
            each for each in (chosen or None, query.collections if query else None) if each is not None
        ]
        unknown = {name for each in choices for name in each if self.collection_named(name) not in visible}
        scope = visible
        for choice in choices:
            scope = frozenset(self.covered_by(choice - unknown) & scope)
        if query and query.excluded_collections:
            scope -= self.covered_by(query.excluded_collections)
        groups = self._groups.get(scope)
        if groups is None:
            groups = self._groups[scope] = self._grouped(scope)
        live: list[tuple[RegisteredTarget, ...]] = []
        indexed: list[RegisteredTarget] = []
        ruled_out = []
        for group in groups:
            judged = query is not None and any(group.profiles)
            if query and judged and (reason := rules_out(group.profiles, query.condition, self._concepts())):
                ruled_out.append(RuledOut(reason, group.names))
            else:
                live += group.live
                indexed += group.indexed
        return TargetSelection(tuple(live), tuple(indexed), tuple(ruled_out), tuple(sorted(unknown)))

    def _grouped(self, scope: frozenset[str]) -> list[_Group]:
        alike: defaultdict[frozenset[Profile], list[RegisteredCollection]] = defaultdict(list)
        for name in sorted(scope):
            collection = self.collections[name]
            alike[self._profiles[collection.contents]].append(collection)
        groups = []
        for profiles, collections in alike.items():
            live = tuple(filter(None, (each.live for each in collections)))
            indexed = tuple(t for each in collections if not each.live for t in each.targets if t.indexed)
            if names := (*(targets[0].name for targets in live), *(target.name for target in indexed)):
                groups.append(_Group(profiles, live, indexed, names))
        return groups
