"""The registry as RDF: every part of the LODE model, and what onto4AIR asks of a repository."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from importlib.resources import files
from typing import Any
from urllib.parse import quote, urlsplit

from rdflib import DCTERMS, FOAF, RDF, Graph, Literal, Namespace, URIRef
from rdflib.term import Node

from registry.binding import PARTS, Form, Part
from registry.integrity import links_of
from registry.model import Entity, Key, Kind, Party, Property, Target, Term, Text, in_language, key_of, walk
from registry.protocols import PROTOCOLS, known_protocol

REG = Namespace("urn:lodegate:registry#")
VOCABULARY = files("registry") / "vocabulary.ttl"

Triple = tuple[URIRef, URIRef, Node]

_INVERSES = {
    "contains": "isContained",
    "toContentCollection": "toMetadataCollection",
    "target": "collection",
    "accessPolicy": "appliesTo",
}
_INVERSES |= {inverse: relation for relation, inverse in _INVERSES.items()}
_LANGUAGE_TAG = re.compile(r"[a-z]{2,3}(-[a-z]{2})?", re.IGNORECASE | re.ASCII)
_WEB_ADDRESS = re.compile(r"https?://[\w.-]+(:\d+)?(/[\w./~-]*)?", re.ASCII)


def iri_of(key: Key, base: str) -> URIRef:
    """`base` is the address of the registry, which answers at this IRI."""
    kind, identifier = key
    if kind is Kind.PROTOCOL and (known := known_protocol(identifier.entry)):
        identifier = PROTOCOLS[known].identifier
    catalog, entry = (quote(part, safe="") for part in (identifier.catalog, identifier.entry))
    return URIRef(f"{base}/id/{kind}?catalog={catalog}&entry={entry}")


def _literal(text: Text) -> Literal:
    return Literal(text.string, lang=text.language if _LANGUAGE_TAG.fullmatch(text.language) else None)


def card_value(vcard: str, name: str) -> str:
    """One line of a vCard. ARIADNE writes its line ends and semicolons as backslash escapes."""
    lines = re.split(r"\r?\n|\\n", vcard)
    values = (
        line.partition(":")[2] for line in lines if re.match(rf"\s*{name}(\\?;|:)", line, re.IGNORECASE)
    )
    return re.sub(r"\\([,;\\])", r"\1", next(values, "")).strip()


def party_name(party: Party) -> str:
    return next(filter(None, (card_value(party.vcard, line) for line in ("FN", "ORG", "N", "EMAIL"))), "")


def _term(node: URIRef, term: Term | Property) -> Iterator[Triple]:
    yield node, REG.vocabularyID, Literal(term.vocabulary)
    yield node, REG.value, Literal(term.value)
    if isinstance(term, Property):
        yield node, RDF.type, REG.Property
        yield node, REG.strength, Literal(term.strength.value)


def _party(subject: URIRef, node: URIRef, party: Party) -> Iterator[Triple]:
    yield from ((subject, REG.administeredBy, node), (node, REG.administers, subject))
    yield from ((node, RDF.type, REG.Party), (node, REG.vcard, Literal(party.vcard)))
    yield from _term(node, party.responsibility)
    if name := party_name(party):
        yield node, FOAF.name, Literal(name)
    if email := card_value(party.vcard, "EMAIL"):
        yield node, FOAF.mbox, URIRef("mailto:" + quote(email, safe="@"))


def _part(subject: URIRef, part: Part, position: int, value: Any) -> Iterator[Triple]:
    predicate, node = REG[part.element], URIRef(f"{subject}#{part.element}-{position}")
    if part.form in (Form.STRING, Form.INTEGER, Form.XML):
        yield subject, predicate, Literal(value)
    elif part.form in (Form.TEXT, Form.LANG_STRING):
        yield from (
            (subject, predicate, _literal(text)) for text in ((value,) if part.form is Form.TEXT else value)
        )
    elif part.form in (Form.TERM, Form.PROPERTY):
        yield subject, predicate, node
        yield from _term(node, value)
    elif part.form is Form.PARTY:
        yield from _party(subject, node, value)
    elif part.form is Form.AUDIENCE:
        yield from ((subject, REG.allowsAccount, Literal(account)) for account in value.accounts)
        yield from ((subject, REG.allowsRole, Literal(role)) for role in value.roles)


def entity_triples(root: Entity, base: str) -> Iterator[Triple]:
    """All that the entity and its parts say. Each relation is given in both directions."""
    for _, entity in walk(root):
        subject = iri_of(key_of(entity), base)
        yield subject, RDF.type, REG[entity.kind[0].upper() + entity.kind[1:]]
        yield subject, DCTERMS.identifier, Literal(entity.identifier.entry)
        yield subject, REG.catalog, Literal(entity.identifier.catalog)
        if isinstance(entity, Target):
            yield subject, REG.protocol, iri_of((Kind.PROTOCOL, entity.protocol), base)
        if title := in_language(getattr(entity, "description", ())):
            yield subject, DCTERMS.title, Literal(title)
        for part in PARTS[entity.kind]:
            held = getattr(entity, part.field)
            for position, value in enumerate(held if part.many else (held,), 1):
                if value not in (None, ""):
                    yield from _part(subject, part, position, value)
    for link in links_of(root):
        if link.relation in _INVERSES:
            source, other = iri_of(link.source, base), iri_of(link.other, base)
            yield from ((source, REG[link.relation], other), (other, REG[_INVERSES[link.relation]], source))


def web_site(responsible: Iterable[Party], locations: Iterable[str]) -> str | None:
    """The address on a responsible party's card, or else the site that serves the first target."""
    stated = (card_value(party.vcard, "URL") for party in responsible)
    serving = (f"{parts.scheme}://{parts.netloc}/" for parts in map(urlsplit, locations))
    return next(filter(_WEB_ADDRESS.fullmatch, (*stated, *serving)), None)


def repository_triples(
    subject: URIRef,
    *,
    level: str,
    updated: datetime,
    site: str | None,
    permissions: Iterable[tuple[str, str]],
) -> Iterator[Triple]:
    """What onto4AIR asks and LODE does not state. A permission is who, and what they may do."""
    yield from ((subject, RDF.type, REG.Collection), (subject, RDF.type, REG[level]))
    yield subject, DCTERMS.modified, Literal(updated)
    if site:
        yield subject, FOAF.homepage, URIRef(site)
    for position, (who, action) in enumerate(dict.fromkeys(permissions), 1):
        node = URIRef(f"{subject}#permission-{position}")
        yield from ((subject, REG.permission, node), (node, RDF.type, REG.Permission))
        yield from ((node, REG.who, Literal(who)), (node, REG.action, Literal(action)))


def graph_of(triples: Iterable[Triple]) -> Graph:
    graph = Graph(bind_namespaces="core")
    for prefix, namespace in (("reg", REG), ("dcterms", DCTERMS), ("foaf", FOAF)):
        graph.bind(prefix, namespace)
    for triple in triples:
        graph.add(triple)
    return graph
