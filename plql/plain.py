"""Spells out CQL's shorthands with plain clauses and booleans, for the languages that lack them."""

import re
from dataclasses import replace

from plql.errors import NotExpressibleError
from plql.tree import ALL_RECORDS, Boolean, Clause, Node, Query, Selector, join

_SYNONYMS = {"==": "exact", "adj": "=", "scr": "="}
_PLAIN_RELATIONS = frozenset({"=", "exact", "<", "<=", ">", ">="})
ANYWHERE = frozenset({"cql.serverchoice", "cql.anywhere", "cql.allindexes", "cql.anyindexes", "cql.keywords"})


def relation_of(clause: Clause) -> str:
    """The clause's relation under one spelling."""
    relation = clause.relation.lower().removeprefix("cql.")
    return _SYNONYMS.get(relation, relation)


def word_clauses(clause: Clause) -> list[Clause]:
    """One `=` clause for each word of the term, which is what `any` and `all` range over."""
    return [
        replace(
            clause,
            term=word.group(),
            relation="=",
            masks=tuple(mask - word.start() for mask in clause.masks if word.start() <= mask < word.end()),
            cql_spelling=None,
        )
        for word in re.finditer(r"\S+", clause.term)
    ] or [replace(clause, relation="=")]


def plain(query: Query, language: str) -> Node:
    """The same condition with only `and`, `or`, `not`, `=`, `exact` and orderings."""
    if query.sort:
        raise NotExpressibleError(f"{language} has no sort keys")
    return _plain(query.root, language)


def _plain(node: Node, language: str) -> Node:
    if isinstance(node, Selector):
        return Selector(node.path, _plain(node.condition, language))
    if node.modifiers:
        raise NotExpressibleError(f'{language} has no modifier "{node.modifiers[0].name}"')
    if node.prefixes:
        raise NotExpressibleError(f"{language} has no prefix assignments")
    if isinstance(node, Clause):
        return _plain_clause(node, language)
    if node.operator == "prox":
        raise NotExpressibleError(f'{language} has no "prox"')
    return Boolean(node.operator, tuple(_plain(operand, language) for operand in node.operands))


def _plain_clause(clause: Clause, language: str) -> Node:
    index, relation = (clause.index or "").lower(), relation_of(clause)
    if index == "cql.allrecords":
        return ALL_RECORDS
    clause = replace(clause, index=None if index in ANYWHERE else clause.index, relation=relation)
    if relation in ("any", "all"):
        return join("or" if relation == "any" else "and", *word_clauses(clause))
    if relation == "=" or (clause.index and relation in _PLAIN_RELATIONS):
        return clause
    if relation == "<>" and clause.index:
        return Boolean("not", (ALL_RECORDS, replace(clause, relation="exact")))
    if relation == "within" and clause.index and len(bounds := clause.term.split()) == 2:
        return join("and", Clause(bounds[0], clause.index, ">="), Clause(bounds[1], clause.index, "<="))
    raise NotExpressibleError(f'{language} has no relation "{relation}" on {clause.index or "a keyword"}')
