"""The part of binding that no ontology changes: booleans, prefixes, CQL's relations and their modifiers."""

from abc import ABC, abstractmethod
from dataclasses import replace

from mappings.query.bound import BindingError
from mappings.query.conditions import (
    EVERYTHING,
    NOTHING,
    Condition,
    NodeText,
    ValueTest,
    all_of,
    any_of,
    negation,
)
from mappings.query.context_sets import Scope, local_name, resolve, within
from mappings.query.terms import ORDERINGS, Comparison
from mappings.words import split
from plql import Boolean, Clause, Node, Selector
from plql.plain import ANYWHERE, relation_of, word_clauses

# Modifiers that ask for what happens anyway, or that only tune a ranking.
_USUAL = {
    *("stem", "relevant", "word", "string", "masked", "ignorecase"),
    *("ignoreaccents", "isodate", "number", "uri", "algorithm", "locale"),
}


class ClauseBinder(ABC):
    """Walks a tree, and leaves to its subclasses what an index or a selector means."""

    @abstractmethod
    def compare(self, index: str | None, comparison: Comparison) -> Condition: ...

    @abstractmethod
    def select(self, selector: Selector) -> Condition: ...

    def language_code(self, text: str) -> str:
        return text

    def condition(self, node: Node, scope: Scope) -> Condition:
        if isinstance(node, Selector):
            return self.select(node)
        scope = within(scope, node.prefixes)
        return self._clause(node, scope) if isinstance(node, Clause) else self._boolean(node, scope)

    def _boolean(self, node: Boolean, scope: Scope) -> Condition:
        if node.operator == "prox":
            raise BindingError(
                "proximity", "prox", '"prox" is not supported; search for a phrase, or use "and"'
            )
        for modifier in node.modifiers:
            if not modifier.name.startswith("rel."):
                raise BindingError(
                    "boolean modifier", modifier.name, f'"{node.operator}" takes no modifier here'
                )
        operands = node.operands
        if node.operator == "and":
            operands = tuple(each for each in operands if not _is_punctuation(each)) or operands
        first, *rest = (self.condition(operand, scope) for operand in operands)
        if node.operator == "or":
            return any_of([first, *rest])
        return all_of([first, *(map(negation, rest) if node.operator == "not" else rest)])

    def _clause(self, clause: Clause, scope: Scope) -> Condition:
        index = None if clause.index is None else resolve(clause.index, scope)
        name, relation = (index or "").lower(), relation_of(clause)
        # The second is how ARIADNE's harvester asks for everything.
        if name == "cql.allrecords" or (name.endswith(".solr") and clause.term.lower() == "all"):
            return EVERYTHING
        if not clause.term.strip():
            raise BindingError("empty term", "", "a term is empty")
        if relation in ("any", "all"):
            words = word_clauses(clause)
            words = [word for word in words if word.masks or split(word.term)] or words
            return (any_of if relation == "any" else all_of)(self._clause(word, scope) for word in words)
        if name in ANYWHERE:
            index = None
        if relation == "<>":
            return negation(self.compare(index, self._comparison(clause, "exact")))
        if relation not in ("=", "exact", "within", "encloses", *ORDERINGS):
            raise BindingError(
                "relation", clause.relation, f'the relation "{relation[:80]}" is not supported'
            )
        if index is None and clause.masks and not clause.term.strip("*") and not clause.modifiers:
            return EVERYTHING
        return self.compare(index, self._comparison(clause, "=" if relation == "encloses" else relation))

    def _comparison(self, clause: Clause, relation: str) -> Comparison:
        comparison = Comparison(relation, clause.term, clause.masks if relation in ("=", "exact") else ())
        for modifier in clause.modifiers:
            name = local_name(modifier)
            if name in ("language", "lang") and modifier.comparison == "=":
                comparison = replace(comparison, language=self.language_code(modifier.value))
            elif name == "source" and modifier.comparison == "=":
                comparison = replace(comparison, source=modifier.value)
            elif name == "unmasked":
                comparison = replace(comparison, masks=())
            elif name not in _USUAL:
                message = f'the modifier "{name[:80]}" is not supported; use /language=… or /source=…'
                raise BindingError("modifier", modifier.name, message)
        return _anchored(comparison)


def _is_punctuation(node: Node) -> bool:
    """The `&` of `Tom & Jerry` is no reason to find nothing."""
    return isinstance(node, Clause) and node.index is None and not (node.masks or split(node.term))


def _anchored(comparison: Comparison) -> Comparison:
    text = comparison.text
    anchors = tuple(mask for mask in comparison.masks if text[mask] == "^")
    if not anchors:
        return comparison
    if anchors != comparison.masks or anchors != (0, len(text) - 1):
        raise BindingError(
            "anchor", text, 'only a term with "^" at both ends and no wildcard can be anchored'
        )
    return replace(comparison, relation="exact", text=text[1:-1], masks=())


def node_text(comparison: Comparison, tests: tuple[ValueTest, ...] = ()) -> Condition:
    """The comparison as a condition on a node of the source."""
    if comparison.language or comparison.source:
        raise BindingError(
            "modifier",
            "language" if comparison.language else "source",
            "a path with no concept takes no modifier",
        )
    if comparison.relation == "within":
        low, _, high = comparison.text.strip().partition(" ")
        return all_of([NodeText(">=", low), NodeText("<=", high.strip() or low)])
    if comparison.relation == "=" and not (comparison.masks or split(comparison.text)):
        return NOTHING
    relation = "=" if comparison.masks else comparison.relation
    return NodeText(relation, comparison.text, comparison.masks, tests)  # type: ignore[arg-type]
