"""PLQL, the ProLearn Query Language, at levels 0 to 2, and the `lre` form that Moodle sends."""

import re

from lark import Token, Transformer, v_args

from plql.errors import NotExpressibleError, QuerySyntaxError
from plql.grammar import Grammar
from plql.limits import Limits
from plql.plain import plain
from plql.tree import ALL_RECORDS, Boolean, Clause, Node, Query, Selector, join

_RELATIONS = {"=": 1, "exact": 2, "<": 2, "<=": 2, ">": 2, ">=": 2}
_TOKEN_LEVELS = {"_OR": 2, "_NOT": 2, "SELECTOR": 2}
_BARE = re.compile(r"(?!(?:and|or|not|exact)\Z)[a-z]\w*", re.IGNORECASE | re.ASCII)
_PATH = re.compile(r'(?!(?:and|or|not|exact)\Z)[^\s()=<>";]+', re.IGNORECASE)


def _text(value: str) -> str:
    quoted = isinstance(value, Token) and value.type == "QUOTED"
    return value[1:-1].replace('\\"', '"') if quoted else str(value)


@v_args(inline=True)
class _Builder(Transformer[Token, Node]):
    def both(self, left: Node, right: Node) -> Node:
        return join("and", left, right)

    def either(self, left: Node, right: Node) -> Node:
        return join("or", left, right)

    def without(self, left: Node, right: Node) -> Node:
        return join("not", left, right)

    def selector(self, opening: Token, condition: Node) -> Node:
        return Selector(opening[:-2], condition)

    def keyword(self, value: Token) -> Node:
        return Clause(_text(value))

    def clause(self, path: Token, relation: Token, value: str) -> Node:
        return Clause(_text(value), str(path), relation.lower())

    def run(self, *words: Token) -> str:
        return " ".join(words)


_GRAMMAR = Grammar(
    "plql.lark",
    _Builder(),
    {"WORD": "a term", "_AND": '"and"', "_OR": '"or"', "_CLOSE": '")"', "$END": "the end of the query"},
    opening=frozenset({"_OPEN", "SELECTOR"}),
    closing=frozenset({"_CLOSE"}),
)


def parse(text: str, limits: Limits, level: int) -> Query:
    root, tokens = _GRAMMAR.parse("PLQL", text, limits)
    for token in tokens:
        needed = _RELATIONS[token.lower()] if token.type == "RELATION" else _TOKEN_LEVELS.get(token.type, 0)
        if needed > level:
            problem = f'expected PLQL level {level}, but "{token}" needs level {needed}'
            raise QuerySyntaxError("PLQL", text, token.start_pos or 0, problem)
    return Query(root)


def render(query: Query, level: int) -> str:
    return _render(plain(query, "PLQL"), level)


def _render(node: Node, level: int) -> str:
    if isinstance(node, Selector):
        _require(level, 2, "a selector")
        return f"{_path(node.path)}.({_render(node.condition, level)})"
    if isinstance(node, Clause):
        return _clause(node, level)
    _require(level, 0 if node.operator == "and" else 2, f'"{node.operator}"')
    parts = (
        f"({_render(operand, level)})" if isinstance(operand, Boolean) else _render(operand, level)
        for operand in node.operands
    )
    return f" {node.operator} ".join(parts)


def _clause(clause: Clause, level: int) -> str:
    if clause.masks:
        raise NotExpressibleError("PLQL has no wildcards")
    if clause == ALL_RECORDS:
        clause = Clause("all", "lom.solr")
    if clause.index is None:
        return clause.term if _BARE.fullmatch(clause.term) else _quoted(clause.term)
    _require(level, _RELATIONS[clause.relation], f'"{clause.relation}" on a path')
    return f"{_path(clause.index)} {clause.relation} {_quoted(clause.term)}"


def _quoted(text: str) -> str:
    # A backslash cannot be escaped, so a last one needs a space to keep it off the closing quote.
    return '"' + text.replace('"', '\\"') + (' "' if text.endswith("\\") else '"')


def _path(path: str) -> str:
    if not _PATH.fullmatch(path):
        raise NotExpressibleError(f"{path!r} cannot be a PLQL path")
    return path


def _require(level: int, needed: int, feature: str) -> None:
    if level < needed:
        raise NotExpressibleError(f"PLQL level {level} cannot say {feature}; that needs level {needed}")
