"""Plans a query for a target whose records are repaired here, after it has sent them.

The target knows nothing of the repairs. So it is asked for every record that might match once repaired, in its own
local values too, and each part of the query that a repair can affect is checked here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from mappings.completion import Fact
from mappings.concepts import Kind
from mappings.query.abilities import Abilities
from mappings.query.bound import BoundQuery
from mappings.query.conditions import (
    EVERYTHING,
    NOTHING,
    And,
    AtPath,
    Condition,
    Exact,
    Leaf,
    LocalValue,
    Not,
    Or,
    ValueTest,
    Words,
    all_of,
    any_of,
    conjuncts,
    leaves,
    negation,
)
from mappings.query.evaluator import value_passes
from mappings.query.planner import plan
from mappings.query.plans import Plan, Unasked
from mappings.query.wording import describe
from mappings.repairs import CompiledRepair, Repair, Repairs
from mappings.rulebook import Rulebook
from mappings.standards import Rule
from mappings.value import Value
from mappings.words import split, whole

_DEFAULTS_LOST = "it cannot be asked for the records that get their value from a default"


def plan_with_repairs(
    bound: BoundQuery, abilities: Abilities, rulebook: Rulebook, repairs: Repairs
) -> Plan | Unasked:
    """`plan`, for a query on the repaired records."""
    widener = _widener(repairs, rulebook, with_defaults=True)
    affected = [part for part in conjuncts(bound.condition) if widener.affects(part)]
    if not affected:
        return plan(bound, abilities, rulebook)
    planned = plan(replace(bound, condition=widener.widened(bound.condition)), abilities, rulebook)
    if isinstance(planned, Unasked) and planned.may_hold_matches:
        stated_only = _widener(repairs, rulebook, with_defaults=False).widened(bound.condition)
        if isinstance(narrower := plan(replace(bound, condition=stated_only), abilities, rulebook), Plan):
            planned = replace(narrower, lost=(*narrower.lost, _DEFAULTS_LOST))
    if isinstance(planned, Unasked):
        return planned
    left = conjuncts(planned.statements[0].check or EVERYTHING)
    check = all_of([*(part for part in left if not widener.affects(part)), *affected])
    return replace(
        planned,
        statements=tuple(replace(statement, check=check) for statement in planned.statements),
        checked=tuple(describe(part, rulebook) for part in conjuncts(check)),
    )


@dataclass(frozen=True, slots=True)
class _Consequence:
    """A record that matches `cause` at its target may gain these values when it is repaired."""

    cause: Condition
    gains: frozenset[Fact]


class _Widener:
    """Turns a condition on repaired records into one that their originals are sure to match."""

    def __init__(self, repairs: Repairs, rulebook: Rulebook, *, with_defaults: bool) -> None:
        self._rulebook, self._concepts = rulebook, rulebook.concepts
        compiled = repairs.compiled(rulebook)
        self._consequences = [
            _Consequence(self._cause(each.repair), self._gains(each))
            for each in compiled
            if with_defaults or each.repair.action != "default"
        ]
        changed = {name for each in compiled for name in self._concepts[each.repair.concept].covered}
        changed |= {name for each in compiled for name, _ in each.added}
        while (
            more := {d.concept for d in rulebook.derivations if changed.intersection(d.consulted)} - changed
        ):
            changed |= more
        self._changed = changed

    def affects(self, condition: Condition) -> bool:
        """Whether a repair can change its answer. Keywords are looked for in the original, so none affects them."""
        return any(self._affects_leaf(leaf) for leaf, _ in leaves(condition))

    def _affects_leaf(self, leaf: Leaf) -> bool:
        if isinstance(leaf, AtPath):
            return leaf.mapped is not None and self.affects(leaf.mapped)
        if isinstance(leaf, ValueTest) and leaf.concept is not None:
            return not self._changed.isdisjoint(self._concepts[leaf.concept].covered)
        return False

    def widened(self, condition: Condition, wanted: bool = True) -> Condition:
        """`wanted` is False under a negation, where the target may exclude only what no repair can bring back."""
        if not self.affects(condition):
            return condition
        if isinstance(condition, And | Or):
            combine = all_of if isinstance(condition, And) else any_of
            return combine(self.widened(operand, wanted) for operand in condition.operands)
        if isinstance(condition, Not):
            return negation(self.widened(condition.operand, not wanted))
        if not wanted:
            return NOTHING
        if isinstance(condition, AtPath):
            return replace(condition, mapped=self.widened(condition.mapped or NOTHING))
        assert isinstance(condition, ValueTest)
        causes = (each.cause for each in self._consequences if self._may_pass(condition, each.gains))
        return any_of([condition, *causes])

    def _may_pass(self, test: ValueTest, gains: frozenset[Fact]) -> bool:
        covered = self._concepts[test.concept or ""].covered
        return any(
            # Whether a text passes depends on its record's language, which is not known yet.
            self._concepts[name].kind is Kind.TEXT
            or value_passes(test, Value(normal, normal), self._concepts, None)
            for name, normal in gains
            if name in covered
        )

    def _cause(self, repair: Repair) -> Condition:
        """No target can be asked for the records that lack a value, so a default may apply to any."""
        if repair.action == "default" or not split(repair.stated):
            return EVERYTHING
        concept, text = self._concepts[repair.concept], repair.stated
        tests: list[Condition] = []
        for place in (self._concepts[name] for name in concept.found_in or (concept.name,)):
            if place.kind is Kind.TEXT:
                tests.append(Exact(place.name, text))
            elif place.kind is not Kind.NUMBER and (
                place.kind is not Kind.IDENTIFIER or place.recognise(text)
            ):
                tests.append(LocalValue(place.name, whole(text), text))
        # A target that cannot read the value either holds it only as words.
        if concept.kind is Kind.NUMBER or (concept.normalise(text) is None and not concept.found_in):
            tests.append(Words(None, text))
        return any_of(tests)

    def _gains(self, compiled: CompiledRepair) -> frozenset[Fact]:
        """What the repair adds, what its removal lets be derived, and all that may follow from those."""
        derivations, removed = self._rulebook.derivations, set(self._homes(compiled.repair))
        gains = {(name, value.normal) for name, value in compiled.added}
        gains |= {(d.concept, d.normal) for d in derivations if not d.applies_beside(removed)}
        while more := {
            (d.concept, d.normal)
            for d in derivations
            if any((name, normal) in gains for name, normals in d.premises for normal in normals)
        }.difference(gains):
            gains |= more
        return frozenset(gains)

    def _homes(self, repair: Repair) -> Iterator[str]:
        """The concepts under which some standard may read the stated value."""
        covered = self._concepts[repair.concept].covered if repair.stated else ()

        def takes(rule: Rule) -> bool:
            return rule.otherwise or bool(rule.table and rule.table.read(repair.stated))

        for name in covered:
            rules = (rule for each in self._rulebook.standards.values() for rule in each.rules_for(name))
            if self._concepts[name].recognise(repair.stated) or any(
                takes(rule) for rule in rules if rule.reads
            ):
                yield name


_widener = lru_cache(maxsize=1024)(_Widener)
