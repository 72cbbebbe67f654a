"""The one definition of what a condition matches. Planners and indexes are right when they agree with it."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

from mappings.concepts import Concept
from mappings.query.conditions import (
    And,
    AtPath,
    Condition,
    Equals,
    Exact,
    Leaf,
    NodeText,
    Not,
    Or,
    Ordered,
    Pattern,
    Range,
    ValueTest,
    Words,
)
from mappings.query.masks import fits, masked_words
from mappings.query.values import full_text, keys_of, source_texts, texts_of
from mappings.record import Record, Value
from mappings.safexml import Element
from mappings.words import split, stemmer_name, stems, whole

_ORDERINGS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)", re.ASCII)
_DATE = re.compile(r"\d{4}(?:-\d\d.*)?", re.ASCII)

# A node of the source: an element, or an attribute's text.
_Node = Element | str


def matches(condition: Condition, record: Record) -> bool:
    """Whether the record meets the condition."""
    return Searchable(record).matches(condition)


def matches_source(condition: Condition, source: Element) -> bool:
    """Match a document that no rules describe, against a condition from `bind_to_source`."""
    return _holds(condition, lambda leaf: _Walk({}, {}, None).holds_at_root(leaf, source))


class Searchable:
    """A record that remembers its words and stems, for those who match it against many conditions."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._stems: dict[tuple[str | None, str | None, str | None], dict[str | None, str]] = {}
        self._words: dict[str, list[str]] = {}

    def matches(self, condition: Condition) -> bool:
        return _holds(condition, self._passes)

    def _passes(self, leaf: Leaf) -> bool:
        if isinstance(leaf, Words):
            return any(_phrase(leaf.text, stemmer) in text for stemmer, text in self._stemmed(leaf).items())
        if isinstance(leaf, Pattern):
            texts = (text for value in self._values(leaf) for text in texts_of(value))
            return any(fits(leaf.words, self._split(text)) for text in texts)
        if isinstance(leaf, AtPath):
            return self._at_path(leaf)
        assert not isinstance(leaf, NodeText)
        return any(value_passes(leaf, value, self.record.concepts, None) for value in self._values(leaf))

    @cached_property
    def _anywhere(self) -> list[Value]:
        return [Value(text, text, language) for text, language in full_text(self.record)]

    def _values(self, test: ValueTest) -> Iterable[Value]:
        values = self._anywhere if test.concept is None else self.record.values(test.concept)
        if test.language:
            values = [value for value in values if (value.language or self.record.language) == test.language]
        if test.source:
            values = [value for value in values if whole(value.source or "") == whole(test.source)]
        return values

    def _split(self, text: str) -> list[str]:
        if text not in self._words:
            self._words[text] = split(text)
        return self._words[text]

    def _stemmed(self, test: Words) -> Mapping[str | None, str]:
        """For each stemmer, the stems of the values in its language: one value a line."""
        key = (test.concept, test.language, test.source)
        if key in self._stems:
            return self._stems[key]
        lines: dict[str | None, list[str]] = {}
        for value in self._values(test):
            stemmer = stemmer_name(value.language or self.record.language)
            lines.setdefault(stemmer, []).extend(_line(text, stemmer) for text in texts_of(value))
        joined = {stemmer: "\n".join(each) for stemmer, each in lines.items()}
        # Modifiers are free text, so remembering them would let queries fill the memory.
        if not (test.language or test.source):
            self._stems[key] = joined
        return joined

    def _at_path(self, leaf: AtPath) -> bool:
        record = self.record
        if leaf.mapped is not None and not self.matches(leaf.mapped):
            return False
        if record.source is None:
            roots = []
        elif record.standard == leaf.root:
            roots = [record.source]
        else:
            # ILOX holds whole records of another standard.
            roots = (
                list(record.source.iterdescendants(f"{{*}}{leaf.root}")) if record.standard == "ilox" else []
            )
        if not roots:
            return leaf.mapped is not None
        walk = _Walk(dict(leaf.aliases), record.concepts, record.language)
        return any(walk.holds(leaf, root) for root in roots)


def _holds(condition: Condition, passes: Callable[[Leaf], bool]) -> bool:
    if isinstance(condition, And):
        return all(_holds(operand, passes) for operand in condition.operands)
    if isinstance(condition, Or):
        return any(_holds(operand, passes) for operand in condition.operands)
    if isinstance(condition, Not):
        return not _holds(condition.operand, passes)
    return passes(condition)


def _line(text: str, language: str | None) -> str:
    return f" {' '.join(stems(text, language))} "


_phrase = lru_cache(maxsize=1024)(_line)


def value_passes(
    test: ValueTest, value: Value, concepts: Mapping[str, Concept], language: str | None
) -> bool:
    """Whether one value passes a test. `language` is the one in which to stem it."""
    match test:
        case Words():
            return _phrase(test.text, language) in _line(value.text, language)
        case Pattern():
            return any(fits(test.words, split(text)) for text in texts_of(value))
        case Exact():
            return whole(test.text) in map(whole, texts_of(value))
        case Ordered():
            return any(_ORDERINGS[test.relation](whole(text), whole(test.text)) for text in texts_of(value))
        case Equals():
            return test.key in keys_of(value)
        case Range():
            span = concepts[test.concept].span(value.normal)
            return span is not None and span[0] <= test.high and test.low <= span[1]


class _Walk:
    """Follows paths through source XML, in any letter case and any namespace."""

    def __init__(
        self, aliases: Mapping[str, str], concepts: Mapping[str, Concept], language: str | None
    ) -> None:
        self._aliases = aliases
        self._concepts = concepts
        self._language = language

    def holds_at_root(self, leaf: Leaf, root: Element) -> bool:
        return (not isinstance(leaf, AtPath) or leaf.root in (None, self._name(root.tag))) and self.holds(
            leaf, root
        )

    def holds(self, leaf: Leaf, node: _Node) -> bool:
        if isinstance(leaf, NodeText):
            texts = [(node.strip(), None)] if isinstance(node, str) else source_texts(node)
            return any(self._text_passes(leaf, text, tag or self._language) for text, tag in texts)
        assert isinstance(leaf, AtPath)
        nodes: Sequence[_Node] = [node]
        for step in leaf.steps:
            nodes = [found for each in nodes if not isinstance(each, str) for found in self._step(each, step)]
        return any(self._meets(leaf.condition, each) for each in nodes)

    def _meets(self, condition: Condition, node: _Node) -> bool:
        return _holds(condition, lambda leaf: self.holds(leaf, node))

    def _step(self, element: Element, name: str) -> list[_Node]:
        """The nearest nodes of that name below: real queries leave steps out, as dialects add them."""
        level = [element]
        while level:
            found: list[_Node] = [
                str(text) for each in level for key, text in each.items() if self._name(key) == name
            ]
            level = [child for each in level for child in each]
            found += [child for child in level if self._name(child.tag) == name]
            if found:
                return found
        return []

    def _name(self, tag: object) -> str:
        name = str(tag).rpartition("}")[2].lower()
        return self._aliases.get(name, name)

    def _text_passes(self, leaf: NodeText, text: str, language: str | None) -> bool:
        for test in leaf.tests:
            value = self._concepts[test.concept].value(text) if test.concept else None
            if value is not None and value_passes(test, value, self._concepts, language):
                return True
        if leaf.relation == "exact":
            return whole(text) == whole(leaf.text)
        if leaf.relation != "=":
            return not leaf.tests and _ORDERINGS[leaf.relation](*_comparable(text, leaf.text))
        if leaf.masks:
            return fits(masked_words(leaf.text, leaf.masks), split(text))
        return _phrase(leaf.text, language) in _line(text, language)


def _comparable(text: str, operand: str) -> tuple[float, float] | tuple[str, str]:
    if _NUMBER.fullmatch(text) and _NUMBER.fullmatch(operand):
        return float(text), float(operand)
    if _DATE.fullmatch(text) and _DATE.fullmatch(operand):
        # A day is neither before nor after its own year.
        precision = min(len(text), len(operand))
        return text[:precision], operand[:precision]
    return whole(text), whole(operand)
