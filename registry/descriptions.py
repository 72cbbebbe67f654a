"""What a client must know to use a target, in one `Description` class for each protocol.

`registry.description_xml` reads and writes them as a target's implementation description.
Credentials are never part of one: see `registry.credentials`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from plql.languages import find_language
from registry.protocols import KnownProtocol


def described(default: Any, element: str = "", *, ours: bool = False, chosen: bool = False) -> Any:
    """A description's field, where a plain default does not say enough.

    `element` is its name in XML, if that is not the field's own in camel case. `ours` puts it in Lodegate's
    namespace, as an addition to a published schema. `chosen` marks what a person chooses, and a new probe keeps.
    """
    return field(default=default, metadata={"element": element, "ours": ours, "chosen": chosen})


@dataclass(frozen=True, slots=True)
class Description:
    """Each field has a default, and holds text, a number, a truth value, a dataclass or a tuple of those."""

    # The name of its row in `registry.protocols.PROTOCOL_TABLE`.
    protocol: ClassVar[str]

    def summary(self) -> str:
        """The description in one line, for people."""
        return self.protocol

    def addresses(self) -> tuple[str, ...]:
        """The addresses that it names, which the gateway may call besides the target's locations."""
        return ()

    def variant(self) -> str:
        """What tells apart several services of this protocol at one location, if there can be several."""
        return ""


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "its default"


@dataclass(frozen=True, slots=True)
class SqiDescription(Description):
    """Languages and formats are spelt as the target spells them. Empty services mean its location."""

    protocol: ClassVar[str] = KnownProtocol.SQI
    anonymous: bool = True
    modes: tuple[str, ...] = described(("synchronous",), "mode")
    query_languages: tuple[str, ...] = described((), "queryLanguage")
    result_formats: tuple[str, ...] = described((), "resultFormat")
    # Empty means that nobody has said.
    synchronous_methods: tuple[str, ...] = described((), "supportedSynchronousMethod")
    asynchronous_methods: tuple[str, ...] = described((), "supportedAsynchronousMethod")
    session_service: str = ""
    query_service: str = ""
    # A row of `sqi.dialects`; empty means the CEN form.
    dialect: str = described("", ours=True)
    # The rulebook's name for the standard that its records are held in, when known.
    standard: str = described("", ours=True)
    # A statement in its best language that finds all of its records, if it has one.
    match_all: str = described("", ours=True)

    def summary(self) -> str:
        languages = _listed(find_language(name) or name for name in self.query_languages)
        modes, formats = " and ".join(self.modes), _listed(self.result_formats)
        return f"SQI, {modes}; languages: {languages}; formats: {formats}"

    def addresses(self) -> tuple[str, ...]:
        return self.query_service, self.session_service


@dataclass(frozen=True, slots=True)
class SruIndex:
    """`set` is the context set's prefix at this target. No `relations` means the target's general ones."""

    set: str
    name: str
    relations: tuple[str, ...] = ()
    sortable: bool = False

    @property
    def full_name(self) -> str:
        """Its name as a query spells it."""
        return f"{self.set}.{self.name}".lstrip(".")


@dataclass(frozen=True, slots=True)
class SruSchema:
    """A record schema that an SRU target offers."""

    name: str
    identifier: str = ""


@dataclass(frozen=True, slots=True)
class SruDescription(Description):
    """The parts of a ZeeRex record that a search needs."""

    protocol: ClassVar[str] = KnownProtocol.SRU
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
    # What the target's own indexes search, each as `pica.tit=Title`. `anywhere` names its index for keywords.
    index_concepts: tuple[str, ...] = described((), chosen=True)

    def summary(self) -> str:
        indexes = f"{len(self.indexes)} indexes" if self.indexes else "no index listed"
        return f"SRU {self.version}; {indexes}; records in {self.standard or 'its default schema'}"


@dataclass(frozen=True, slots=True)
class OaiFormat:
    """A metadata format that an OAI-PMH repository offers."""

    prefix: str = field(metadata={"element": "metadataPrefix"})
    schema: str = ""
    namespace: str = described("", "metadataNamespace")


@dataclass(frozen=True, slots=True)
class OaiDescription(Description):
    """`sets` are the sets to harvest; none means the whole repository."""

    protocol: ClassVar[str] = KnownProtocol.OAI
    formats: tuple[OaiFormat, ...] = described((), "metadataFormat")
    sets: tuple[str, ...] = described((), "set", chosen=True)
    granularity: str = "YYYY-MM-DD"
    earliest_datestamp: str = ""
    deleted_record: str = "no"
    # The format to harvest; empty means the richest one offered.
    harvest_prefix: str = described("", ours=True, chosen=True)

    def summary(self) -> str:
        return f"OAI-PMH; formats: {_listed(each.prefix for each in self.formats)}"


@dataclass(frozen=True, slots=True)
class Z3950Description(Description):
    """The location is `z3950://host:port/database`."""

    protocol: ClassVar[str] = KnownProtocol.Z3950
    record_syntax: str = "usmarc"
    element_set: str = described("F", chosen=True)
    query_charset: str = described("utf-8", chosen=True)
    # Empty means what each record's leader says.
    record_charset: str = described("", chosen=True)
    # The Bib-1 use attributes that it answers; empty means that nobody has said.
    use_attributes: tuple[int, ...] = described((), "useAttribute")
    standard: str = "marcxml"

    def summary(self) -> str:
        return f"Z39.50; records in {self.record_syntax}; queries in {self.query_charset}"


@dataclass(frozen=True, slots=True)
class SpiDescription(Description):
    """A target that takes deposits by the Simple Publishing Interface."""

    protocol: ClassVar[str] = KnownProtocol.SPI
    session_service: str = ""
    dialect: str = ""
    metadata_schemas: tuple[str, ...] = described((), "metadataSchema")
    data_formats: tuple[str, ...] = described((), "dataFormat")
    collection: str = described("", "depositCollection", chosen=True)
    standard: str = described("lom", chosen=True)
    # The profile that a record must meet before it is sent.
    profile: str = described("", chosen=True)

    def summary(self) -> str:
        return f"SPI; takes {self.standard}"

    def addresses(self) -> tuple[str, ...]:
        return (self.session_service,)


@dataclass(frozen=True, slots=True)
class SwordCollection:
    """One collection in a SWORD service document."""

    href: str
    title: str = ""
    accepts: tuple[str, ...] = described((), "accept")
    packagings: tuple[str, ...] = described((), "acceptPackaging")
    mediation: bool = False
    policy: str = described("", "collectionPolicy")
    treatment: str = ""


@dataclass(frozen=True, slots=True)
class SwordDescription(Description):
    """The location is the service document's."""

    protocol: ClassVar[str] = KnownProtocol.SWORD
    version: str = "2.0"
    max_upload_kilobytes: int | None = described(None, "maxUploadSize")
    collections: tuple[SwordCollection, ...] = described((), "collection")
    # The address of the collection that takes deposits; empty means the first.
    collection: str = described("", "depositCollection", chosen=True)
    standard: str = described("dc", chosen=True)
    profile: str = described("", chosen=True)

    def summary(self) -> str:
        return f"SWORD {self.version}; collections: {len(self.collections)}; takes {self.standard}"

    def addresses(self) -> tuple[str, ...]:
        return self.collection, *(each.href for each in self.collections)


@dataclass(frozen=True, slots=True)
class WebApiDescription(Description):
    """A search API that a profile describes. The location is the address that the profile's path is added to."""

    protocol: ClassVar[str] = KnownProtocol.WEBAPI
    # The profile's name.
    service: str = ""
    # The profile's text. Empty means the profile of that name which the gateway has.
    definition: str = ""

    def summary(self) -> str:
        return f"Web API; profile {self.service}{', held in this entry' if self.definition else ''}"

    def variant(self) -> str:
        return self.service


@dataclass(frozen=True, slots=True)
class LocalDescription(Description):
    """A collection whose records the gateway holds itself."""

    protocol: ClassVar[str] = KnownProtocol.LOCAL

    def summary(self) -> str:
        return "held in the gateway's own store"
