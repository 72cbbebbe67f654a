"""What a client must know to use a target, one type per protocol.

`registry.description_xml` reads and writes them as a target's implementation description.
Credentials are never part of one: see `registry.credentials`.
"""

from dataclasses import dataclass
from typing import ClassVar

from registry.protocols import KnownProtocol


@dataclass(frozen=True, slots=True)
class SqiDescription:
    """Languages and formats are spelt as the target spells them. Empty services mean its location."""

    protocol: ClassVar[KnownProtocol] = KnownProtocol.SQI
    anonymous: bool = True
    modes: tuple[str, ...] = ("synchronous",)
    query_languages: tuple[str, ...] = ()
    result_formats: tuple[str, ...] = ()
    # Empty means that nobody has said.
    synchronous_methods: tuple[str, ...] = ()
    asynchronous_methods: tuple[str, ...] = ()
    session_service: str = ""
    query_service: str = ""
    # A row of `sqi.dialects`; empty means the CEN form.
    dialect: str = ""
    # The rulebook's name for the standard that its records are held in, when known.
    standard: str = ""
    # A statement in its best language that finds all of its records, if it has one.
    match_all: str = ""


@dataclass(frozen=True, slots=True)
class SruIndex:
    """`set` is the context set's prefix at this target. No `relations` means the target's general ones."""

    set: str
    name: str
    relations: tuple[str, ...] = ()
    sortable: bool = False


@dataclass(frozen=True, slots=True)
class SruSchema:
    name: str
    identifier: str = ""


@dataclass(frozen=True, slots=True)
class SruDescription:
    """The parts of a ZeeRex record that a search needs."""

    protocol: ClassVar[KnownProtocol] = KnownProtocol.SRU
    version: str = "1.2"
    title: str = ""
    # Pairs of prefix and identifier.
    context_sets: tuple[tuple[str, str], ...] = ()
    indexes: tuple[SruIndex, ...] = ()
    schemas: tuple[SruSchema, ...] = ()
    # The `recordSchema` to ask for; empty leaves it to the target.
    record_schema: str = ""
    # Empty means that nobody has said.
    relations: tuple[str, ...] = ()
    relation_modifiers: tuple[str, ...] = ()
    booleans: tuple[str, ...] = ("and", "or", "not")
    maximum_records: int | None = None
    standard: str = ""


@dataclass(frozen=True, slots=True)
class OaiFormat:
    prefix: str
    schema: str = ""
    namespace: str = ""


@dataclass(frozen=True, slots=True)
class OaiDescription:
    """`sets` are the sets to harvest; none means the whole repository."""

    protocol: ClassVar[KnownProtocol] = KnownProtocol.OAI
    formats: tuple[OaiFormat, ...] = ()
    sets: tuple[str, ...] = ()
    granularity: str = "YYYY-MM-DD"
    earliest_datestamp: str = ""
    deleted_record: str = "no"
    # The format to harvest; empty means the richest one offered.
    harvest_prefix: str = ""


@dataclass(frozen=True, slots=True)
class Z3950Description:
    """The location is `z3950://host:port/database`."""

    protocol: ClassVar[KnownProtocol] = KnownProtocol.Z3950
    record_syntax: str = "usmarc"
    element_set: str = "F"
    query_charset: str = "utf-8"
    # Empty means what each record's leader says.
    record_charset: str = ""
    # The Bib-1 use attributes that it answers; empty means that nobody has said.
    use_attributes: tuple[int, ...] = ()
    standard: str = "marcxml"


@dataclass(frozen=True, slots=True)
class SpiDescription:
    protocol: ClassVar[KnownProtocol] = KnownProtocol.SPI
    session_service: str = ""
    dialect: str = ""
    metadata_schemas: tuple[str, ...] = ()
    data_formats: tuple[str, ...] = ()
    collection: str = ""
    standard: str = "lom"
    # The profile that a record must meet before it is sent.
    profile: str = ""


@dataclass(frozen=True, slots=True)
class SwordCollection:
    href: str
    title: str = ""
    accepts: tuple[str, ...] = ()
    packagings: tuple[str, ...] = ()
    mediation: bool = False
    policy: str = ""
    treatment: str = ""


@dataclass(frozen=True, slots=True)
class SwordDescription:
    """The location is the service document's."""

    protocol: ClassVar[KnownProtocol] = KnownProtocol.SWORD
    version: str = "2.0"
    max_upload_kilobytes: int | None = None
    collections: tuple[SwordCollection, ...] = ()
    # The address of the collection that takes deposits; empty means the first.
    collection: str = ""
    standard: str = "dc"
    profile: str = ""


@dataclass(frozen=True, slots=True)
class LocalDescription:
    """A collection whose records the gateway holds itself."""

    protocol: ClassVar[KnownProtocol] = KnownProtocol.LOCAL


Description = (
    SqiDescription
    | SruDescription
    | OaiDescription
    | Z3950Description
    | SpiDescription
    | SwordDescription
    | LocalDescription
)
