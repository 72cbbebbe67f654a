"""ILOX XML as a work, and a work as the values that its items inherit."""

from collections.abc import Iterable, Iterator, Sequence

from mappings.converters.identifiers import scheme_of
from mappings.dialect import local_name
from mappings.ilox.model import Description, Dimension, Expression, Identifier, Item, Manifestation, Work
from mappings.ilox.rules import Rules
from mappings.reader import Stated
from mappings.record import Record
from mappings.safexml import Element
from mappings.value import Value

_Parts = dict[str, list[Element]]

# The concept of an item's address, by its manifestation's name. Any other name gives a Location.
_ADDRESS_CONCEPTS = {"thumbnail": "Thumbnail", "preview": "Preview", "metadata in": None}
# A lower level's value of one of these replaces the higher level's values of them all.
_TOGETHER = (("Title", "SubTitle"), ("RightsStatement", "UriLicense"))
# A work as one record is known by the identifiers of all its levels.
_ADDED = ("Identifier", "Location")


def _parts(node: Element) -> _Parts:
    parts: _Parts = {}
    for child in node:
        parts.setdefault(local_name(child.tag), []).append(child)
    return parts


def _text(parts: _Parts, name: str) -> str:
    """A plain text, or the value of a term."""
    if name not in parts:
        return ""
    node = parts[name][0]
    return _text(_parts(node), "value") if len(node) else " ".join((node.text or "").split())


def read_work(root: Element, rulebook: Rules) -> Work:
    """Any level may be the root. The levels above it are then made up, and say nothing."""
    level, parts = local_name(root.tag), _parts(root)
    if level == "item":
        return Work((Expression((), (Manifestation(None, None, (_item(parts, rulebook),)),)),))
    if level == "manifestation":
        return Work((Expression((), (_manifestation(parts, rulebook),)),))
    if level == "expression":
        return Work((_expression(parts, rulebook),))
    expressions = tuple(_expression(_parts(node), rulebook) for node in parts.get("expression", ()))
    return Work(expressions, _identifiers(parts), _descriptions(parts, rulebook))


def _expression(parts: _Parts, rulebook: Rules) -> Expression:
    pairs = map(_parts, parts.get("dimension", ()))
    return Expression(
        tuple(Dimension(_text(pair, "name").lower(), _text(pair, "parameter")) for pair in pairs),
        tuple(_manifestation(_parts(node), rulebook) for node in parts.get("manifestation", ())),
        _identifiers(parts),
        _descriptions(parts, rulebook),
    )


def _manifestation(parts: _Parts, rulebook: Rules) -> Manifestation:
    return Manifestation(
        _text(parts, "name").lower() or None,
        _text(parts, "parameter") or None,
        tuple(_item(_parts(node), rulebook) for node in parts.get("item", ())),
        _identifiers(parts),
        _descriptions(parts, rulebook),
    )


def _item(parts: _Parts, rulebook: Rules) -> Item:
    location = _parts(parts["location"][0]) if "location" in parts else {}
    uri = _text(location, "uri") or _text(parts, "location")
    return Item(uri, _identifiers(parts), _descriptions(parts, rulebook), _embedded(location, rulebook))


def _identifiers(parts: _Parts) -> tuple[Identifier, ...]:
    pairs = map(_parts, parts.get("identifier", ()))
    return tuple(Identifier(_text(pair, "catalog"), _text(pair, "entry")) for pair in pairs)


def _descriptions(parts: _Parts, rulebook: Rules) -> tuple[Description, ...]:
    """Those in a standard that has no rules, such as users' annotations, stay in the source only."""
    found = (
        (_embedded(inner, rulebook), _text(inner, "facet"))
        for inner in map(_parts, parts.get("description", ()))
    )
    return tuple(Description(record, facet or None) for record, facet in found if record)


def _embedded(parts: _Parts, rulebook: Rules) -> Record | None:
    children = (child for node in parts.get("metadata", ()) for child in node)
    records = (record for child in children for record in rulebook.records_within(child))
    return next((record for record in records if not rulebook.standards[record.standard].embeds), None)


def _stated(descriptions: Iterable[Description]) -> Stated:
    own: Stated = {}
    for description in descriptions:
        for name, values in description.record.by_concept.items():
            if stated := [value for value in values if not value.derived]:
                own.setdefault(name, []).extend(stated)
    return own


def inherit(inherited: Stated, descriptions: Sequence[Description]) -> Stated:
    """What holds at a level: what its own descriptions state, and for every other concept, the level above."""
    own = _stated(descriptions)
    replaced = {name for group in _TOGETHER if not own.keys().isdisjoint(group) for name in group}
    return {name: values for name, values in inherited.items() if name not in replaced} | own


def _every_description(work: Work) -> Iterator[Description]:
    yield from work.descriptions
    for expression in work.expressions:
        yield from expression.descriptions
        for manifestation in expression.manifestations:
            yield from manifestation.descriptions
            yield from (description for item in manifestation.items for description in item.descriptions)


def values_of_items(work: Work, rulebook: Rules) -> Iterator[Stated]:
    """All that holds for each item. A level with nothing below it counts as one."""
    top = inherit({}, work.descriptions)
    if not work.expressions:
        yield top
    for expression in work.expressions:
        version = inherit(top, expression.descriptions)
        named = (d.parameter for d in expression.dimensions if d.name == "language")
        languages = [value for text in named if (value := rulebook.concepts["Language"].value(text))]
        stated = {value.normal for value in version.get("Language", ())}
        if not stated.issuperset(value.normal for value in languages):
            version = version | {"Language": languages}
        if not expression.manifestations:
            yield version
        for manifestation in expression.manifestations:
            form = inherit(version, manifestation.descriptions)
            yield from (inherit(form, item.descriptions) for item in manifestation.items or (Item(""),))


def add_inherited(stated: Stated, root: Element, rulebook: Rules) -> None:
    """Add whatever holds for any item to what the levels themselves state."""
    work = read_work(root, rulebook)
    # The version dimension is more exact than an embedded record's status.
    settled = {"Version"} & stated.keys()
    # Items share the very lists that they inherit, and each is taken once.
    lists = {
        id(values): (name, values)
        for item in values_of_items(work, rulebook)
        for name, values in item.items()
    }
    for name, values in lists.values():
        if name not in settled and name not in _ADDED:
            stated.setdefault(name, []).extend(values)
    everywhere = _stated(_every_description(work))
    stated |= {name: everywhere[name] for name in _ADDED if name in everywhere}
    known = {value.normal for name in (*_ADDED, "Thumbnail", "Preview") for value in stated.get(name, ())}
    for name, text, catalog in _addresses(work):
        value = rulebook.concepts[name].value(text)
        if value and (value.normal not in known or name == "Format"):
            known.add(value.normal)
            stated.setdefault(name, []).append(Value(value.text, value.normal, source=catalog or None))


def _addresses(work: Work) -> Iterator[tuple[str, str, str]]:
    yield from (("Identifier", identifier.entry, identifier.catalog) for identifier in work.identifiers)
    for expression in work.expressions:
        lower = list(expression.identifiers)
        for manifestation in expression.manifestations:
            concept = _ADDRESS_CONCEPTS.get(manifestation.name or "", "Location")
            if manifestation.name == "experience" and manifestation.parameter:
                yield "Format", manifestation.parameter, ""
            lower += manifestation.identifiers
            for item in manifestation.items:
                lower += item.identifiers
                if concept:
                    yield concept, item.uri, ""
        # Below the work, an identifier with no scheme is a repository's name for its own record.
        public = (identifier for identifier in lower if scheme_of(identifier.entry))
        if not work.identifiers:
            public = (identifier for identifier in lower)
        yield from (("Identifier", identifier.entry, identifier.catalog) for identifier in public)
