"""The IMS LODE Registry's information model: collections, targets, protocols and access policies.

Every relation is given by value (the entity itself) or by reference (a `Reference`). Everything is
immutable; `msgspec.structs.replace` makes a changed copy.
"""

from collections.abc import Iterator
from enum import StrEnum
from typing import ClassVar

from msgspec import Struct
from msgspec.structs import force_setattr


class RegistryError(ValueError):
    """A description that the registry refuses. `place` is the path of the part at fault."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(f"{place}: {problem}" if place else problem)
        self.place = place
        self.problem = problem


class Kind(StrEnum):
    """The kinds of entity, by their names in the binding."""

    METADATA_COLLECTION = "metadataCollection"
    CONTENT_COLLECTION = "contentCollection"
    TARGET = "target"
    PROTOCOL = "protocol"
    ACCESS_POLICY = "accessPolicy"


class Strength(StrEnum):
    """How many of a collection's items have a property."""

    SOME = "some"
    MOST = "most"
    ALL = "all"


class _Part(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, rename="camel"):
    pass


class Identifier(_Part, frozen=True, cache_hash=True):
    """An entry within a catalog, as in LOM."""

    catalog: str
    entry: str

    def __str__(self) -> str:
        return f'"{self.entry}" in catalog "{self.catalog}"'


class Text(_Part, frozen=True):
    """A text in one language."""

    language: str
    string: str


LangString = tuple[Text, ...]


def in_language(texts: LangString, language: str = "en") -> str:
    """The string in that language, or else the first."""
    preferred = (text for text in texts if text.language.lower().split("-")[0] == language)
    return next(preferred, texts[0]).string if texts else ""


class Term(_Part, frozen=True):
    """A value from a vocabulary."""

    vocabulary: str
    value: str


class Property(_Part, frozen=True):
    """A value that some, most or all of a collection's items have."""

    vocabulary: str
    value: str
    strength: Strength = Strength.SOME


class Party(_Part, frozen=True):
    """A person or body, with its responsibility for an entity."""

    responsibility: Term
    vcard: str


class Audience(_Part, frozen=True):
    """Who may search: these accounts, and every account in these roles or groups. LODE's own policy is only prose."""

    accounts: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    # Groups at identity providers, each as PROVIDER:GROUP.
    groups: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # The provider's name is ours, and has no case. The group's is the provider's, and is kept exactly.
        parts = (group.partition(":") for group in self.groups)
        tidy = (provider.strip().lower() + colon + group.strip() for provider, colon, group in parts)
        force_setattr(self, "groups", tuple(tidy))


class Reference(_Part, frozen=True, tag="reference"):
    """An entity that is named here and described elsewhere."""

    kind: Kind
    identifier: Identifier


class Protocol(_Part, frozen=True, tag="protocol"):
    """A protocol, with the schema in which its targets are described."""

    kind: ClassVar[Kind] = Kind.PROTOCOL
    identifier: Identifier
    names: tuple[str, ...] = ()
    version: str | None = None
    binding_namespace: str = ""
    binding_location: str = ""
    extensions: tuple[str, ...] = ()
    schema_location: str = ""


class AccessPolicy(_Part, frozen=True, tag="accessPolicy"):
    """Who may use a target. Only `audience` is enforced."""

    kind: ClassVar[Kind] = Kind.ACCESS_POLICY
    identifier: Identifier
    description: LangString = ()
    audience: Audience | None = None
    extensions: tuple[str, ...] = ()
    schema_location: str = ""


class Target(_Part, frozen=True, tag="target"):
    """One service in one protocol. `implementation` is XML text; `registry.descriptions` reads it."""

    kind: ClassVar[Kind] = Kind.TARGET
    identifier: Identifier
    protocol: Identifier
    locations: tuple[str, ...] = ()
    implementation: str = ""
    responsible: tuple[Party, ...] = ()
    access_policy: AccessPolicy | Reference | None = None
    collection: "MetadataCollection | ContentCollection | Reference | None" = None
    extensions: tuple[str, ...] = ()
    schema_location: str = ""


class _Collection(_Part, frozen=True):
    identifier: Identifier
    description: LangString = ()
    rights: LangString = ()
    keywords: tuple[LangString, ...] = ()
    average_annual_increase: int | None = None
    accrual_periodicity: Term | None = None
    responsible: tuple[Party, ...] = ()
    targets: tuple[Target | Reference, ...] = ()
    quality_procedures: tuple[Property, ...] = ()
    languages: tuple[Property, ...] = ()
    formats: tuple[Property, ...] = ()
    item_rights: tuple[Property, ...] = ()
    # Elements that the model does not name, as XML text, so that they come back as they came.
    extensions: tuple[str, ...] = ()
    schema_location: str = ""


class MetadataCollection(_Collection, frozen=True, tag="metadataCollection"):
    """A collection of records. Its languages and formats are those of the records."""

    kind: ClassVar[Kind] = Kind.METADATA_COLLECTION
    contains: "tuple[MetadataCollection | Reference, ...]" = ()
    is_contained: "tuple[MetadataCollection | Reference, ...]" = ()
    content_collections: "tuple[ContentCollection | Reference, ...]" = ()


class ContentCollection(_Collection, frozen=True, tag="contentCollection"):
    """A collection of learning objects. Its properties are those of the objects."""

    kind: ClassVar[Kind] = Kind.CONTENT_COLLECTION
    contains: "tuple[ContentCollection | Reference, ...]" = ()
    is_contained: "tuple[ContentCollection | Reference, ...]" = ()
    metadata_collections: tuple[MetadataCollection | Reference, ...] = ()
    subjects: tuple[Property, ...] = ()
    types: tuple[Property, ...] = ()
    representations: tuple[Property, ...] = ()
    intended_user_roles: tuple[Property, ...] = ()
    contexts: tuple[Property, ...] = ()
    typical_age_ranges: tuple[Property, ...] = ()
    costs: tuple[Property, ...] = ()


Collection = MetadataCollection | ContentCollection
Entity = MetadataCollection | ContentCollection | Target | Protocol | AccessPolicy
Key = tuple[Kind, Identifier]

# Each relation: the field that holds it, and its element's name.
_CONTAINMENT = {"targets": "target", "contains": "contains", "is_contained": "isContained"}
RELATIONS: dict[Kind, dict[str, str]] = {
    Kind.METADATA_COLLECTION: {**_CONTAINMENT, "content_collections": "toContentCollection"},
    Kind.CONTENT_COLLECTION: {**_CONTAINMENT, "metadata_collections": "toMetadataCollection"},
    Kind.TARGET: {"access_policy": "accessPolicy", "collection": "collection"},
    Kind.PROTOCOL: {},
    Kind.ACCESS_POLICY: {},
}


def key_of(entity: Entity | Reference) -> Key:
    """What identifies an entity in a registry: its kind and its identifier."""
    return entity.kind, entity.identifier


def related(entity: Entity) -> Iterator[tuple[str, str, Entity | Reference]]:
    """Each relation of an entity: the element's name, its step in a path, and the other end."""
    for field, element in RELATIONS[entity.kind].items():
        held = getattr(entity, field)
        if isinstance(held, tuple):
            for position, other in enumerate(held, 1):
                yield element, f"{element}[{position}]", other
        elif held is not None:
            yield element, element, held


def walk(entity: Entity, place: str = "") -> Iterator[tuple[str, Entity]]:
    """The entity and all that it gives by value, each with its path."""
    place = place or entity.kind.value
    yield place, entity
    for _, step, other in related(entity):
        if not isinstance(other, Reference):
            yield from walk(other, f"{place}/{step}")
