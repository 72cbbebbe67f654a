"""What one SRU door offers: its indexes, schemas and versions, and how it writes a work."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

from lxml import etree

from gateway.model.search import Work
from gateway.services.works.exporting import export, link_of
from mappings.query import bind
from mappings.query.context_sets import CONTEXT_SETS, SORT_KEYS
from mappings.rulebook import Rulebook
from mappings.safexml import Element
from mappings.standards import Standard
from plql import Language, Query
from registry.descriptions import SruDescription, SruIndex, SruSchema

VERSIONS = ("1.1", "1.2", "2.0")

_SRW_DC = SruSchema("dc", "info:srw/schema/1/dc-v1.1")
_SRW_DC_NAMESPACE = "info:srw/schema/1/dc-schema"
_RELATIONS = ("=", "==", "<>", "<", "<=", ">", ">=", "adj", "all", "any", "exact", "within")


@dataclass(frozen=True, slots=True)
class SruOffer:
    """What one SRU endpoint supports, and how it writes records. Pass it to `mount_sru`."""

    description: SruDescription
    """What explain says. Its `record_schema` is the default, or else its first schema is."""
    write: Callable[[Work, SruSchema], Element]
    """A fresh element, made off the event loop. A ValueError becomes that record's diagnostic."""
    check: Callable[[Query], object] | None = None
    """Raises a `QueryError` for a CQL query that names what is not here."""
    versions: tuple[str, ...] = VERSIONS
    languages: tuple[Language, ...] = tuple(Language)
    """What `queryType` may name."""
    has_accounts: bool = True
    """Without them, credentials are ignored and every caller is anonymous."""

    def schema_named(self, name: str) -> SruSchema | None:
        schemas = self.description.schemas
        wanted = (name or self.description.record_schema or schemas[0].name).lower()
        return next(
            (each for each in schemas if wanted in (each.name.lower(), each.identifier.lower())), None
        )


def access_points(rulebook: Rulebook) -> list[str]:
    """The names of all CQL indexes that the rulebook's concepts can be searched by."""
    named = (index for concept in rulebook.concepts.values() for index in concept.indexes)
    return ["cql.serverChoice", "cql.anywhere", "cql.allRecords", *dict.fromkeys(named), "lode.collection"]


def learning_offer(
    rulebook: Rulebook, title: str, *, held: str | None = None, indexes: Iterable[str] | None = None
) -> SruOffer:
    """The offer for learning objects: in every writable standard, or only unconverted in the standard `held`."""
    standards = [
        each for each in rulebook.standards.values() if each.name == held or (not held and each.is_written)
    ]
    by_schema = {schema: standard for standard in standards for schema in _schemas(standard)}
    sortable = {name for names in SORT_KEYS.values() for name in names}
    names = [name.partition(".") for name in (access_points(rulebook) if indexes is None else indexes)]
    description = SruDescription(
        title=title,
        context_sets=tuple(CONTEXT_SETS.items()),
        indexes=tuple(
            SruIndex(prefix, name, sortable=prefix + dot + name in sortable) for prefix, dot, name in names
        ),
        schemas=tuple(by_schema),
        record_schema=(_SRW_DC if _SRW_DC in by_schema else next(iter(by_schema))).name,
        relations=_RELATIONS,
        relation_modifiers=("language", "source"),
        standard=held or "",
    )

    def write(work: Work, schema: SruSchema) -> Element:
        if held:
            element = deepcopy(work.copies[0].element)
        else:
            element = export(work, by_schema[schema].name, rulebook, link_of(work))
        return _under_srw_root(element) if schema == _SRW_DC else element

    return SruOffer(description, write, partial(bind, rulebook=rulebook, strict=True))


def _schemas(standard: Standard) -> list[SruSchema]:
    if standard.name == _SRW_DC.name:
        return [_SRW_DC, SruSchema(standard.oai_prefix, standard.namespace)]
    return [SruSchema(standard.name, standard.sru_schema or standard.namespace)]


def _under_srw_root(record: Element) -> Element:
    """SRU's schema for Dublin Core has the same children as OAI's, under a root of its own."""
    prefixes = {prefix: uri for prefix, uri in record.nsmap.items() if prefix and prefix != record.prefix}
    root = etree.Element(f"{{{_SRW_DC_NAMESPACE}}}dc", nsmap=prefixes | {"srw_dc": _SRW_DC_NAMESPACE})
    root.extend(record)
    return root
