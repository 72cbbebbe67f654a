"""CQL 1.2 and 2.0, the Contextual Query Language of SRU."""

import re
from dataclasses import replace
from typing import cast

from lark import Token, Transformer, v_args

from plql.errors import NotExpressibleError
from plql.escapes import escape, unescape
from plql.grammar import Grammar
from plql.limits import Limits
from plql.tree import Boolean, Clause, Modifier, Node, Operator, Prefix, Query, Selector, SortKey

SERVER_CHOICE = "cql.serverChoice"
_MASKS = "*?^"
_RESERVED = "and|or|not|prox|sortby|any|all|adj|within|encloses|exact|scr"
_BARE_NAME = re.compile(rf"(?!(?:{_RESERVED})\Z)[\w.:-]+", re.IGNORECASE)
_BARE_TERM = re.compile(rf"(?!(?:{_RESERVED})\Z)\w+", re.IGNORECASE | re.ASCII)

_Named = tuple[str, tuple[Modifier, ...]]


def clause_of(spelling: str, index: str | None, relation: str, modifiers: tuple[Modifier, ...]) -> Clause:
    """The clause whose term is spelt with CQL's escapes."""
    term, masks = unescape(spelling, _MASKS)
    if index and index.lower() == SERVER_CHOICE.lower():
        index = None
    return Clause(term, index, relation, modifiers, masks, cql_spelling=spelling)


def boolean_of(operator: Operator, modifiers: tuple[Modifier, ...], left: Node, right: Node) -> Boolean:
    if isinstance(left, Boolean) and left == Boolean(operator, left.operands, modifiers):
        return Boolean(operator, (*left.operands, right), modifiers)
    return Boolean(operator, (left, right), modifiers)


def spelling_of(clause: Clause) -> str:
    return escape(clause, _MASKS + '\\"')


def _spelling(token: Token) -> str:
    return token[1:-1] if token.type == "QUOTED" else str(token)


def _name(token: Token) -> str:
    return unescape(_spelling(token), "")[0]


def _distribute(node: Node, index: str, relation: _Named) -> Node:
    """`title = (a or b)` gives its index and relation to each term that has none."""
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(_distribute(part, index, relation) for part in node.operands))
    if isinstance(node, Clause) and node.index is None:
        return replace(clause_of(node.cql_spelling or "", index, *relation), prefixes=node.prefixes)
    return node


@v_args(inline=True)
class _Builder(Transformer[Token, Query]):
    def start(self, root: Node, *sorting: Token | SortKey | None) -> Query:
        return Query(root, tuple(key for key in sorting if isinstance(key, SortKey)))

    def key(self, index: Token, *modifiers: Modifier) -> SortKey:
        return SortKey(_name(index), modifiers)

    def prefixed(
        self, _mark: Token, first: Token, _equal: Token | None, second: Token | None, node: Clause | Boolean
    ) -> Node:
        prefix = Prefix("", _name(first)) if second is None else Prefix(_name(first), _name(second))
        return replace(node, prefixes=(prefix, *node.prefixes))

    def joined(self, left: Node, boolean: _Named, right: Node) -> Node:
        return boolean_of(cast(Operator, boolean[0].lower()), boolean[1], left, right)

    def keyword(self, spelling: str) -> Node:
        return clause_of(spelling, None, "=", ())

    def clause(self, index: Token, relation: _Named, spelling: str) -> Node:
        return clause_of(spelling, _name(index), *relation)

    def distributed(self, index: Token, relation: _Named, node: Node) -> Node:
        return _distribute(node, _name(index), relation)

    def relation(self, name: Token, *modifiers: Modifier) -> _Named:
        return str(name), modifiers

    boolean = relation

    def modifier(self, name: Token, comparison: Token | None, value: Token | None) -> Modifier:
        return Modifier(_name(name).lower(), str(comparison or ""), "" if value is None else _name(value))

    def phrase(self, *words: Token) -> str:
        return " ".join(map(_spelling, words))


_GRAMMAR = Grammar(
    "cql.lark",
    _Builder(),
    {
        "QUOTED": "a term",
        "EQUAL": "a relation",
        "BOOLEAN": '"and", "or", "not"',
        "_CLOSE": '")"',
        "$END": "the end of the query",
    },
    opening=frozenset({"_OPEN"}),
    closing=frozenset({"_CLOSE"}),
    sufficient=frozenset({"QUOTED"}),
)


def parse(text: str, limits: Limits) -> Query:
    query: Query = _GRAMMAR.parse("CQL", text, limits)[0]
    return query


def render(query: Query) -> str:
    keys = "".join(f" {_render_name(key.index)}{_render_modifiers(key.modifiers)}" for key in query.sort)
    return _render(query.root) + (f" sortBy{keys}" if keys else "")


def _render(node: Node) -> str:
    if isinstance(node, Selector):
        raise NotExpressibleError(f"CQL cannot say that conditions hold on the same {node.path}")
    prefixes = "".join(
        f"> {_render_name(prefix.name) + ' = ' if prefix.name else ''}{_quoted(prefix.identifier)} "
        for prefix in node.prefixes
    )
    if isinstance(node, Clause):
        return prefixes + _render_clause(node)
    parts = (
        _render(part) if isinstance(part, Clause) and not part.prefixes else f"({_render(part)})"
        for part in node.operands
    )
    return prefixes + f" {node.operator}{_render_modifiers(node.modifiers)} ".join(parts)


def _render_clause(clause: Clause) -> str:
    term = clause.term if _BARE_TERM.fullmatch(clause.term) else f'"{spelling_of(clause)}"'
    if clause.index is None and clause.relation == "=" and not clause.modifiers:
        return term
    index = _render_name(SERVER_CHOICE if clause.index is None else clause.index)
    return f"{index} {clause.relation}{_render_modifiers(clause.modifiers)} {term}"


def _render_modifiers(modifiers: tuple[Modifier, ...]) -> str:
    return "".join(
        f"/{_render_name(modifier.name)}"
        + (modifier.comparison + _render_name(modifier.value) if modifier.comparison else "")
        for modifier in modifiers
    )


def _render_name(name: str) -> str:
    return name if _BARE_NAME.fullmatch(name) else _quoted(name)


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
