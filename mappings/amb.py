"""Learning resources in schema.org's JSON-LD: LRMI, and its profile AMB.

`rules/amb.ttl` reads both. What is written is AMB, which is LRMI with fixed shapes and vocabularies.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from mappings.converters.identifiers import address_of
from mappings.converters.languages import shortest_code
from mappings.json_elements import as_elements
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.standards import Standard
from mappings.written import Written

AMB = "amb"
_CONTEXT = "https://w3id.org/kim/amb/context.jsonld"
_OUR_CONTEXTS = re.compile(r"schema\.org|w3id\.org/kim/")
# A page's graph also describes its site, its authors and its breadcrumbs.
_NO_RESOURCES = {"BreadcrumbList", "CollegeOrUniversity", "Organization", "Person", "WebSite"}
# AMB takes subjects as concepts only if one of them is from its own two vocabularies.
_OWN_SUBJECTS = ("https://w3id.org/kim/hochschulfaechersystematik/", "http://w3id.org/kim/schulfaecher/")
_OPEN_LICENCE = re.compile(
    r"https?://(creativecommons\.org|www\.(gnu|apache)\.org/licenses|opensource\.org/licenses/MIT)"
)


def _listed(held: Any) -> list[Any]:
    return held if isinstance(held, list) else [held]


def resources_in(document: object) -> list[Any] | None:
    """The resources that a JSON-LD object describes, or None if it is not in schema.org's terms."""
    if not isinstance(document, dict):
        return None
    if not _OUR_CONTEXTS.search(str(document.get("@context"))) and "LearningResource" not in _types(document):
        return None
    if "@graph" not in document:
        return [document]
    return [node for node in _listed(document["@graph"]) if _NO_RESOURCES.isdisjoint(_types(node))]


def _types(node: object) -> list[str]:
    return list(map(str, _listed(node.get("@type") or node.get("type")))) if isinstance(node, dict) else []


def read_amb(resource: object, rulebook: Rulebook) -> Record:
    """One resource from `resources_in`. Raises `ValueError`."""
    return rulebook.read(as_elements(resource, rulebook.standards[AMB], keep_all=True)[0], AMB)


def write_amb(record: Record, rulebook: Rulebook) -> Written:
    """The record as AMB. `json_elements.original_json` gives the JSON of the result's element."""
    standard = rulebook.standards[AMB]
    described = {name: value for name, value in _properties(record, standard) if value or value is False}
    element = as_elements(described, standard)[0]
    return Written(element, record, standard, standard.rules, partial(rulebook.read, standard=AMB))


def _properties(record: Record, standard: Standard) -> Iterator[tuple[str, Any]]:
    def text(concept: str) -> str | None:
        return next(iter(record.texts(concept)), None)

    def terms(*concepts: str) -> list[dict[str, str]]:
        addresses = (each for concept in concepts for each in _term_addresses(record, concept, standard))
        return [{"id": each, "type": "Concept"} for each in dict.fromkeys(addresses)]

    title, identifiers = record.first("Title"), [*record.texts("Location"), *record.texts("Identifier")]
    address = next(filter(None, map(address_of, identifiers)), None)
    written_in = _tags(
        [*record.normals("MetadataLanguage"), title.language if title else None, record.language]
    )
    about = _subjects(record)
    as_concepts = {each["id"] for each in about}
    yield "@context", [_CONTEXT, *({"@language": tag} for tag in written_in[:1])]
    yield "id", address
    yield "type", ["LearningResource"]
    yield "name", text("Title")
    yield "description", text("Abstract") or text("Description")
    yield (
        "identifier",
        [each for each in dict.fromkeys(identifiers) if address_of(each) != address or not address],
    )
    yield "creator", _agents(record, "Creator", "Person")
    yield "contributor", _agents(record, "Contributor", "Person")
    yield "publisher", _agents(record, "Publisher", "Organization")
    yield (
        "keywords",
        list(dict.fromkeys(each.text for each in record.values("Subject") if each.code not in as_concepts)),
    )
    yield "about", about
    yield "inLanguage", _tags(record.normals("Language"))
    yield from _dates(record)
    yield (
        "license",
        next(({"id": each} for each in record.normals("UriLicense") if _OPEN_LICENCE.match(each)), None),
    )
    yield "copyrightNotice", text("RightsStatement")
    yield (
        "isAccessibleForFree",
        next((cost == "no" for cost in record.normals("Cost") if cost in ("yes", "no")), None),
    )
    yield "learningResourceType", terms("Type", "TypeResource", "DcmiType")
    yield "educationalLevel", terms("IscedLevel", "Context")
    yield "audience", terms("Role")
    yield "interactivityType", next(iter(terms("InteractivityType")), None)
    yield "typicalAgeRange", record.normals("AgeRange")
    yield "encodingFormat", record.normals("Format")
    yield "version", text("Edition")
    yield "image", text("Thumbnail")


def _tags(languages: Iterable[str | None]) -> list[str]:
    """AMB takes only the languages that have a two-letter code."""
    return [tag for tag in dict.fromkeys(map(shortest_code, filter(None, languages))) if len(tag) == 2]


def _term_addresses(record: Record, concept: str, standard: Standard) -> Iterator[str]:
    """AMB's addresses for the terms that the record states, from the table of the concept's first rule."""
    table = standard.rules_for(concept)[0].table
    for value in record.by_concept.get(concept, ()):
        known = table.rows.get(value.normal, ()) if table and not value.derived else ()
        yield from [value.text] if value.text in known else known[:1]


def _agents(record: Record, concept: str, kind: str) -> list[dict[str, Any]]:
    """AMB demands a type, which other standards do not state, so each role gets its usual one."""
    bodies = {each.owner: each.text for each in reversed(record.values("Affiliation"))}
    return [
        {"type": kind, "name": name}
        | ({"affiliation": {"type": "Organization", "name": bodies[name]}} if name in bodies else {})
        for name in dict.fromkeys(record.texts(concept))
    ]


def _subjects(record: Record) -> list[dict[str, Any]]:
    labels: dict[str, dict[str, str]] = {}
    for each in record.values("Discipline"):
        if each.code and each.code.startswith(("http://", "https://")):
            labels.setdefault(each.code, {}).update(
                {shortest_code(each.language): each.text} if each.language else {}
            )
    if not any(code.startswith(_OWN_SUBJECTS) for code in labels):
        return []
    return [
        {"id": code, "type": "Concept"} | ({"prefLabel": named} if named else {})
        for code, named in labels.items()
    ]


def _dates(record: Record) -> Iterator[tuple[str, Any]]:
    """AMB's dates name a day. A date that does not goes in schema.org's property for a year."""
    for published in record.normals("DatePublished")[:1]:
        yield (
            ("datePublished", published)
            if len(published) >= len("2008-03-19")
            else ("copyrightYear", int(published[:4]))
        )
