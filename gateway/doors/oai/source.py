"""What the OAI-PMH provider needs from whatever it serves: the record store, the registry, or a few files.

A source is already narrowed to what one caller may see. The provider never asks who that is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from mappings.safexml import Element


@dataclass(frozen=True, slots=True)
class MetadataFormat:
    """A format that a source offers, as ListMetadataFormats shows it."""

    prefix: str
    namespace: str
    schema: str
    demanding: bool = False
    """Its schema requires values that an item may lack, so not every item can be written in it."""


@dataclass(frozen=True, slots=True)
class RepositoryIdentity:
    """What a source says of itself in Identify."""

    name: str
    earliest: float
    """No item's datestamp is before this, in epoch seconds."""
    deletions: Literal["no", "transient", "persistent"]


@dataclass(frozen=True, slots=True)
class ItemSet:
    """A set, as ListSets shows it."""

    spec: str
    """As `set_spec` in `gateway.doors.oai.names` makes it."""
    name: str
    description: str = ""


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a harvested item came from, for the record's provenance."""

    base_url: str
    identifier: str
    datestamp: str
    namespace: str
    harvested: float
    verbatim: bool = False
    """In its own namespace, the record is served as it came."""


@dataclass(frozen=True, slots=True)
class PublishedItem:
    """An item that a source serves, live or deleted. `datestamp` is in epoch seconds."""

    identifier: str
    """A URI, as `item_identifier` in `gateway.doors.oai.names` makes it."""
    datestamp: float
    sets: tuple[str, ...]
    write: Callable[[MetadataFormat], Element] | None
    """Makes the metadata, off the event loop, or raises ValueError. None marks a deleted item."""
    origin: Origin | None = None


@dataclass(frozen=True, slots=True)
class OaiSelection:
    """Items with `since <= datestamp < before` in one set; None leaves that side open."""

    since: float | None = None
    before: float | None = None
    set_spec: str | None = None


@dataclass(frozen=True, slots=True)
class ItemPage:
    """One page of a list of items."""

    items: Sequence[PublishedItem]
    resume_after: str | None
    """The source's own mark of where this page ended, or None when the list has ended."""
    total: int | None = None
    """The size of the whole list, where that is cheap to know."""


class UnknownPosition(ValueError):
    """The `after` given to `OaiSource.items` is not a position that this source returned."""


class OaiSource(Protocol):
    """The items and sets of one OAI-PMH repository. `ListedSource` and `StoredSource` implement it."""

    async def identity(self) -> RepositoryIdentity: ...

    def formats(self) -> Sequence[MetadataFormat]:
        """OAI-PMH requires `oai_dc` among them."""

    async def sets(self) -> Sequence[ItemSet]: ...

    async def item(self, identifier: str) -> PublishedItem | None: ...

    async def items(self, selection: OaiSelection, after: str | None, limit: int) -> ItemPage:
        """Up to `limit` items after position `after`, which is an earlier page's `resume_after`.

        An item that does not change during a harvest must be in exactly one of its pages.
        """
