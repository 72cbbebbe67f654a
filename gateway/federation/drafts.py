"""Prepares a submitted registry document for storing: validates it, and separates out its credentials."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

from gateway.accounts import Role
from gateway.federation.editing import with_targets
from gateway.federation.entries import Entry
from registry.credentials import Credentials, split_target
from registry.documents import checked_by_binding
from registry.integrity import addresses_of, check_entity
from registry.model import (
    AccessPolicy,
    Entity,
    Key,
    Protocol,
    RegistryError,
    Target,
    key_of,
    walk,
)
from registry.protocols import KnownProtocol, known_protocol


@dataclass(frozen=True, slots=True)
class EntryDraft:
    """A validated document without credentials, and those credentials by target. `draft_of` makes one."""

    entity: Entity
    credentials: Mapping[Key, Credentials]
    warnings: tuple[str, ...]

    @property
    def targets(self) -> list[tuple[str, Target]]:
        return [(place, each) for place, each in walk(self.entity) if isinstance(each, Target)]

    def refuse_local_targets(self, entry: Entry | None = None) -> None:
        """Refuse a document that adds a local target. Those that the entry has already may stay."""
        held = {(key_of(each), each.protocol) for each in entry.targets.values()} if entry else set()
        for place, target in self.targets:
            is_local = known_protocol(target.protocol.entry) is KnownProtocol.LOCAL
            if is_local and (key_of(target), target.protocol) not in held:
                raise RegistryError(
                    f"{place}/protocolIdentifier", "only the operator makes local collections"
                )

    def new_addresses(self, entry: Entry | None) -> list[tuple[str, str]]:
        """The addresses that the entry does not have yet, each with its target's place."""
        old = (
            {address for each in entry.targets.values() for address in addresses_of(each)} if entry else set()
        )
        return [
            (place, each)
            for place, target in self.targets
            for each in addresses_of(target)
            if each not in old
        ]

    def additions(self, entry: Entry) -> list[str]:
        """What this draft adds to `entry`, and so needs new approval, as phrases for a message."""
        parts = [
            f'the {each.kind} "{each.identifier.entry}"'
            for _, each in walk(self.entity)
            if key_of(each) not in entry.names and not isinstance(each, AccessPolicy | Protocol)
        ]
        addresses = [f"the address {address}" for _, address in self.new_addresses(entry)]
        return list(dict.fromkeys(parts + addresses))

    def credentials_after(self, entry: Entry) -> dict[Key, Credentials]:
        """The credentials to store when this draft replaces `entry`.

        A stored secret is kept only if its target gains no new host, so that an edit cannot send it elsewhere.
        """
        kept = {}
        before = {key_of(target): (name, target) for name, target in entry.targets.items()}
        for _, target in self.targets:
            name, old = before.get(key_of(target), ("", None))
            same_hosts = old is not None and not gains_a_host(old, target)
            stored = entry.credentials.get(name, Credentials()) if same_hosts else Credentials()
            kept[key_of(target)] = self.credentials[key_of(target)].over(stored)
        return kept

    def lost_credentials(self, entry: Entry) -> list[str]:
        """A warning for each target whose stored secrets are dropped because this draft moves it."""
        after = self.credentials_after(entry)
        return [
            f"the credentials of {name} were removed, because they are never sent to a new host; give them again"
            for name, target in entry.targets.items()
            if (kept := after.get(key_of(target))) is not None
            and kept != kept.over(entry.credentials.get(name, Credentials()))
        ]


def gains_a_host(old: Target, new: Target) -> bool:
    """Whether the changed target would be called at a scheme, host or port that it did not have."""
    return not _origins(new) <= _origins(old)


def _origins(target: Target) -> set[tuple[str, ...]]:
    return {urlsplit(address)[:2] for address in addresses_of(target)}


def draft_of(entity: Entity, credentials: Credentials | None = None) -> EntryDraft:
    """Validate a document, or raise `RegistryError`. `credentials` fill in what its targets do not state."""
    found: dict[Key, Credentials] = {}

    def without_credentials(target: Target) -> Target:
        bare, found[key_of(target)] = split_target(target)
        return bare

    entity = with_targets(checked_by_binding(entity), without_credentials)
    warnings = check_entity(entity)
    for place, each in walk(entity):
        for role in each.audience.roles if isinstance(each, AccessPolicy) and each.audience else ():
            if role.lower() not in tuple(Role):
                raise RegistryError(f"{place}/audience", f'"{role[:40]}" is no role; use {", ".join(Role)}')
    return EntryDraft(
        entity, {key: each.over(credentials or Credentials()) for key, each in found.items()}, warnings
    )
