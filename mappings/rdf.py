"""A record in RDF, in the ontology's terms.

The object has one property for each concept (`vc:hasTitle`), and for each broader one too, so that a query
needs no reasoner. Its value is a plain literal: the text of a text or identifier, or else the normal form.
A value that has more to it (a language, a role, a source, or being derived) also gets a node of its own,
under `vc:hasMetadata`, whose class is its concept.
"""

import re
from collections.abc import Iterator
from urllib.parse import quote

from rdflib import Graph
from rdflib.term import Node

from mappings.concepts import Kind
from mappings.converters.languages import shortest_code
from mappings.record import Record
from mappings.turtle import ONTOVC
from mappings.value import Value

__all__ = ["COMPETENCY_QUESTIONS", "ONTOVC", "graph_of", "ntriples", "triples"]

_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|\\^`]')
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})

_PREFIX = f"PREFIX vc: <{ONTOVC}>\n"
# Each has the variable `?asked`, to be bound or to be replaced by a literal.
COMPETENCY_QUESTIONS = {
    "objects of an SNRD type": _PREFIX + "SELECT ?object WHERE { ?object vc:hasSnrd ?asked }",
    "objects for a context": _PREFIX + "SELECT ?object WHERE { ?object vc:hasContext ?asked }",
    "objects of a resource type": _PREFIX + "SELECT ?object WHERE { ?object vc:hasTypeResource ?asked }",
    "objects with a keyword": _PREFIX + "SELECT ?object WHERE { ?object vc:hasKeyword ?asked }",
    "objects by an author": _PREFIX + "SELECT ?object WHERE { ?object vc:hasCreator ?asked }",
    "description of the object with a title": _PREFIX
    + """SELECT ?property ?value WHERE {
  ?object vc:hasTitle ?asked ; ?property ?value .
  FILTER (?property IN (vc:hasAbstract, vc:hasKeyword, vc:hasCreator, vc:hasInteractivityType, vc:hasContext))
}""",
    "SNRD type of an object": _PREFIX
    + "SELECT ?type WHERE { ?object vc:hasIdentifier ?asked ; vc:hasSnrd ?type }",
}


def _literal(text: str) -> str:
    return f'"{text.translate(_ESCAPES)}"'


def ntriples(record: Record, iri: str) -> str:
    """Every subject is `iri`, or `iri` with a suffix, so no node is shared between records."""
    iri = _NOT_IN_IRI.sub(lambda match: quote(match[0]), iri)
    subject, joint = f"<{iri}>", "-" if "#" in iri else "#"
    lines = {f"{subject} {_TYPE} <{ONTOVC}LearningObject> .\n": None}
    for name, values in record.by_concept.items():
        concept = record.concepts[name]
        for position, value in enumerate(values, 1):
            shown = _literal(value.text if concept.kind in (Kind.TEXT, Kind.IDENTIFIER) else value.normal)
            above: str | None = name
            while above:
                lines[f"{subject} <{ONTOVC}has{above}> {shown} .\n"] = None
                above = record.concepts[above].broader
            if details := list(_details(value, concept.kind)):
                node = f"<{iri}{joint}{name}-{position}>"
                lines[f"{subject} <{ONTOVC}hasMetadata> {node} .\n{node} {_TYPE} <{ONTOVC}{name}> .\n"] = None
                lines |= {
                    f"{node} <{ONTOVC}{key}> {text} .\n": None for key, text in (("value", shown), *details)
                }
    return "".join(lines)


def _details(value: Value, kind: Kind) -> Iterator[tuple[str, str]]:
    if value.language:
        yield "inLanguage", _literal(shortest_code(value.language))
    if kind is Kind.IDENTIFIER and value.normal.startswith(("doi:", "hdl:", "isbn:", "issn:")):
        yield "normalForm", _literal(value.normal)
    for key, text in (
        ("source", value.source),
        ("code", value.code),
        ("role", value.role),
        ("of", value.owner),
    ):
        if text:
            yield key, _literal(text)
    if not value.is_original:
        yield "derived" if value.derived else "repaired", '"true"^^<http://www.w3.org/2001/XMLSchema#boolean>'


def graph_of(record: Record, iri: str) -> Graph:
    graph = Graph(bind_namespaces="core")
    graph.bind("vc", ONTOVC)
    return graph.parse(data=ntriples(record, iri), format="nt")


def triples(record: Record, iri: str) -> Iterator[tuple[Node, Node, Node]]:
    return iter(graph_of(record, iri))
