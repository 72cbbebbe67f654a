"""The types of a registry entry and of its history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from registry.credentials import Credentials
from registry.model import Entity, Key, Kind, Target, in_language, key_of, walk


class State(StrEnum):
    """Where an entry is in review. Only approved entries are searched."""

    PENDING = "pending"
    APPROVED = "approved"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Entry:
    """One registered document, with its owner, state and version. `trusted` lets its addresses be private ones."""

    name: str
    entity: Entity
    # None for the operators' entries, and for those taken from a followed registry.
    owner: str | None
    state: State
    version: int
    # The registry's revision when the entry last changed.
    revision: int
    # The gateway's name for each collection, target, policy and protocol that the document defines itself.
    names: Mapping[Key, str]
    credentials: Mapping[str, Credentials] = field(repr=False)
    trusted: bool
    # The address of the registry that it was taken from.
    followed: str | None
    created_at: float
    updated_at: float
    # Whether it was ever visible to everyone. If so, announcing its deletion reveals nothing.
    was_public: bool = False

    @property
    def title(self) -> str:
        return in_language(getattr(self.entity, "description", ())) or self.entity.identifier.entry

    @property
    def targets(self) -> dict[str, Target]:
        return {self.names[key_of(each)]: each for _, each in walk(self.entity) if isinstance(each, Target)}

    @property
    def collections(self) -> list[str]:
        kinds = (Kind.METADATA_COLLECTION, Kind.CONTENT_COLLECTION)
        return [name for (kind, _), name in self.names.items() if kind in kinds]


@dataclass(frozen=True, slots=True)
class Saved:
    """The result of creating or changing an entry, with any warnings about its document."""

    entry: Entry
    warnings: tuple[str, ...] = ()
    created: bool = False


@dataclass(frozen=True, slots=True)
class Change:
    """One step in an entry's history. `actor` is None once that account has been erased."""

    version: int
    action: str
    actor: str | None
    note: str
    at: float
