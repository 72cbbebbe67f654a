"""Binds a query's names to the ontology's concepts, and sets apart what is not a condition on a record."""

import difflib
from collections.abc import Iterator
from dataclasses import replace

from mappings.query.bound import BindingError, BoundQuery
from mappings.query.clauses import ClauseBinder
from mappings.query.conditions import (
    EVERYTHING,
    And,
    AtPath,
    Condition,
    Equals,
    Exact,
    NodeText,
    Or,
    Pattern,
    Words,
    all_of,
    any_of,
    leaves,
)
from mappings.query.context_sets import COLLECTION_INDEXES, CONTEXT_SETS, Scope, resolve, sort_of, within
from mappings.query.places import OWN_CONTEXT_SETS, Places, places_of
from mappings.query.reading import read_typed
from mappings.query.selectors import NodeBinder, bind_selector, tests_at
from mappings.query.terms import Comparison
from mappings.query.typed import TypedText
from mappings.rulebook import Rulebook
from mappings.words import split
from plql import ALL_RECORDS, Boolean, Clause, Node, Query, Selector
from plql.plain import relation_of
from plql.tree import walk
from plql.typed import with_typed_replaced

# Moodle's two ends of the range of ages that a resource must overlap.
_AGE_BOUNDS = {"lre.minage": ">=", "lre.maxage": "<="}
_UNQUALIFIED = ("dc", "lode", "lre", "rec")


def bind(
    query: Query, rulebook: Rulebook, *, strict: bool = False, typed: tuple[TypedText, ...] = ()
) -> BoundQuery:
    """Resolve the query, or raise `BindingError`.

    PLQL lets a path start with any name. With `strict`, as CQL needs, an unknown one is refused.
    `typed` is another reading of the query's typed clauses, such as `BoundQuery.typed` with a word corrected.
    """
    typed, source = typed or _typed_texts(query), query
    query = _spelt_out(query, typed)
    scope = within({}, () if isinstance(query.root, Selector) else query.root.prefixes)
    choice = _Choice()
    root = choice.take_from(query.root, {})
    binder = Binder(places_of(rulebook), strict)
    condition = binder.condition(root, {})
    terms = [*_terms(condition)]
    if typed:
        # The forms of one word are not ranked as several words.
        untyped = with_typed_replaced(_Choice().take_from(source.root, {}), lambda _clause: ALL_RECORDS)
        terms = [
            *_terms(binder.condition(untyped, {})),
            *(each for text in typed for each in text.ranking_texts),
        ]
    fallback = _as_keywords(condition)
    return BoundQuery(
        condition,
        tuple(sort_of(key, scope) for key in query.sort),
        choice.chosen,
        choice.excluded,
        tuple(dict.fromkeys(terms)),
        None if fallback in (condition, EVERYTHING) else fallback,
        typed,
        source if typed else None,
    )


def _typed_texts(query: Query) -> tuple[TypedText, ...]:
    clauses = (node for node, _depth in walk(query.root) if isinstance(node, Clause) and node.typed)
    return tuple(read_typed(clause.term, clause.index) for clause in clauses)


def _spelt_out(query: Query, typed: tuple[TypedText, ...]) -> Query:
    if not typed:
        return query
    trees = (text.tree() for text in typed)
    return replace(query, root=with_typed_replaced(query.root, lambda _clause: next(trees)))


def bind_to_source(query: Query) -> BoundQuery:
    """Bind every path to the XML itself, for documents that no rules describe. See `matches_source`."""
    condition = NodeBinder(None).condition(_spelt_out(query, _typed_texts(query)).root, {})
    return BoundQuery(condition, terms=tuple(dict.fromkeys(_terms(condition))))


class Binder(ClauseBinder):
    """Binds index names and paths to the concepts that the rules give them."""

    def __init__(self, places: Places, strict: bool = False) -> None:
        self._places = places
        self._strict = strict

    def language_code(self, text: str) -> str:
        code = self._places.concepts["Language"].normalise(text)
        if code is None:
            raise BindingError("term", text, f'expected a language, as es or spa, not "{text[:80]}"')
        return code

    def select(self, selector: Selector) -> Condition:
        return bind_selector(selector, self._places, self)

    def compare(self, index: str | None, comparison: Comparison) -> Condition:
        if index is None:
            return any_of(comparison.on_text(None))
        places, name = self._places, index.lower()
        if name in COLLECTION_INDEXES:
            message = 'collections are chosen with "=", and joined to the rest of the query by "and" or "not"'
            raise BindingError("combination", index, message)
        if name in _AGE_BOUNDS and comparison.relation == "=":
            name, comparison = "lode.agerange", replace(comparison, relation=_AGE_BOUNDS[name])
        spellings = [name] if "." in name else [f"{prefix}.{name}" for prefix in _UNQUALIFIED]
        if named := next(filter(None, map(places.named, spellings)), None):
            return any_of(comparison.on_concepts(named, places.concepts))
        return self._on_path(index, comparison)

    def _on_path(self, index: str, comparison: Comparison) -> Condition:
        places = self._places
        root, *names = index.split(".")
        standard = places.standard(root)
        if standard is not None and names:
            steps = places.steps(standard, names)
            found = places.at(standard, steps) or [
                # ARIADNE's Lucene fields end in the role: `lom.lifecycle.contribute.entity.author`.
                place
                for place in places.at(standard, steps[:-1])
                if any(not each.negated and each.accepts(steps[-1]) for each in place.qualifiers)
            ]
            if found:
                return any_of(tests_at(places, found, comparison))
        is_context_set = root.lower() in (*CONTEXT_SETS, *OWN_CONTEXT_SETS)
        if standard is None and (is_context_set or not names):
            raise self._unknown(index)
        if self._strict and is_context_set:
            raise self._unknown(index)
        if self._strict and standard is None:
            raise BindingError("context set", root, f'the context set "{root[:80]}" is not known here')
        return NodeBinder(places).compare(index, comparison)

    def _unknown(self, index: str) -> BindingError:
        known = [name for each in self._places.concepts.values() for name in (*each.indexes, *each.paths)]
        near = difflib.get_close_matches(index[:80], known, 1)
        advice = f'; did you mean "{near[0]}"?' if near else "; try dc.title, dc.creator or dc.subject"
        return BindingError("index", index, f'"{index[:80]}" is not a known index{advice}')


class _Choice:
    """Collects the clauses that choose collections. They must hold for the whole query."""

    def __init__(self) -> None:
        self.chosen: frozenset[str] | None = None
        self.excluded: frozenset[str] = frozenset()

    def take_from(self, node: Node, scope: Scope) -> Node:
        """The node with `cql.allRecords` in place of each such clause."""
        if names := self._names(node, scope):
            self.chosen = names if self.chosen is None else self.chosen & names
            return ALL_RECORDS
        if not isinstance(node, Boolean) or node.operator not in ("and", "not"):
            return node
        scope = within(scope, node.prefixes)
        operands = [self.take_from(node.operands[0], scope)]
        for operand in node.operands[1:]:
            if node.operator == "and":
                operands.append(self.take_from(operand, scope))
            elif names := self._names(operand, scope):
                self.excluded |= names
            else:
                operands.append(operand)
        return replace(node, operands=tuple(operands))

    def _names(self, node: Node, scope: Scope) -> frozenset[str]:
        if isinstance(node, Selector):
            return frozenset()
        scope = within(scope, node.prefixes)
        if isinstance(node, Boolean):
            each = [self._names(operand, scope) for operand in node.operands] if node.operator == "or" else []
            return frozenset().union(*each) if all(each) else frozenset()
        if not _is_about_collections(node, scope):
            return frozenset()
        return frozenset(node.term.split() if relation_of(node) == "any" else [node.term.strip()])


def _is_about_collections(clause: Clause, scope: Scope) -> bool:
    named = clause.index is not None and resolve(clause.index, scope).lower() in COLLECTION_INDEXES
    return named and relation_of(clause) in ("=", "exact", "any")


def _terms(condition: Condition) -> Iterator[str]:
    for leaf, wanted in leaves(condition):
        if not wanted:
            continue
        if isinstance(leaf, AtPath):
            yield from _terms(leaf.condition if leaf.mapped is None else leaf.mapped)
        elif isinstance(leaf, Pattern):
            yield from (word.strip("*?") for word in leaf.typed if word.strip("*?"))
        elif isinstance(leaf, Words | Exact) or (
            isinstance(leaf, NodeText) and leaf.relation in ("=", "exact")
        ):
            yield leaf.text


def _as_keywords(condition: Condition) -> Condition:
    """Each value that was asked for, as a keyword. Ranges and exclusions have no such reading, and stay."""
    match condition:
        case And(operands):
            return all_of(map(_as_keywords, operands))
        case Or(operands):
            return any_of(map(_as_keywords, operands))
        case AtPath():
            inner = _as_keywords(condition.condition if condition.mapped is None else condition.mapped)
            on_nodes = any(isinstance(leaf, AtPath | NodeText) for leaf, _wanted in leaves(inner))
            return condition if on_nodes else inner
        case Pattern():
            return Pattern(None, condition.words, typed=condition.typed)
        case Words() | Exact() | Equals() | NodeText(relation="=" | "exact", masks=()) if split(
            condition.text
        ):
            return Words(None, condition.text)
    return condition
