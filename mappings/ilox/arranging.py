"""Arranges the copies of one object as a work: versions and translations, then formats, then copies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mappings.concepts import Kind
from mappings.converters.identifiers import scheme_of
from mappings.converters.languages import shortest_code
from mappings.ilox.model import (
    Copy,
    Description,
    Dimension,
    Expression,
    Identifier,
    Item,
    Manifestation,
    Work,
)
from mappings.ilox.placement import MOST_ADDRESSES
from mappings.ilox.renditions import DIMENSIONS, Rendition, renditions
from mappings.ilox.rules import Rules
from mappings.record import Record, Values
from mappings.value import Value

# A rendition looks among this many versions for one that fits, so that thousands take linear time.
_MOST_COMPARED = 100
# Every copy may add values of these. Of any other concept, the best copy that has it decides.
_POOLED = ("Identifier", "Location", "Format", "Language")
_RIGHTS = ("Rights", "RightsStatement", "UriLicense", "Cost")


@dataclass
class _Version:
    stated: dict[str, str] = field(default_factory=dict)
    renditions: list[Rendition] = field(default_factory=list)


def arrange(copies: Sequence[Copy], rulebook: Rules, identifier: Identifier | None = None) -> Work:
    """The best copy comes first: the work is described by it, with its gaps filled from the others.

    `identifier` goes before those of the records. An LMS keys on the first, so pass one that is unique.
    """
    versions = _versions(each for copy in copies for each in renditions(copy, rulebook))
    described = merge([copy.record for copy in copies], rulebook)
    identifiers = tuple(dict.fromkeys([*([identifier] if identifier else []), *_identifiers(described)]))
    seen = set(identifiers)
    expressions = tuple(
        _expression(version, len(versions) > 1, described, seen, rulebook) for version in versions
    )
    return Work(expressions, identifiers, (Description(described, "main"),))


def merge(records: Sequence[Record], rulebook: Rules) -> Record:
    """One description from several, the best first. A text in a further language is added too."""
    if len(records) == 1:
        return records[0]
    merged: dict[str, list[Value]] = {}
    for record in records:
        for name, values in record.by_concept.items():
            kept = merged.setdefault(name, [])
            stated = [value for value in values if not value.derived]
            if kept and name not in _POOLED:
                translatable = rulebook.concepts[name].kind is Kind.TEXT and all(v.language for v in kept)
                languages = {None, *(value.language for value in kept)}
                stated = [value for value in stated if translatable and value.language not in languages]
            known = {value.normal for value in kept}
            kept += [value for value in stated if value.normal not in known]
    # The titles are whole already, and a subtitle from one copy does not belong to the title of another.
    merged.pop("SubTitle", None)
    return rulebook.record(merged)


def _versions(offered: Iterable[Rendition]) -> list[_Version]:
    """Two renditions differ in a dimension only if both state it."""
    versions: dict[frozenset[tuple[str, str]], _Version] = {}
    distinct: list[_Version] = []
    for rendition in offered:
        stated = rendition.dimensions
        key = frozenset(stated.items())
        if key not in versions:
            fitting = (
                version
                for version in distinct[:_MOST_COMPARED]
                if all(version.stated.get(name, text) == text for name, text in stated.items())
            )
            versions[key] = next(fitting, None) or _Version()
        version = versions[key]
        if not version.renditions:
            distinct.append(version)
        version.stated |= stated
        version.renditions.append(rendition)
    return distinct


def _identifiers(record: Record) -> tuple[Identifier, ...]:
    values = {value.normal: value for value in reversed(record.by_concept.get("Identifier", ()))}
    catalogs = ((value.source or scheme_of(value.text), value) for value in reversed(values.values()))
    return tuple(Identifier("URI" if name == "URL" else name, value.text) for name, value in catalogs if name)


def _expression(
    version: _Version, several: bool, work: Record, seen: set[Identifier], rulebook: Rules
) -> Expression:
    stated = version.stated
    # ILOX requires a dimension, and `und` is ISO 639's own way to say that the language is not known.
    dimensions = [Dimension("language", shortest_code(stated["Language"]) if "Language" in stated else "und")]
    dimensions += [
        Dimension(DIMENSIONS.get(name, name), stated[name]) for name in sorted(stated) if name != "Language"
    ]
    described = merge([each.record for each in version.renditions], rulebook) if several else work
    items: dict[tuple[str, str | None], list[Item]] = {}
    for copy, _, _, addresses in version.renditions:
        source = Identifier(copy.repository, copy.identifier)
        named = (source,) if copy.repository and source not in seen else ()
        seen.add(source)
        licensed: Values | None = None
        licence: tuple[Description, ...] = ()
        for (name, parameter, uri), values in addresses:
            if values is not licensed:
                licensed, licence = values, _own_rights(values, described, work, rulebook)
            siblings = items.setdefault((name, parameter), [])
            if named or all(item.uri != uri for item in siblings[-MOST_ADDRESSES:]):
                siblings.append(Item(uri, named, licence))
            named = ()
    manifestations = tuple(
        Manifestation(name, parameter, tuple(its)) for (name, parameter), its in items.items()
    )
    return Expression(
        tuple(dimensions), manifestations, (), (Description(described, "main"),) if several else ()
    )


def _own_rights(values: Values, version: Record, work: Record, rulebook: Rules) -> tuple[Description, ...]:
    rights = {name: values[name] for name in _RIGHTS if name in values}
    if all(
        [value.normal for value in own] == (version.normals(name) or work.normals(name))
        for name, own in rights.items()
    ):
        return ()
    return (Description(rulebook.record(rights), "rights"),)
