"""The registry as RDF: every part of the LODE model, and what onto4AIR asks of a repository."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote, urlsplit

from pyoxigraph import Literal, NamedNode, RdfFormat, Triple, serialize

from registry.binding import PARTS, Form, Part
from registry.integrity import links_of
from registry.model import Entity, Key, Kind, Party, Property, Target, Term, Text, in_language, key_of, walk
from registry.protocols import known_protocol, protocol_row

PREFIXES = {
    "reg": "urn:lodegate:registry#",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
VOCABULARY = files("registry") / "vocabulary.ttl"

Statement = tuple[NamedNode, NamedNode, NamedNode | Literal]

_INVERSES = {
    "contains": "isContained",
    "toContentCollection": "toMetadataCollection",
    "target": "collection",
    "accessPolicy": "appliesTo",
}
_INVERSES |= {inverse: relation for relation, inverse in _INVERSES.items()}
_LANGUAGE_TAG = re.compile(r"[a-z]{2,3}(-[a-z]{2})?", re.IGNORECASE | re.ASCII)
_WEB_ADDRESS = re.compile(r"https?://[\w.-]+(:\d+)?(/[\w./~-]*)?", re.ASCII)


@cache
def term(name: str) -> NamedNode:
    """The IRI for a prefixed name, such as `foaf:name`."""
    prefix, _, local = name.partition(":")
    return NamedNode(PREFIXES[prefix] + local)


def iri_of(key: Key, base: str) -> NamedNode:
    """`base` is the address of the registry, which answers at this IRI."""
    kind, identifier = key
    if kind is Kind.PROTOCOL and (known := known_protocol(identifier.entry)):
        identifier = protocol_row(known).entity.identifier
    catalog, entry = (quote(part, safe="") for part in (identifier.catalog, identifier.entry))
    return NamedNode(f"{base}/id/{kind}?catalog={catalog}&entry={entry}")


def _literal(text: Text) -> Literal:
    return Literal(text.string, language=text.language if _LANGUAGE_TAG.fullmatch(text.language) else None)


def card_value(vcard: str, name: str) -> str:
    """One line of a vCard. ARIADNE writes its line ends and semicolons as backslash escapes."""
    lines = re.split(r"\r?\n|\\n", vcard)
    values = (
        line.partition(":")[2] for line in lines if re.match(rf"\s*{name}(\\?;|:)", line, re.IGNORECASE)
    )
    return re.sub(r"\\([,;\\])", r"\1", next(values, "")).strip()


def party_name(party: Party) -> str:
    """The best name on the party's vCard, or nothing."""
    return next(filter(None, (card_value(party.vcard, line) for line in ("FN", "ORG", "N", "EMAIL"))), "")


def _coded(node: NamedNode, coded: Term | Property) -> Iterator[Statement]:
    yield node, term("reg:vocabularyID"), Literal(coded.vocabulary)
    yield node, term("reg:value"), Literal(coded.value)
    if isinstance(coded, Property):
        yield node, term("rdf:type"), term("reg:Property")
        yield node, term("reg:strength"), Literal(coded.strength.value)


def _party(subject: NamedNode, node: NamedNode, party: Party) -> Iterator[Statement]:
    yield from ((subject, term("reg:administeredBy"), node), (node, term("reg:administers"), subject))
    yield from ((node, term("rdf:type"), term("reg:Party")), (node, term("reg:vcard"), Literal(party.vcard)))
    yield from _coded(node, party.responsibility)
    if name := party_name(party):
        yield node, term("foaf:name"), Literal(name)
    if email := card_value(party.vcard, "EMAIL"):
        yield node, term("foaf:mbox"), NamedNode("mailto:" + quote(email, safe="@"))


def _part(subject: NamedNode, part: Part, position: int, value: Any) -> Iterator[Statement]:
    predicate, node = term("reg:" + part.element), NamedNode(f"{subject.value}#{part.element}-{position}")
    if part.form in (Form.STRING, Form.INTEGER, Form.XML):
        yield subject, predicate, Literal(value)
    elif part.form in (Form.TEXT, Form.LANG_STRING):
        yield from (
            (subject, predicate, _literal(text)) for text in ((value,) if part.form is Form.TEXT else value)
        )
    elif part.form in (Form.TERM, Form.PROPERTY):
        yield subject, predicate, node
        yield from _coded(node, value)
    elif part.form is Form.PARTY:
        yield from _party(subject, node, value)
    elif part.form is Form.AUDIENCE:
        yield from ((subject, term("reg:allowsAccount"), Literal(account)) for account in value.accounts)
        yield from ((subject, term("reg:allowsRole"), Literal(role)) for role in value.roles)
        yield from ((subject, term("reg:allowsGroup"), Literal(group)) for group in value.groups)


def entity_triples(root: Entity, base: str) -> Iterator[Statement]:
    """All that the entity and its parts say. Each relation is given in both directions."""
    for _, entity in walk(root):
        subject = iri_of(key_of(entity), base)
        yield subject, term("rdf:type"), term("reg:" + entity.kind[0].upper() + entity.kind[1:])
        yield subject, term("dcterms:identifier"), Literal(entity.identifier.entry)
        yield subject, term("reg:catalog"), Literal(entity.identifier.catalog)
        if isinstance(entity, Target):
            yield subject, term("reg:protocol"), iri_of((Kind.PROTOCOL, entity.protocol), base)
        if title := in_language(getattr(entity, "description", ())):
            yield subject, term("dcterms:title"), Literal(title)
        yield from ((subject, term("reg:extension"), Literal(each)) for each in entity.extensions)
        for part in PARTS[entity.kind]:
            held = getattr(entity, part.field)
            for position, value in enumerate(held if part.many else (held,), 1):
                if value not in (None, ""):
                    yield from _part(subject, part, position, value)
    for link in links_of(root):
        if link.relation in _INVERSES:
            source, other = iri_of(link.source, base), iri_of(link.other, base)
            yield from (
                (source, term("reg:" + link.relation), other),
                (other, term("reg:" + _INVERSES[link.relation]), source),
            )


def web_site(responsible: Iterable[Party], locations: Iterable[str]) -> str | None:
    """The address on a responsible party's card, or else the site that serves the first target."""
    stated = (card_value(party.vcard, "URL") for party in responsible)
    serving = (f"{parts.scheme}://{parts.netloc}/" for parts in map(urlsplit, locations))
    return next(filter(_WEB_ADDRESS.fullmatch, (*stated, *serving)), None)


def repository_triples(
    subject: NamedNode,
    *,
    level: str,
    updated: datetime,
    site: str | None,
    permissions: Iterable[tuple[str, str]],
) -> Iterator[Statement]:
    """What onto4AIR asks and LODE does not state. A permission is who, and what they may do."""
    yield from (
        (subject, term("rdf:type"), term("reg:Collection")),
        (subject, term("rdf:type"), term("reg:" + level)),
    )
    yield (
        subject,
        term("dcterms:modified"),
        Literal(updated.strftime("%Y-%m-%dT%H:%M:%SZ"), datatype=term("xsd:dateTime")),
    )
    if site:
        yield subject, term("foaf:homepage"), NamedNode(site)
    for position, (who, action) in enumerate(dict.fromkeys(permissions), 1):
        node = NamedNode(f"{subject.value}#permission-{position}")
        yield from ((subject, term("reg:permission"), node), (node, term("rdf:type"), term("reg:Permission")))
        yield from ((node, term("reg:who"), Literal(who)), (node, term("reg:action"), Literal(action)))


def written(statements: Iterable[Statement], form: RdfFormat) -> bytes:
    """The statements as an RDF document, each once."""
    triples = dict.fromkeys(Triple(*statement) for statement in statements)
    return serialize(triples, format=form, prefixes=PREFIXES) or b""
