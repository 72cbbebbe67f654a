"""What a copy offers of each version. Most copies hold one; a copy that is itself ILOX may hold several."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mappings.ilox.model import Copy, Expression
from mappings.ilox.placement import Placement, placements
from mappings.ilox.reading import inherit, read_work
from mappings.ilox.rules import Rules
from mappings.reader import Stated
from mappings.record import Record, Values

# The concepts that set expressions apart, and the ILOX dimension of each.
DIMENSIONS = {"Language": "language", "Edition": "version", "Version": "version"}


class Address(NamedTuple):
    """One place where a rendition can be had."""

    placement: Placement
    # All that holds for the object at this address.
    values: Values


class Rendition(NamedTuple):
    """One version of the object as one copy offers it."""

    copy: Copy
    # What is said of this version. The work's description has the rest.
    record: Record
    # By concept, or by its own name for a dimension that no concept holds.
    dimensions: dict[str, str]
    addresses: Sequence[Address]


def renditions(copy: Copy, rulebook: Rules) -> list[Rendition]:
    """At least one. A record with no address is offered at the copy's page, or else as metadata."""
    record = copy.record
    standard = rulebook.standards.get(record.standard)
    if standard and standard.embeds and record.source is not None:
        work = read_work(record.source, rulebook)
        top = inherit({}, work.descriptions)
        every = (_of_expression(copy, expression, top, rulebook) for expression in work.expressions)
        found = [rendition for rendition in every if rendition.addresses]
        if len(found) == 1 == len(work.expressions):
            dimensions = _dimensions(record.by_concept) | found[0].dimensions
            return [Rendition(copy, record, dimensions, found[0].addresses)]
        if found:
            return found
    values = record.by_concept
    placed = placements(values)
    if all(placement.name in ("thumbnail", "preview") for placement in placed):
        of_record = Placement("metadata in", standard.namespace if standard else None, copy.address or "")
        placed.insert(0, Placement("landing page", None, copy.page) if copy.page else of_record)
    return [Rendition(copy, record, _dimensions(values), [Address(each, values) for each in placed])]


def _dimensions(values: Values) -> dict[str, str]:
    return {name: values[name][0].normal for name in DIMENSIONS if name in values}


def _addresses(expression: Expression, top: Stated) -> Iterator[Address]:
    version = inherit(top, expression.descriptions)
    for manifestation in expression.manifestations:
        form = inherit(version, manifestation.descriptions)
        for item in manifestation.items:
            placement = Placement(manifestation.name or "experience", manifestation.parameter, item.uri)
            yield Address(placement, inherit(form, item.descriptions) if item.descriptions else form)


def _of_expression(copy: Copy, expression: Expression, top: Stated, rulebook: Rules) -> Rendition:
    own = inherit({}, expression.descriptions)
    others = {}
    for dimension in reversed(expression.dimensions):
        text = dimension.parameter
        if dimension.name == "language":
            if text != "und" and (language := rulebook.concepts["Language"].value(text)):
                own["Language"] = [language]
        elif dimension.name == "version":
            concept = "Version" if rulebook.concepts["Version"].recognise(text) else "Edition"
            if version := rulebook.concepts[concept].value(text):
                own[concept] = [version]
        elif dimension.name and text:
            others[dimension.name] = text
    if "Language" not in own and len(top.get("Language", ())) == 1:
        own["Language"] = top["Language"]
    return Rendition(copy, rulebook.record(own), _dimensions(own) | others, list(_addresses(expression, top)))
