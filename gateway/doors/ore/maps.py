"""A work as an OAI-ORE aggregation of its copies, in the ORE data model and in its Atom form."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from urllib.parse import quote

from lxml import etree
from lxml.builder import ElementMaker
from rdflib import DC, DCTERMS, FOAF, RDF, Graph, Literal, Namespace, URIRef

from gateway.deposit.media import declared_type
from gateway.protocols.sword.terms import ATOM
from mappings.ilox.model import Expression, Item, Manifestation, Work
from mappings.record import Record
from mappings.safexml import parse_xml

ORE = Namespace("http://www.openarchives.org/ore/terms/")
_ORE_ATOM = "http://www.openarchives.org/ore/atom/"
_START_PAGE = URIRef("info:eu-repo/semantics/humanStartPage")
_METADATA = URIRef("info:eu-repo/semantics/descriptiveMetadata")
_OBJECT_FILE = URIRef("info:eu-repo/semantics/objectFile")
# The DRIVER guidelines' types for the parts of an object.
_PART_TYPES = {"landing page": _START_PAGE, "metadata in": _METADATA, "package in": _OBJECT_FILE}
_PROPERTIES = {
    "Title": DC.title,
    "Creator": DC.creator,
    "Description": DC.description,
    "Subject": DC.subject,
    "Publisher": DC.publisher,
    "DatePublished": DCTERMS.issued,
    "Language": DC.language,
    "Identifier": DC.identifier,
}
_DIMENSIONS = {"language": DC.language, "version": Namespace("http://purl.org/pav/").version}
# ORE asks for addresses that can be fetched, which also keeps `javascript:` out.
_FETCHABLE = re.compile(r"(https?|ftp)://[^/\s]", re.IGNORECASE)


def _address(text: str) -> URIRef | None:
    return URIRef(quote(text.strip(), safe="%/:?#@!$&'()*+,;=")) if _FETCHABLE.match(text.strip()) else None


def _items(work: Work) -> Iterator[tuple[Expression, Manifestation, Item]]:
    for expression in work.expressions:
        for manifestation in expression.manifestations:
            yield from ((expression, manifestation, item) for item in manifestation.items)


def resource_map(work: Work, record: Record, address: str, aggregation_address: str, gateway: str) -> Graph:
    """The resource map at `address`, of an aggregation of the work's items. `gateway` is our base URL."""
    graph, described, aggregation = Graph(), URIRef(address), URIRef(aggregation_address)
    graph.bind("ore", ORE)
    graph.add((described, RDF.type, ORE.ResourceMap))
    graph.add((described, ORE.describes, aggregation))
    graph.add((described, DCTERMS.creator, URIRef(f"{gateway}/")))
    graph.add((URIRef(f"{gateway}/"), FOAF.name, Literal("Lodegate")))
    graph.add((described, DCTERMS.modified, Literal(datetime.now(UTC).replace(microsecond=0))))
    graph.add((aggregation, RDF.type, ORE.Aggregation))
    graph.add((aggregation, ORE.isDescribedBy, described))
    for concept, predicate in _PROPERTIES.items():
        for value in record.values(concept):
            graph.add((aggregation, predicate, Literal(value.text)))
    for licence in filter(None, map(_address, record.texts("UriLicense"))):
        graph.add((aggregation, DCTERMS.license, licence))
    for expression, manifestation, item in _items(work):
        if (part := _address(item.uri)) and part not in (aggregation, described):
            graph.add((aggregation, ORE.aggregates, part))
            _describe_part(graph, part, expression, manifestation)
    return graph


def _describe_part(graph: Graph, part: URIRef, expression: Expression, manifestation: Manifestation) -> None:
    graph.add((part, RDF.type, ORE.AggregatedResource))
    if kind := _PART_TYPES.get(manifestation.name or ""):
        graph.add((part, RDF.type, kind))
    if manifestation.name:
        graph.add((part, DC.type, Literal(manifestation.name)))
    if parameter := manifestation.parameter:
        graph.add((part, DC.format if declared_type(parameter) else DCTERMS.conformsTo, Literal(parameter)))
    for dimension in expression.dimensions:
        if (predicate := _DIMENSIONS.get(dimension.name)) and dimension.parameter != "und":
            graph.add((part, predicate, Literal(dimension.parameter)))


def as_atom(graph: Graph) -> bytes:
    """A resource map as an Atom entry. The whole graph is also in `oreatom:triples`, so nothing is lost."""
    atom = ElementMaker(namespace=ATOM, nsmap={None: ATOM, "oreatom": _ORE_ATOM})
    ((described, aggregation),) = graph.subject_objects(ORE.describes)
    gateway, modified = graph.value(described, DCTERMS.creator), str(graph.value(described, DCTERMS.modified))
    entry = atom.entry(
        atom.id(str(described)),
        atom.title(str(graph.value(aggregation, DC.title) or aggregation)),
        atom.updated(modified),
        *(atom.author(atom.name(str(name))) for name in graph.objects(aggregation, DC.creator)),
        atom.source(atom.author(atom.name("Lodegate"), atom.uri(str(gateway)))),
        atom.link(rel="self", type="application/atom+xml", href=str(described)),
        atom.link(rel="alternate", href=str(aggregation)),
        atom.link(rel=str(ORE.describes), href=str(aggregation)),
        atom.category(term=str(ORE.Aggregation), scheme=str(ORE), label="Aggregation"),
        atom.category(term=modified, scheme=f"{_ORE_ATOM}modified"),
    )
    for part in graph.objects(aggregation, ORE.aggregates):
        media_type = graph.value(part, DC.format)
        entry.append(
            atom.link(
                {"type": str(media_type)} if media_type else {}, rel=str(ORE.aggregates), href=str(part)
            )
        )
    etree.SubElement(entry, f"{{{_ORE_ATOM}}}triples").extend(parse_xml(graph.serialize(format="xml")))
    return etree.tostring(entry, encoding="UTF-8", xml_declaration=True)
