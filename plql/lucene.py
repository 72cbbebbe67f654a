"""Lucene's query syntax (LQS). As in Lucene, bare terms are alternatives, `+` requires and `-` excludes."""

import re
from dataclasses import replace

from lark import Token, Transformer, v_args

from plql.errors import NotExpressibleError
from plql.escapes import escape, unescape
from plql.grammar import Grammar
from plql.limits import Limits
from plql.plain import plain
from plql.tree import ALL_RECORDS, Boolean, Clause, Modifier, Node, Query, Selector, join

_SPECIAL = '+-&|!(){}[]^"~*?:\\/'
_BARE = re.compile(r"(?!(?:AND|OR|NOT|TO)\Z)\w+", re.ASCII)
_RANGES = {">": "{{{} TO *]", ">=": "[{} TO *]", "<": "[* TO {}}}", "<=": "[* TO {}]"}
_STAR = Clause("*", masks=(0,))

# A node under its sign: "+", "-" or none.
_Signed = tuple[str, Node]


def _clause(token: Token) -> Clause:
    text, masks = unescape(token[1:-1], "") if token.type == "QUOTED" else unescape(token, "*?")
    return Clause(text, masks=masks)


def _without(wanted: list[Node], excluded: list[Node]) -> Node:
    return join("not", join("and", *wanted) if wanted else ALL_RECORDS, *excluded)


def _in_field(node: Node, field: str) -> Node:
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(_in_field(operand, field) for operand in node.operands))
    return replace(node, index=field) if isinstance(node, Clause) and node.index is None else node


@v_args(inline=True)
class _Builder(Transformer[Token, Node]):
    def any(self, *items: _Signed) -> Node:
        optional, required, excluded = ([node for sign, node in items if sign == it] for it in ("", "+", "-"))
        return _without(required or ([join("or", *optional)] if optional else []), excluded)

    def all(self, *items: _Signed) -> _Signed:
        if len(items) == 1:
            return items[0]
        wanted = [node for sign, node in items if sign != "-"]
        return "", _without(wanted, [node for sign, node in items if sign == "-"])

    def signed(self, sign: Token | None, node: Node, _boost: Token | None = None) -> _Signed:
        return "" if sign is None else "+" if sign == "+" else "-", node

    def fielded(self, field: Token, node: Node) -> Node:
        if field == "*":
            return ALL_RECORDS if node == _STAR else node
        return _in_field(node, unescape(field, "")[0])

    def term(self, token: Token, fuzzy: Token | None) -> Node:
        return replace(_clause(token), modifiers=(Modifier("fuzzy"),) if fuzzy else ())

    def between(self, opening: Token, low: Token, high: Token, closing: Token) -> Node:
        if opening + closing == "[]" and "*" not in (low, high):
            term = f"{_clause(low).term} {_clause(high).term}"
            if len(term.split()) == 2:
                return Clause(term, relation="within")
        bounds = ((low, ">=" if opening == "[" else ">"), (high, "<=" if closing == "]" else "<"))
        clauses = [Clause(_clause(end).term, relation=relation) for end, relation in bounds if end != "*"]
        return join("and", *clauses) if clauses else _STAR


_GRAMMAR = Grammar(
    "lucene.lark",
    _Builder(),
    {
        "QUOTED": "a term",
        "_AND": '"AND"',
        "_OR": '"OR"',
        "_TO": '"TO", an end and "]"',
        "UNTIL": '"]"',
        "_CLOSE": '")"',
        "$END": "the end of the query",
    },
    opening=frozenset({"_OPEN"}),
    closing=frozenset({"_CLOSE"}),
)


def parse(text: str, limits: Limits) -> Query:
    return Query(_GRAMMAR.parse("Lucene", text, limits)[0])


def render(query: Query) -> str:
    return _render(plain(query, "Lucene"))


def _render(node: Node) -> str:
    if isinstance(node, Selector):
        raise NotExpressibleError(f"Lucene cannot say that conditions hold on the same {node.path}")
    if isinstance(node, Clause):
        return "*:*" if node == ALL_RECORDS else _render_clause(node)
    parts = (f"({_render(part)})" if isinstance(part, Boolean) else _render(part) for part in node.operands)
    return {"and": " AND ", "or": " OR ", "not": " AND NOT "}[node.operator].join(parts)


def _render_clause(clause: Clause) -> str:
    field = "" if clause.index is None else _escaped_word(Clause(clause.index)) + ":"
    if clause.relation == "exact":
        raise NotExpressibleError("Lucene cannot ask for a whole value")
    if clause.masks:
        if any(clause.term[mask] == "^" for mask in clause.masks) or len(clause.term.split()) > 1:
            raise NotExpressibleError("Lucene has no anchors, and no wildcards within a phrase")
        value = _escaped_word(clause)
    else:
        value = clause.term if _BARE.fullmatch(clause.term) else '"' + escape(clause, '"\\') + '"'
    return field + _RANGES.get(clause.relation, "{}").format(value)


def _escaped_word(clause: Clause) -> str:
    return re.sub(r"(\s|^(?=(?:AND|OR|NOT|TO)\Z))", r"\\\1", escape(clause, _SPECIAL))
