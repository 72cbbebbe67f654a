"""The parts of a source record that no rule reads, and that no conversion can therefore carry."""

import re
from collections.abc import Iterator

from mappings.dialect import Dialect
from mappings.paths import Path, for_reading, without_climbs
from mappings.places import Place, places_of
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element
from mappings.standards import Rule, Standard


def unmapped(record: Record, rulebook: Rulebook) -> list[str]:
    """The paths of the elements whose text gives no value, each once, in the record's own spelling."""
    standard, root = rulebook.standards.get(record.standard), record.source
    if standard is None or root is None:
        return []
    if standard.embeds:
        inner = (found for child in root for found in rulebook.records_within(child))
        embedded = [found for found in inner if found.standard != standard.name]
        return list(dict.fromkeys(path for found in embedded for path in unmapped(found, rulebook)))
    dialect = Dialect(standard)
    used: set[tuple[Element, Path]] = set()
    for element, place in places_in(root, standard, rulebook, dialect):
        for rule in {taken.rule for text in place.texts(element) for taken in place.divide(text)}:
            used.update(
                [(element, ())] if place.is_own_text else [], _companions(rule, element, standard.wrappers)
            )
    outermost = {
        e
        for start, path in used
        if not any(s.is_attribute for s in path)
        for e in dialect.elements(start, path)
    }
    read = {inner for outer in outermost for inner in outer.iter()}
    left = (e for e in root.iter("*") if e not in read and e is not root and (e.text or "").strip())
    return list(dict.fromkeys(_path_of(element, root, standard, dialect) for element in left))


def places_in(
    root: Element, standard: Standard, rulebook: Rulebook, dialect: Dialect
) -> Iterator[tuple[Element, Place]]:
    """Each element of a record that a rule reads, with each place in it."""
    rules_at: dict[Element, list[Rule]] = {}
    for rule in standard.rules:
        for element in dialect.elements(root, rule.route) if rule.reads else ():
            rules_at.setdefault(element, []).append(rule)
    for element, rules in rules_at.items():
        yield from ((element, place) for place in places_of(rules, rulebook.concepts, dialect))


def _companions(rule: Rule, element: Element, wrappers: frozenset[str]) -> Iterator[tuple[Element, Path]]:
    """Where a value's pieces, details and conditions were read from."""
    line = [element, *element.iterancestors()]
    yield from ((element, piece) for piece in rule.pieces)
    for detail in rule.details.values():
        climbs, path = without_climbs(rule.from_route(detail.path, wrappers))
        yield line[climbs], path
    for node, step in zip(line, reversed(rule.path[: len(rule.route)]), strict=False):
        yield from ((node, for_reading(condition.path, wrappers)) for condition in step.conditions)


def _filled(form: str, element: Element) -> str:
    return re.sub(r"{(\w+)}", lambda attribute: element.get(attribute[1], "?"), form)


def _path_of(element: Element, root: Element, standard: Standard, dialect: Dialect) -> str:
    line = [element, *element.iterancestors()]
    named = [node for node in line[: line.index(root)] if not dialect.is_wrapper[node.tag]]
    if all(dialect.names[node.tag] in standard.shown_as for node in named):
        return " ".join(_filled(standard.shown_as[dialect.names[node.tag]], node) for node in reversed(named))
    # Two levels name a part well enough, and keep the report of a LOM record to a line or two.
    return "/".join(str(node.tag).rpartition("}")[2] for node in named[::-1][:2])
