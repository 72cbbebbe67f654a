"""Reads a SKOS scheme, in any of RDF's usual syntaxes, into the topics that a thesaurus keeps."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import pyoxigraph
from lxml import etree
from rdflib import DC, DCTERMS, RDF, RDFS, SKOS, BNode, Graph, Literal, Namespace, URIRef
from rdflib.term import Node as RdfNode

from gateway.model.thesaurus import Topic
from gateway.refusal import Refusal
from mappings.cleaning import clean

MAX_BYTES = 200 * 2**20
_LONGEST_LABEL = 200
_SKOS_XL = Namespace("http://www.w3.org/2008/05/skos-xl#")
_GZIP = b"\x1f\x8b"
# What relative names are resolved against. It is never fetched.
_BASE = "urn:lodegate:vocabulary/"
# How each syntax begins. Anything else is read as Turtle, of which N-Triples is a part.
_SYNTAXES = (
    (re.compile(r"\s*(?:\{|\[\s*\{)"), pyoxigraph.RdfFormat.JSON_LD),
    (re.compile(r"\s*<(?:[?!]|[\w:.-]+\s)"), pyoxigraph.RdfFormat.RDF_XML),
)


@dataclass(frozen=True, slots=True)
class Scheme:
    """What was read from one SKOS file."""

    title: str  # empty if it states none
    topics: list[Topic]
    unlabelled: int  # concepts that were left out, since nothing could lead to them


def read_scheme(content: bytes, source: str) -> Scheme:
    """`content` may be gzipped. Raises `Refusal` if it is no RDF, or has no SKOS concept with a label."""
    graph = _graph(unzipped(content, source), source)
    concepts = {
        *graph.subjects(RDF.type, SKOS.Concept),
        *(
            each
            for link in (SKOS.broader, SKOS.narrower)
            for pair in graph.subject_objects(link)
            for each in pair
        ),
        *graph.subjects(SKOS.topConceptOf),
        *graph.objects(None, SKOS.hasTopConcept),
    }
    groups = set(graph.subjects(SKOS.member))
    topics = [topic for node in sorted(concepts | groups, key=str) if (topic := _topic(graph, node))]
    if not topics:
        raise Refusal(400, f"{source} has no SKOS concept with a preferred label.")
    titles = (
        title
        for scheme in graph.subjects(RDF.type, SKOS.ConceptScheme)
        for naming in (SKOS.prefLabel, DCTERMS.title, DC.title, RDFS.label)
        for title in sorted(_labels(graph, scheme, naming), key=lambda label: label[0] != "en")
    )
    return Scheme(next(titles, ("", ""))[1], topics, len(concepts | groups) - len(topics))


def unzipped(content: bytes, source: str) -> bytes:
    """The content itself, unless it is gzipped. Raises `Refusal` if it is damaged or too large."""
    if content.startswith(_GZIP):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise Refusal(400, f"{source} is a damaged gzip file: {error}") from None
    if len(content) > MAX_BYTES:
        raise Refusal(413, f"{source} is larger than {MAX_BYTES // 2**20} MB.")
    return content


def _graph(content: bytes, source: str) -> Graph:
    """Oxigraph parses, because rdflib's own parsers would fetch a JSON-LD context from wherever the file says."""
    beginning = content[:4096].decode(json.detect_encoding(content), "replace")
    syntax = next((each for start, each in _SYNTAXES if start.match(beginning)), pyoxigraph.RdfFormat.TURTLE)
    graph = Graph()
    try:
        for quad in pyoxigraph.parse(_as_utf_8(content, syntax), syntax, base_iri=_BASE, lenient=True):
            graph.add((_node(quad.subject), _node(quad.predicate), _node(quad.object)))
    except (SyntaxError, ValueError) as error:
        raise Refusal(400, f"{source} cannot be read as {syntax.name}: {str(error)[:300]}") from None
    return graph


def _as_utf_8(content: bytes, syntax: pyoxigraph.RdfFormat) -> bytes:
    """Oxigraph reads no other encoding. `mappings.safexml` would refuse the entities that name RDF's namespaces."""
    if syntax != pyoxigraph.RdfFormat.RDF_XML:
        return content.decode(json.detect_encoding(content)).encode()
    parser = etree.XMLParser(resolve_entities="internal", load_dtd=False, no_network=True)
    return etree.tostring(etree.fromstring(content.lstrip(), parser), encoding="utf-8")


def _node(term: object) -> RdfNode:
    if isinstance(term, pyoxigraph.Literal):
        return Literal(term.value, lang=(term.language or "").partition("-")[0] or None)
    return URIRef(term.value) if isinstance(term, pyoxigraph.NamedNode) else BNode(str(term))


def _topic(graph: Graph, node: RdfNode) -> Topic | None:
    def labels(name: str) -> list[tuple[str, str]]:
        reified = graph.objects(node, _SKOS_XL[name])
        spelt = (label for each in reified for label in _labels(graph, each, _SKOS_XL.literalForm))
        return sorted({*_labels(graph, node, SKOS[name]), *spelt})

    stated = labels("prefLabel")
    # Two regions of one language may each have a preferred label. The second becomes a synonym.
    preferred = dict(reversed(stated))
    if not preferred or not isinstance(node, URIRef):
        return None
    synonyms = [label for label in (*stated, *labels("altLabel")) if preferred.get(label[0]) != label[1]]
    broader = {*graph.objects(node, SKOS.broader), *graph.subjects(SKOS.narrower, node)}
    # A collection stands above those of its members that have nothing else above them.
    above = broader or set(graph.subjects(SKOS.member, node))
    return Topic(
        str(node),
        dict(sorted(preferred.items())),
        tuple(synonyms),
        tuple(sorted(map(str, above - {node}))),
        tuple(labels("hiddenLabel")),
    )


def _labels(graph: Graph, node: RdfNode, naming: URIRef) -> Iterator[tuple[str, str]]:
    for label in graph.objects(node, naming):
        if isinstance(label, Literal) and 0 < len(text := clean(str(label))) <= _LONGEST_LABEL:
            yield (label.language or "").lower(), text
