"""What goes into the record store, and what comes out of it."""

import hashlib
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

import msgspec

from mappings.record import Record
from mappings.repairs import NO_REPAIRS, Repairs
from mappings.rulebook import Rulebook
from mappings.safexml import parse_xml


def record_key(collection: str, identifier: str) -> str:
    """The record's name in links. It is the same in every installation and for every version."""
    return hashlib.blake2b(f"{collection}\0{identifier}".encode(), digest_size=12).hexdigest()


def record_path(key: str, version: int | None = None) -> str:
    """Where the gateway serves the latest version of a record, or a fixed one."""
    return f"/records/{key}" if version is None else f"/records/{key}/versions/{version}"


class RecordState(StrEnum):
    """Whether a held record is shown, was deleted by its source, or was taken down by the operator."""

    LIVE = "live"
    DELETED = "deleted"
    TAKEN_DOWN = "taken down"


@dataclass(frozen=True, slots=True)
class Incoming:
    """A record as its source gave it. `identifier` is the source's own, and unique in the collection."""

    identifier: str
    xml: bytes
    standard: str
    origin: str = ""
    """The OAI-PMH base address that it was harvested from, if it was."""
    datestamp: str = ""
    """The source's own datestamp, as written there."""


@dataclass(frozen=True, slots=True)
class StoredRecord:
    """One version of a record, or the trace that a removed one leaves."""

    key: str
    collection: str
    identifier: str
    version: int
    state: RecordState
    xml: bytes
    """UTF-8 with no declaration. Empty unless the record is live."""
    standard: str
    origin: str
    datestamp: str
    changed: float
    """When this store took the change. It never decreases along the change log."""
    sequence: int
    """The place of the record's last change in the change log."""
    first_sequence: int
    """Where the record last became visible: it is new to a reader whose position is before this."""
    repairs: bytes | None = None
    """Its collection's `Repairs`, in JSON."""

    @property
    def live(self) -> bool:
        return self.state is RecordState.LIVE

    def read(self, rulebook: Rulebook, standard: str | None = None) -> Record:
        """The record with its collection's repairs."""
        return _decoded(self.repairs).read(rulebook, parse_xml(self.xml), standard)


@lru_cache(maxsize=256)
def _decoded(repairs: bytes | None) -> Repairs:
    return msgspec.json.decode(repairs, type=Repairs) if repairs else NO_REPAIRS


@dataclass(frozen=True, slots=True)
class Version:
    """One stored version of a held record, counted from 1."""

    number: int
    changed: float
    datestamp: str


@dataclass(frozen=True, slots=True)
class Applied:
    """What a write did. Pass `sequence` to `Indexer.reach` to wait until it is searchable."""

    sequence: int = 0
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    deleted: int = 0

    def __str__(self) -> str:
        return f"{self.added:,} added, {self.updated:,} updated, {self.unchanged:,} unchanged, {self.deleted:,} deleted"

    def __add__(self, other: "Applied") -> "Applied":
        return Applied(
            max(self.sequence, other.sequence),
            self.added + other.added,
            self.updated + other.updated,
            self.unchanged + other.unchanged,
            self.deleted + other.deleted,
        )


@dataclass(frozen=True, slots=True)
class RecordSelection:
    """A part of the change log. `collections=None` is all of them, and both times are inclusive."""

    collections: frozenset[str] | None = None
    since: float | None = None
    until: float | None = None


EVERYTHING = RecordSelection()


@dataclass(frozen=True, slots=True)
class SetAside:
    """A record that could not be read, kept with the reason."""

    identifier: str
    reason: str
    excerpt: str = ""
