"""The registry as a searcher, a harvester or a SPARQL client sees it: approved entries, in their public form."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from weakref import WeakKeyDictionary

import msgspec
from lxml import etree
from pyoxigraph import Literal

from gateway.federation.editing import without_accounts
from gateway.federation.entries import Entry
from gateway.federation.federation import Federation
from gateway.model.members import RegisteredCollection
from mappings.record import Record
from mappings.rulebook import Rulebook
from registry import rdf
from registry.model import Entity, Kind, Party, Protocol, key_of, walk
from registry.presentation import abstract_of
from registry.protocols import PROTOCOL_TABLE, known_protocol, protocol_row
from registry.xml_writer import write_entity


@dataclass(frozen=True, slots=True)
class Published:
    """An entry's document, as the registry's doors give it out."""

    name: str
    entity: Entity
    xml: bytes


_PUBLISHED: WeakKeyDictionary[Entry, Published] = WeakKeyDictionary()


def _published(name: str, entity: Entity) -> Published:
    return Published(name, entity, etree.tostring(write_entity(entity), encoding="utf-8"))


def public_form(entry: Entry) -> Published:
    if entry not in _PUBLISHED:
        _PUBLISHED[entry] = _published(entry.name, without_accounts(entry.entity))
    return _PUBLISHED[entry]


def published_entries(federation: Federation, visible: frozenset[str]) -> list[Entry]:
    return [entry for entry in federation.entries.values() if federation.is_published(entry, visible)]


def predefined_protocols(entries: Iterable[Entry]) -> list[Published]:
    """Each is listed in every catalog that a target names it in, since a client looks it up by both."""
    found: dict[tuple[str, str], Protocol] = {}
    cited = (target.protocol for entry in entries for target in entry.targets.values())
    for identifier in (*(row.entity.identifier for row in PROTOCOL_TABLE), *cited):
        if known := known_protocol(identifier.entry):
            found[identifier.catalog, identifier.entry] = msgspec.structs.replace(
                protocol_row(known).entity, identifier=identifier
            )
    return [
        _published(f"protocol {entry} {catalog}", protocol) for (catalog, entry), protocol in found.items()
    ]


def as_record(entity: Entity, rulebook: Rulebook) -> Record:
    """What Dublin Core can say of an entity, for clients that read nothing else."""
    parts = [part for _, part in walk(entity)]

    def gathered(field: str) -> list[Any]:
        return [each for part in parts for each in getattr(part, field, ())]

    titles = [text.string for text in getattr(entity, "description", ())] or list(
        getattr(entity, "names", [])
    )
    values = {
        "Title": titles or [entity.identifier.entry],
        "Abstract": [abstract_of(entity)],
        "Identifier": [entity.identifier.entry, *gathered("locations")],
        "Keyword": [
            *(text.string for each in gathered("keywords") for text in each),
            *(each.value for each in gathered("subjects")),
        ],
        "Language": [each.value for each in gathered("languages")],
        "Publisher": [rdf.party_name(party) for party in gathered("responsible")],
        "RightsStatement": [text.string for text in gathered("rights")],
        "DcmiType": [
            "Collection" if entity.kind in (Kind.METADATA_COLLECTION, Kind.CONTENT_COLLECTION) else "Service"
        ],
    }
    return rulebook.record(
        {concept: list(dict.fromkeys(filter(None, texts))) for concept, texts in values.items()}
    )


def _permissions(collection: RegisteredCollection, responsible: Iterable[Party]) -> Iterator[tuple[str, str]]:
    roles = [{role.lower() for role in audience.roles} for audience in collection.audiences]
    users = sorted(set.intersection(*roles)) if roles else ["anyone"]
    if any(audience.accounts for audience in collection.audiences):
        users.append("named accounts")
    if any(audience.groups for audience in collection.audiences):
        users.append("named groups")
    uses = (protocol_row(target.protocol).use for target in collection.targets)
    for action in dict.fromkeys("search" if use == "hold" else use for use in uses):
        if action == "deposit":
            yield "depositor", action
        else:
            yield from ((who, each) for who in users for each in (action, "search"))
    yield from (
        (name, "administer") for name in ("operator", *filter(None, map(rdf.party_name, responsible)))
    )


def _level(federation: Federation, collection: RegisteredCollection) -> str:
    """onto4AIR's name for a collection's place. One that only describes another's objects is no repository."""
    kind = collection.key[0]
    has_parts = any(federation.collections[each].key[0] is kind for each in collection.parts)
    if collection.contained:
        return "Community" if has_parts else "Collection"
    describes = kind is Kind.CONTENT_COLLECTION and collection.parts and not (collection.targets or has_parts)
    return "Collection" if describes else "Repository"


def statements_of(federation: Federation, entry: Entry, entity: Entity, base: str) -> Iterator[rdf.Statement]:
    """`entity` is the entry's document in the form that the reader may see."""
    yield from rdf.entity_triples(entity, base)
    for _, part in walk(entity):
        subject, name = rdf.iri_of(key_of(part), base), entry.names[key_of(part)]
        yield subject, rdf.term("reg:name"), Literal(name)
        collection = federation.collections.get(entry.name if part is entity else name)
        if collection is None or collection.key != key_of(part):
            continue
        responsible = getattr(part, "responsible", ())
        yield from rdf.repository_triples(
            subject,
            level=_level(federation, collection),
            updated=datetime.fromtimestamp(entry.updated_at, UTC),
            site=rdf.web_site(
                responsible, (each for target in collection.targets for each in target.locations)
            ),
            permissions=_permissions(collection, responsible),
        )
