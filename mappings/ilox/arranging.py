"""Arranges the copies of one object as a work: versions and translations, then formats, then copies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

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
from mappings.ilox.placement import MOST_ADDRESSES, Placement, placements
from mappings.ilox.reading import read_work
from mappings.record import Record
from mappings.value import Value

if TYPE_CHECKING:
    from mappings.rulebook import Rulebook

# What sets expressions apart. Copies differ in one only if both state it.
_DIMENSIONS = ("Language", "Edition", "Version")
# Every copy may add values of these. Of any other concept, the best copy that has it decides.
_POOLED = ("Identifier", "Location", "Format", "Language")
_RIGHTS = ("Rights", "RightsStatement", "UriLicense", "Cost")


@dataclass
class _Version:
    stated: dict[str, str] = field(default_factory=dict)
    copies: list[Copy] = field(default_factory=list)


def arrange(copies: Sequence[Copy], rulebook: "Rulebook", identifier: Identifier | None = None) -> Work:
    """The best copy comes first: the work is described by it, with its gaps filled from the others."""
    versions = _versions(copies)
    described = merge([copy.record for copy in copies], rulebook)
    identifiers = _identifiers(described)
    seen = set(identifiers)
    expressions = tuple(
        _expression(version, len(versions) > 1, described, seen, rulebook) for version in versions
    )
    own = (identifier,) if identifier and identifier not in identifiers else ()
    return Work(expressions, (*own, *identifiers), (Description(described, "main"),))


def merge(records: Sequence[Record], rulebook: "Rulebook") -> Record:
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


def _versions(copies: Sequence[Copy]) -> list[_Version]:
    versions: dict[frozenset[tuple[str, str]], _Version] = {}
    distinct: list[_Version] = []
    for copy in copies:
        values = copy.record.by_concept
        stated = {name: values[name][0].normal for name in _DIMENSIONS if name in values}
        key = frozenset(stated.items())
        if key not in versions:
            fitting = (
                v for v in distinct if all(v.stated.get(name, text) == text for name, text in stated.items())
            )
            versions[key] = next(fitting, None) or _Version()
        version = versions[key]
        if not version.copies:
            distinct.append(version)
        version.stated |= stated
        version.copies.append(copy)
    return distinct


def _identifiers(record: Record) -> tuple[Identifier, ...]:
    values = {value.normal: value for value in reversed(record.by_concept.get("Identifier", ()))}
    catalogs = ((value.source or scheme_of(value.text), value) for value in reversed(values.values()))
    return tuple(Identifier("URI" if name == "URL" else name, value.text) for name, value in catalogs if name)


def _expression(
    version: _Version, several: bool, work: Record, seen: set[Identifier], rulebook: "Rulebook"
) -> Expression:
    stated = version.stated
    # ILOX requires a dimension, and `und` is ISO 639's own way to say that the language is not known.
    dimensions = [Dimension("language", shortest_code(stated["Language"]) if "Language" in stated else "und")]
    dimensions += [Dimension("version", stated[name]) for name in ("Edition", "Version") if name in stated]
    described = merge([copy.record for copy in version.copies], rulebook) if several else work
    items: dict[tuple[str, str | None], list[Item]] = {}
    for copy in version.copies:
        source = Identifier(copy.repository, copy.identifier)
        named = (source,) if copy.repository and source not in seen else ()
        seen.add(source)
        licence = _own_rights(copy.record, described, rulebook)
        for name, parameter, uri in _placements(copy, rulebook):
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


def _own_rights(record: Record, inherited: Record, rulebook: "Rulebook") -> tuple[Description, ...]:
    rights = {name: record.by_concept[name] for name in _RIGHTS if name in record.by_concept}
    if all(record.normals(name) == inherited.normals(name) for name in rights):
        return ()
    return (Description(rulebook.record(rights), "rights"),)


def _placements(copy: Copy, rulebook: "Rulebook") -> Iterator[Placement]:
    record = copy.record
    standard = rulebook.standards.get(record.standard)
    if standard and standard.embeds and record.source is not None:
        expressions = read_work(record.source, rulebook).expressions
        manifestations = [
            manifestation for expression in expressions for manifestation in expression.manifestations
        ]
        if placed := [
            Placement(m.name or "experience", m.parameter, i.uri) for m in manifestations for i in m.items
        ]:
            yield from placed
            return
    placed = placements(record.by_concept)
    if all(placement.name in ("thumbnail", "preview") for placement in placed):
        yield Placement("metadata in", standard.namespace if standard else None, copy.address or "")
    yield from placed
