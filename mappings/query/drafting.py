"""Drafts a whole condition for one kind of target, broadening each part that it cannot run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

from mappings.query import operands
from mappings.query.abilities import Abilities
from mappings.query.conditions import (
    And,
    AtPath,
    Condition,
    NodeText,
    Not,
    Or,
    ValueTest,
    conjuncts,
    disjuncts,
)
from mappings.query.drafts import (
    IMPOSSIBLE,
    MAX_LENGTH,
    UNSAID,
    Draft,
    Formula,
    absorbed,
    both,
    either,
    length,
)
from mappings.query.places import Places
from mappings.query.rewriter import Rewriter
from mappings.words import split
from plql import Boolean, Clause, Node, NotExpressibleError, Query, Selector, parse, render
from plql.tree import Operator, walk


@lru_cache(maxsize=256)
def _rewriter_for(abilities: Abilities, places: Places, guessing: bool) -> Rewriter:
    return Rewriter(abilities, places, guessing=guessing)


@lru_cache(maxsize=2048)
def _rewritten(rewriter: Rewriter, test: ValueTest) -> Draft:
    """Running the derivations backwards is slow, and the same few terms are asked for again and again."""
    formula = rewriter.rewrite(test)
    return Draft(formula, length(formula) <= MAX_LENGTH and rewriter.means_no_more(formula, test))


class Drafter:
    """Drafts the parts of one query. With `guessing`, it also sends values that may be spelt otherwise there."""

    def __init__(self, abilities: Abilities, places: Places, *, guessing: bool = False) -> None:
        self._abilities = abilities
        self._places = places
        self._guessing = guessing
        self._roots = places.roots(abilities.standard)
        self._rewriter = _rewriter_for(abilities, places, guessing)
        self._drafts: dict[Condition, Draft] = {}
        # Far more than one statement can hold is not worth drafting: the rest is checked here.
        self._budget = 2 * MAX_LENGTH
        self.lost: dict[str, None] = {}
        self.everything = parse(abilities.match_all, abilities.language).root if abilities.match_all else None

    @cached_property
    def without_filters(self) -> "Drafter":
        """A drafter for the same target that uses none of its filters."""
        indexes = tuple(own for own in self._abilities.own_indexes if not own.filter)
        drafter = Drafter(
            replace(self._abilities, own_indexes=indexes), self._places, guessing=self._guessing
        )
        drafter.lost = self.lost
        return drafter

    def draft(self, condition: Condition) -> Draft:
        """A formula that finds every match of the condition, and whether it finds nothing else."""
        if condition not in self._drafts:
            draft = self._draft(condition)
            self._drafts[condition] = draft if length(draft.formula) <= MAX_LENGTH else UNSAID
        return self._drafts[condition]

    def _draft(self, condition: Condition) -> Draft:
        if isinstance(condition, And | Not):
            drafts = self.conjoined(conjuncts(condition))
            return Draft(self.joined(drafts), all(draft.exact for _part, draft in drafts))
        if isinstance(condition, AtPath):
            return self._at_path(condition)
        if isinstance(condition, Or):
            return self._any(condition)
        assert isinstance(condition, ValueTest)
        if condition.concept is not None and self._budget < 0:
            return UNSAID
        draft = _rewritten(self._rewriter, condition)
        self._budget -= length(draft.formula)
        return draft

    def _any(self, condition: Or) -> Draft:
        parts = []
        for operand in condition.operands:
            parts.append(self.draft(operand))
            if parts[-1].formula is True:
                return parts[-1]
        formula = absorbed(either(part.formula for part in parts))
        if length(formula) > MAX_LENGTH:
            return UNSAID
        exact = all(part.exact for part in parts) or self._rewriter.means_no_more(formula, condition)
        return Draft(formula, exact)

    def conjoined(self, parts: Sequence[Condition]) -> list[tuple[Condition, Draft]]:
        """A draft for each part. That of a negation is what to exclude, and False excludes nothing."""
        flat = [
            each
            for part in parts
            for each in (self._negated_apart(part.operand) if isinstance(part, Not) else [part])
        ]
        drafts = [
            (part, self._excluded(part) if isinstance(part, Not) else self.draft(part)) for part in flat
        ]
        if self.everything or any(
            isinstance(d.formula, Node) for part, d in drafts if not isinstance(part, Not)
        ):
            return drafts
        # `not` needs something to exclude from.
        return [
            (
                part,
                Draft(False, False) if isinstance(part, Not) and isinstance(draft.formula, Node) else draft,
            )
            for part, draft in drafts
        ]

    def joined(self, drafts: Sequence[tuple[Condition, Draft]]) -> Formula:
        """The drafts from `conjoined` as one formula."""
        wanted = both(draft.formula for part, draft in drafts if not isinstance(part, Not))
        excluded = [draft.formula for part, draft in drafts if isinstance(part, Not)]
        nodes = [formula for formula in excluded if not isinstance(formula, bool)]
        if wanted is False or True in excluded:
            return False
        base = self.everything if wanted is True else wanted
        return Boolean("not", (base, *dict.fromkeys(nodes))) if nodes and base else wanted

    def _negated_apart(self, condition: Condition) -> list[Condition]:
        """`not (a or b)` is `not a and not b`, of which a target may be able to run one."""
        whole = (
            isinstance(condition, Or) and "or" in self._abilities.operators and self.draft(condition).exact
        )
        return [Not(condition)] if whole else [Not(part) for part in disjuncts(condition)]

    def _excluded(self, negation: Not) -> Draft:
        """Only an exact draft may be excluded: a broader one would take matches with it."""
        draft = self.draft(negation.operand)
        if draft.exact and isinstance(draft.formula, bool):
            return draft
        runs = (
            "not" in self._abilities.operators
            and isinstance(draft.formula, Node)
            and (self._abilities.groups or isinstance(draft.formula, Clause))
            and self.runs(draft.formula)
        )
        return draft if draft.exact and runs else Draft(False, False)

    def runs(self, node: Node) -> bool:
        """Whether the target has every boolean in the node."""
        used = {each.operator for each, _depth in walk(node) if isinstance(each, Boolean)}
        return used <= self._abilities.operators

    def _at_path(self, path: AtPath) -> Draft:
        if path.root not in self._roots:
            if path.mapped is not None:
                return self.draft(path.mapped)
            self.lost[f"{path.typed} has no counterpart in {self._abilities.standard} records"] = None
            return IMPOSSIBLE
        whole = self._spelt_out(path)
        if whole is not None and self._can_send(whole):
            return Draft(whole, True)
        formulas = [self._flattened(path.condition, path.typed)]
        if path.mapped is not None:
            formulas.append(self.draft(path.mapped).formula)
        return Draft(both(formulas), False)

    def _spelt_out(self, condition: Condition) -> Node | None:
        """The condition in the very paths that were typed."""
        if isinstance(condition, NodeText):
            return Clause(condition.text, None, condition.relation, masks=condition.masks)
        if isinstance(condition, AtPath):
            inner = self._spelt_out(condition.condition)
            if isinstance(inner, Clause) and inner.index is None:
                return replace(inner, index=condition.typed or None)
            return None if inner is None else Selector(condition.typed, inner)
        if not isinstance(condition, And | Or) or len(condition.operands) < 2:
            return None
        parts = [part for part in map(self._spelt_out, condition.operands) if part is not None]
        operator: Operator = "and" if isinstance(condition, And) else "or"
        return Boolean(operator, tuple(parts)) if len(parts) == len(condition.operands) else None

    def _can_send(self, node: Node) -> bool:
        abilities = self._abilities
        if not self.runs(node) or (isinstance(node, Selector) and not abilities.selectors):
            return False
        if isinstance(node, Clause) and not self._rewriter.name_for(node.index or ""):
            return False
        clauses = [each for each, _depth in walk(node) if isinstance(each, Clause)]
        if any(
            each.relation not in abilities.relations or (each.masks and not abilities.masks)
            for each in clauses
        ):
            return False
        try:
            render(Query(node), abilities.language)
        except NotExpressibleError:
            return False
        return True

    def _flattened(self, condition: Condition, path: str) -> Formula:
        """Each clause on its own, on any node: by its path if the target takes it, and else as keywords."""
        if isinstance(condition, And | Or):
            combine = both if isinstance(condition, And) else either
            return combine(self._flattened(part, path) for part in condition.operands)
        if isinstance(condition, AtPath):
            return self._flattened(condition.condition, ".".join(filter(None, (path, condition.typed))))
        # With tests, a node may pass by a spelling that is not the typed one.
        if not isinstance(condition, NodeText) or condition.tests or condition.masks:
            return True
        for relation in (condition.relation, *(["="] if condition.relation == "exact" else [])):
            clause = Clause(condition.text, path, relation)
            if self._can_send(clause) and (relation != "=" or split(condition.text)):
                return clause
        # A keyword does not reach an attribute, which the path may name, so this is only a guess.
        keywords = self._guessing and self._abilities.keywords and condition.relation in ("=", "exact")
        return operands.phrase(None, condition.text, self._abilities.phrases) if keywords else True
