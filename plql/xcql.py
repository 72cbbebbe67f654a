"""XCQL, the XML form of a CQL tree, laid out as the reference parser writes it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast, get_args

from plql.cql import SERVER_CHOICE, boolean_of, clause_of, spelling_of
from plql.limits import Limits
from plql.markup import MarkupError, Tag, read_markup, xml_text
from plql.tree import Boolean, Clause, Modifier, Node, Operator, Prefix, Query, Selector, SortKey

_SYMBOLS = "==?|<>|[<>]=?"
_RELATION = re.compile(
    rf"{_SYMBOLS}|[a-z][\w-]*\.[a-z]\w*|any|all|adj|within|encloses|exact|scr", re.IGNORECASE
)

# An element to write: its name, and its text or its children.
_Element = tuple[str, "str | Sequence[_Element]"]


def render(query: Query) -> str:
    name, content = _element(query.root)
    keys = [("key", [("index", key.index), *_modifiers(key.modifiers)]) for key in query.sort]
    return "\n".join(_lines((name, [*content, *_unless_empty("sortKeys", keys)])))


def _lines(root: _Element) -> Iterator[str]:
    # A long chain of booleans is a deep tree of triples, so this walk keeps its own stack.
    pending: list[tuple[str, _Element | str]] = [("", root)]
    while pending:
        indent, item = pending.pop()
        if isinstance(item, str):
            yield f"{indent}</{item}>"
        elif isinstance(item[1], str):
            yield f"{indent}<{item[0]}>{xml_text(item[1])}</{item[0]}>"
        else:
            yield f"{indent}<{item[0]}>"
            pending.append((indent, item[0]))
            pending.extend((indent + "  ", child) for child in reversed(item[1]))


def _element(node: Node) -> tuple[str, list[_Element]]:
    if isinstance(node, Selector):
        # CQL has nothing like it; the element is ours, so that any query's tree can be shown.
        return "selector", [("path", node.path), ("condition", [_element(node.condition)])]
    prefixes = _unless_empty("prefixes", [_prefix(prefix) for prefix in node.prefixes])
    if isinstance(node, Clause):
        return "searchClause", [
            *prefixes,
            ("index", SERVER_CHOICE if node.index is None else node.index),
            ("relation", [("value", node.relation), *_modifiers(node.modifiers)]),
            ("term", node.cql_spelling or spelling_of(node)),
        ]
    boolean: _Element = ("boolean", [("value", node.operator), *_modifiers(node.modifiers)])
    left = _element(node.operands[0])
    for operand in node.operands[1:]:
        left = "triple", [boolean, ("leftOperand", [left]), ("rightOperand", [_element(operand)])]
    return "triple", [*prefixes, *left[1]]


def _prefix(prefix: Prefix) -> _Element:
    return "prefix", [*([("name", prefix.name)] if prefix.name else []), ("identifier", prefix.identifier)]


def _modifiers(modifiers: Sequence[Modifier]) -> list[_Element]:
    elements: list[_Element] = []
    for modifier in modifiers:
        compared = [("comparison", modifier.comparison), ("value", modifier.value)]
        elements.append(("modifier", [("type", modifier.name), *(compared if modifier.comparison else [])]))
    return _unless_empty("modifiers", elements)


def _unless_empty(name: str, children: Sequence[_Element]) -> list[_Element]:
    return [(name, children)] if children else []


def parse(text: str, limits: Limits) -> Query:
    try:
        # Each boolean is two elements deep, and a clause up to five more.
        root = read_markup("XCQL", text, replace(limits, nesting=2 * limits.nesting + 5))
        keys = (SortKey(key.require("index").text, _read_modifiers(key)) for key in _listed(root, "sortKeys"))
        return Query(_read(root), tuple(keys))
    except MarkupError as error:
        raise error.located("XCQL", text) from None


def _read(tag: Tag) -> Node:
    node: Clause | Boolean
    if tag.name == "selector":
        return Selector(tag.require("path").text, _read_within(tag.require("condition")))
    if tag.name == "searchclause":
        relation = tag.require("relation")
        name = relation.require("value").text.strip()
        if not _RELATION.fullmatch(name):
            raise MarkupError(relation.position, "expected a CQL relation")
        node = clause_of(tag.require("term").text, tag.require("index").text, name, _read_modifiers(relation))
    elif tag.name == "triple":
        boolean = tag.require("boolean")
        operator = boolean.require("value").text.strip().lower()
        if operator not in get_args(Operator):
            raise MarkupError(boolean.position, 'expected "and", "or", "not" or "prox"')
        left, right = (_read_within(tag.require(side)) for side in ("leftOperand", "rightOperand"))
        node = boolean_of(cast(Operator, operator), _read_modifiers(boolean), left, right)
    else:
        raise MarkupError(tag.position, "expected <searchClause> or <triple>")
    prefixes = (
        Prefix(_text(each, "name"), each.require("identifier").text) for each in _listed(tag, "prefixes")
    )
    return replace(node, prefixes=tuple(prefixes))


def _read_within(tag: Tag) -> Node:
    if len(tag.children) != 1:
        raise MarkupError(tag.position, "expected one <searchClause> or <triple> in this element")
    return _read(tag.children[0])


def _read_modifiers(tag: Tag) -> tuple[Modifier, ...]:
    modifiers = []
    for each in _listed(tag, "modifiers"):
        comparison = _text(each, "comparison").strip()
        if comparison and not re.fullmatch(_SYMBOLS, comparison):
            raise MarkupError(each.position, "expected a comparison symbol")
        value = _text(each, "value") if comparison else ""
        modifiers.append(Modifier(each.require("type").text.lower(), comparison, value))
    return tuple(modifiers)


def _listed(tag: Tag, name: str) -> tuple[Tag, ...]:
    child = tag.find(name)
    return child.children if child else ()


def _text(tag: Tag, name: str) -> str:
    child = tag.find(name)
    return child.text if child else ""
