"""A place in a record, and how the rules that share it divide its texts among their concepts."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mappings.cleaning import clean
from mappings.concepts import Concept, Kind
from mappings.converters import CONVERTERS
from mappings.converters.languages import split_joined_codes
from mappings.dialect import Dialect
from mappings.safexml import Element
from mappings.standards import Rule

# Between languages that are listed in one element, as in `en, fr` and `español e inglés`.
_LIST_SEPARATOR = re.compile(r",? (?:and|y|e|und|&) |[\s,;/|]+")
_MOST_LISTED = 20
# An article that runs on into the next word, as in L'école and al-Kitab.
_ELIDED = re.compile(r"\A\w{1,4}['’-]\Z")
_OPEN_ENDED = (Kind.TEXT, Kind.IDENTIFIER, Kind.DATE)


class Taken(NamedTuple):
    """A value that one rule took from a text."""

    rule: Rule
    text: str
    normal: str
    owner: str | None


def tidy(text: str) -> str:
    """Single spaces only. Most texts have no others, and looking is quicker than splitting."""
    return text.strip() if "  " not in text and text.isprintable() else " ".join(text.split())


def tidier_for(concept: Concept) -> Callable[[str], str]:
    """An identifier must stay as it was given, even where it looks damaged."""
    return tidy if concept.kind is Kind.IDENTIFIER else clean


def take(rule: Rule, concept: Concept, stated: str) -> Taken | None:
    """The value that one rule makes of one text, if any."""
    if rule.prefix:
        prefix = rule.prefix.rstrip()
        if not stated.startswith(prefix):
            return None
        stated = stated[len(prefix) :]
    if rule.pattern:
        match = rule.pattern.search(stated)
        if match is None:
            return None
        stated = (match[1] or "") if rule.pattern.groups else stated
    converter = CONVERTERS[rule.converter] if rule.converter else None
    text = tidier_for(concept)((converter.read(stated) or "") if converter and converter.read else stated)
    if not text:
        return None
    normal = rule.table.read(text) if rule.table else None
    if normal is None and not (rule.table and rule.pattern):
        normal = (concept.normalise if rule.otherwise else concept.recognise)(text)
    elif normal and rule.pattern:
        # A code cut from a fixed field means nothing to a reader.
        text = normal
    if normal is None:
        return None
    return Taken(
        rule, text, normal, converter.read_owner(stated) if converter and converter.read_owner else None
    )


class Place:
    """An element's own text, one of its attributes, or pieces below it that make one text."""

    def __init__(self, rules: Sequence[Rule], concepts: Mapping[str, Concept], dialect: Dialect) -> None:
        self.rules = rules
        self._dialect = dialect
        last = rules[0].steps[-1]
        self._attribute = last.name.lower() if last.is_attribute else None
        self._pieces = [dialect.selector(piece) for piece in rules[0].pieces]
        self.is_own_text = not (self._attribute or self._pieces or rules[0].separator)
        # Terms and languages recur from record to record, and so do the texts that share a place with them.
        self.recurs = any(concepts[rule.concept].kind not in _OPEN_ENDED for rule in rules)
        unmarked = [rule for rule in rules if not rule.prefix]
        simple = len(unmarked) == 1 and not (self.recurs or unmarked[0].pattern or unmarked[0].table)
        # The one rule that takes every text not beginning with one of `marks`.
        self.plain = unmarked[0] if simple else None
        self._tiers = [
            [(rule, concepts[rule.concept]) for rule in rules if rule.otherwise is otherwise]
            for otherwise in (False, True)
        ]
        self._of_languages = all(concepts[r.concept].kind is Kind.LANGUAGE and not r.pattern for r in rules)
        self.marks = tuple(rule.prefix.rstrip() for rule in rules if rule.prefix)

    def texts(self, element: Element) -> list[str]:
        texts = self._whole_texts(element)
        if separator := self.rules[0].separator:
            return [item for text in texts for part in text.split(separator) if (item := part.strip())]
        return texts

    def _whole_texts(self, element: Element) -> list[str]:
        if self._attribute:
            return self._dialect.attribute(element, self._attribute)
        if not self._pieces:
            return self._dialect.texts(element)
        joined, joiner = "", self.rules[0].joiner
        for text in (text for select in self._pieces for text in select(element)):
            joined += text if not joined or (joiner == " " and _ELIDED.search(joined[-8:])) else joiner + text
        return [joined] if joined else []

    def divide(self, text: str) -> list[Taken]:
        for tier in self._tiers:
            if taken := [value for rule, concept in tier if (value := take(rule, concept, text))]:
                return taken
        if self._of_languages and len(listed := _listed_languages(text)) > 1:
            found = [self.divide(part)[:1] for part in listed[:_MOST_LISTED] if part]
            return [value for values in found for value in values] if all(found) else []
        return []


def _listed_languages(text: str) -> list[str]:
    parts = _LIST_SEPARATOR.split(text, maxsplit=_MOST_LISTED)
    return [code for part in parts for code in split_joined_codes(part)]


def places_of(rules: Sequence[Rule], concepts: Mapping[str, Concept], dialect: Dialect) -> list[Place]:
    """The places of the rules that end at one element."""
    sharing: dict[object, list[Rule]] = {}
    for rule in rules:
        last = rule.steps[-1]
        read = (last.is_attribute and last.name.lower(), rule.pieces, rule.joiner, rule.separator)
        sharing.setdefault(read, []).append(rule)
    return [Place(group, concepts, dialect) for group in sharing.values()]
