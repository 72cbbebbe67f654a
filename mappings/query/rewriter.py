"""Rewrites a test on a concept for one kind of target, through the rules of that target's standard.

Whatever is written is bound again, as a reader of those rules would take it. A name is used only if it
then covers the concept, and a clause is exact only if it then means nothing more than the test.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

from mappings.concepts import Concept, Kind, spelling_key
from mappings.converters import CONVERTERS
from mappings.query import operands
from mappings.query.abilities import Abilities, OwnIndex
from mappings.query.binder import Binder
from mappings.query.bound import BindingError
from mappings.query.conditions import (
    And,
    AtPath,
    Condition,
    Equals,
    LocalValue,
    Or,
    Range,
    ValueTest,
    disjuncts,
)
from mappings.query.drafts import Formula, absorbed, both, either
from mappings.query.evaluator import value_passes
from mappings.query.own_indexes import drafted_name, own_clauses
from mappings.query.places import OWN_CONTEXT_SETS, Place, Places
from mappings.value import Value
from plql import Boolean, Clause, Language, Modifier, Node, Selector


class Rewriter:
    """With `guessing`, a value is also sent where not every way to spell it can be known."""

    def __init__(self, abilities: Abilities, places: Places, *, guessing: bool = False) -> None:
        self._abilities = abilities
        self._places = places
        self._concepts = places.concepts
        self._binder = Binder(places)
        self._guessing = guessing
        self._listed = (
            None if abilities.indexes is None else {name.lower(): name for name in abilities.indexes}
        )
        self._by_index = abilities.language in (Language.CQL, Language.XCQL)
        self._own = {own.concept: own for own in abilities.own_indexes if "=" in abilities.relations}
        self._premises: dict[tuple[str, str, frozenset[str]], Formula] = {}
        self._held: dict[str, list[Place]] = {}
        self._parts = {name: self._parts_of(concept) for name, concept in self._concepts.items()}
        # A clause is read back to see that it covers its test, and again to see that it means no more.
        self._read_back = lru_cache(maxsize=32)(self._bound)
        for place in places.of(abilities.standard):
            self._held.setdefault(place.rule.concept, []).append(place)

    def rewrite(self, test: ValueTest) -> Formula:
        """A formula that finds every record of this target that passes the test."""
        if test.concept is None:
            return self._modified(self._as_keywords(test, True), test)
        concept = self._concepts[test.concept]
        if not self._possible.intersection(self._parts[concept.name]):
            return False
        if (direct := self._by_own_index(test, concept)) is not None:
            return direct
        return absorbed(
            either(self._in_concept(test, name, frozenset()) for name in self._parts[concept.name])
        )

    def means_no_more(self, formula: Formula, condition: Condition) -> bool:
        """Whether the formula, read back, stays within alternatives that the condition has too."""
        if isinstance(formula, bool):
            return not formula
        if own_clauses(formula):
            return False
        # Compared as text, "March 1990" is after "2008", so a range is never taken on trust.
        if any(isinstance(each, Range) for each in disjuncts(condition)):
            return False
        read = self._read_back(formula)
        return read is not None and self._alternatives(read) <= self._alternatives(condition)

    def name_for(self, index: str) -> str | None:
        """The target's spelling of an index or path, if it has it."""
        if "=" not in self._abilities.relations:
            return None
        if self._listed is None:
            return index if not self._by_index or index.startswith("dc.") else None
        # A CQL target may list `title` with no context set.
        return self._listed.get(index.lower()) or self._listed.get(index.lower().removeprefix("dc."))

    @cached_property
    def _possible(self) -> frozenset[str]:
        """The concepts that a record of this standard can have, stated or derived."""
        known, before = set(self._held), -1
        while before < len(known):
            before = len(known)
            known |= {
                name for name, concept in self._concepts.items() if known.intersection(concept.found_in)
            }
            known |= {
                derivation.concept
                for derivation in self._places.rulebook.derivations
                if all(concept in known for concept, _keys in derivation.premises)
            }
        return frozenset(known)

    def _parts_of(self, concept: Concept) -> list[str]:
        """What a search on the concept looks at, which for a title includes the subtitle joined to it."""
        joined = (
            each
            for each in self._concepts.values()
            if each.kind is Kind.TEXT and concept.name in each.found_in
        )
        return [*concept.covered, *(each.name for each in joined if concept.kind is Kind.TEXT)]

    def _alternatives(self, condition: Condition) -> set[Condition]:
        found: set[Condition] = set()
        for each in disjuncts(condition):
            if isinstance(each, ValueTest) and each.concept is not None:
                parts = self._possible.intersection(self._parts[each.concept])
                found.update(replace(each, concept=name) for name in parts if self._can_be(each, name))
            else:
                found.add(each)
        return found

    def _can_be(self, test: ValueTest, name: str) -> bool:
        """False for a term that belongs to another concept's vocabulary, and that this one never reads."""
        if (
            not isinstance(test, Equals)
            or not self._concepts[name].terms
            or test.key in self._concepts[name].terms
        ):
            return True
        is_open = self._concepts[name].recognise(test.key) is not None
        return any(is_open or place.rule.otherwise for place in self._held.get(name, ()))

    def _bound(self, node: Node) -> Condition | None:
        try:
            return self._binder.condition(node, {})
        except BindingError:
            return None

    def _covers(self, formula: Formula, test: ValueTest) -> bool:
        """Whether the formula, read back, reaches the test's concept, and for a term, that very term."""
        read = None if isinstance(formula, bool) else self._read_back(formula)
        return read is not None and self._reaches(read, test)

    def _reaches(self, read: Condition, test: ValueTest) -> bool:
        if isinstance(read, And | Or):
            combine = all if isinstance(read, And) else any
            return combine(self._reaches(operand, test) for operand in read.operands)
        if isinstance(read, AtPath):
            return read.mapped is not None and self._reaches(read.mapped, test)
        if not isinstance(read, ValueTest) or read.concept is None:
            return False
        if isinstance(read, Equals) and not (isinstance(test, Equals) and test.key == read.key):
            return False
        same_kind = isinstance(read, Equals | Range) == isinstance(test, Equals | Range)
        return same_kind and test.concept in self._parts[read.concept]

    def _by_own_index(self, test: ValueTest, concept: Concept) -> Formula | None:
        """A target that lists a LODE index knows that access point's values, and derives them itself."""
        for index in (*concept.indexes, f"lode.{concept.name}"):
            name = (
                self.name_for(index) if self._listed and index.partition(".")[0] in OWN_CONTEXT_SETS else None
            )
            if name is None:
                continue
            spellings = (test.key, test.text) if isinstance(test, Equals) else ("",)
            for spelling in spellings:
                formula = self._at_index(name, test, [spelling], whole=True, knows_values=True)
                if self._covers(formula, test):
                    return self._modified(formula, test)
        return None

    def _in_concept(self, test: ValueTest, name: str, deriving: frozenset[str]) -> Formula:
        concept = self._concepts[name]
        if name not in self._possible or name in deriving:
            return False
        narrow = replace(test, concept=name)
        formulas = [self._at_place(narrow, place) for place in self._held.get(name, ())]
        for host in self._possible.intersection(concept.found_in):
            # A search on the host has this part in it already.
            if host != test.concept:
                formulas.append(self._within_host(narrow, host))
        formulas.extend(self._derived(narrow, concept, deriving | {name}))
        return either(formulas)

    def _within_host(self, test: ValueTest, host: str) -> Formula:
        assert test.concept is not None
        if own := self._own.get(test.concept):
            return self._at_own_index(own, test, [test.key] if isinstance(test, Equals) else (), whole=False)
        if self._concepts[test.concept].kind is not Kind.TEXT or isinstance(test, Equals | Range):
            return self._as_keywords(test, False) if isinstance(test, Equals) else True
        inside = replace(test, concept=host, language=None, source=None)
        return either(self._at_place(inside, place, whole=False) for place in self._held.get(host, ()))

    def _derived(self, test: ValueTest, concept: Concept, deriving: frozenset[str]) -> Iterator[Formula]:
        """The derivation rules, run backwards: what a record must state to be given a value that passes."""
        for derivation in self._places.rulebook.derivations:
            if (
                derivation.concept == concept.name
                and not test.source
                and _may_pass(test, concept, derivation.normal)
            ):
                yield both(
                    either(self._premise(name, key, deriving) for key in sorted(keys))
                    for name, keys in derivation.premises
                )

    def _premise(self, concept: str, key: str, deriving: frozenset[str]) -> Formula:
        wanted = (concept, key, deriving)
        if wanted not in self._premises:
            self._premises[wanted] = self._in_concept(Equals(concept, key, key), concept, deriving)
        return self._premises[wanted]

    def _at_place(self, test: ValueTest, place: Place, *, whole: bool = True) -> Formula:
        rule = place.rule
        spellings: Sequence[str] = ()
        if isinstance(test, Equals):
            spellings = self._spellings(test, place)
            if not spellings:
                return False
        whole = whole and not (rule.converter or rule.pieces or rule.prefix or rule.pattern)
        if own := self._own_index_of(place):
            return self._at_own_index(own, test, spellings, whole=whole)
        for names in self._names(place):
            formula = either(self._at_index(name, test, spellings, whole=whole) for name in names)
            if isinstance(test, Equals) and not self._covers(formula, test):
                formula = either(
                    [formula, *(operands.spelt(name, [test.text], self._abilities) for name in names)]
                )
            if isinstance(test, LocalValue) or self._covers(formula, test):
                return self._modified(self._qualified(formula, place, test), test)
        return self._as_keywords(test, whole, spellings)

    def _own_index_of(self, place: Place) -> OwnIndex | None:
        """The target's own index for the place's concept, for a broader one, or for the one that its rule names."""
        concept, names = self._concepts[place.rule.concept], [place.rule.concept]
        while concept.broader:
            concept = self._concepts[concept.broader]
            names.append(concept.name)
        if len(named := self._places.named(place.rule.index or "")) == 1:
            names.append(named[0].name)
        return next(filter(None, map(self._own.get, names)), None)

    def _at_own_index(
        self, own: OwnIndex, test: ValueTest, spellings: Sequence[str], *, whole: bool
    ) -> Formula:
        abilities = replace(self._abilities, relations=own.relations)
        if own.filter:
            abilities = replace(abilities, phrases=True, masks=False)
        if isinstance(test, Range):
            return operands.on_range(drafted_name(own), test, self._concepts[test.concept], abilities, False)
        if not isinstance(test, Equals):
            # An index of codes, which `values` or `converter` gives, cannot be searched for words.
            coded = own.values or own.converter
            return True if coded else operands.on_text(drafted_name(own), test, abilities, whole)
        if own.values:
            spellings = dict(own.values).get(test.key, ())
        elif own.converter and (write := CONVERTERS[own.converter].write):
            spellings = list(filter(None, [write(Value(test.text, test.key))]))
        return operands.spelt(drafted_name(own), spellings, abilities) if spellings else True

    def _spellings(self, test: Equals, place: Place) -> list[str]:
        concept = self._concepts[test.concept]
        if isinstance(test, LocalValue):
            return [test.text]
        if concept.kind is Kind.LANGUAGE and concept.normalise(test.key) is None:
            return []
        known = list(self._places.rulebook.spellings(place.rule, test.key))
        if test.key in concept.terms and self._abilities.few_spellings:
            labels = set(map(spelling_key, concept.terms[test.key].labels.values()))
            return [*known[:1], *(spelling for spelling in known if spelling_key(spelling) in labels)]
        if test.key in concept.terms or concept.kind is Kind.LANGUAGE:
            return known
        return [*known, test.text] if self._can_be(test, test.concept) else []

    def _names(self, place: Place) -> Iterator[list[str]]:
        """The ways to name a place, narrowest first. One way may take two names: a taxon's text and its code."""
        if not self._by_index:
            code = place.details.get("code")
            paths = [place.typed, *([(*place.typed[: len(code) - 1], code[-1])] if code else [])]
            names = [self.name_for(".".join((place.root, *path))) for path in paths]
            if names[0]:
                yield [name for name in names if name]
            return
        indexes = [place.rule.index] if place.rule.index else []
        concept: Concept | None = self._concepts[place.rule.concept]
        while concept is not None:
            indexes += concept.indexes
            concept = self._concepts[concept.broader] if concept.broader else None
        yield from ([name] for name in map(self.name_for, indexes) if name)

    def _at_index(
        self,
        index: str,
        test: ValueTest,
        spellings: Sequence[str],
        *,
        whole: bool,
        knows_values: bool = False,
    ) -> Formula:
        if isinstance(test, Equals):
            return operands.spelt(index, spellings, self._abilities)
        if isinstance(test, Range):
            concept = self._concepts[test.concept]
            return operands.on_range(index, test, concept, self._abilities, knows_values or self._guessing)
        return operands.on_text(index, test, self._abilities, whole)

    def _as_keywords(self, test: ValueTest, whole: bool, spellings: Sequence[str] = ()) -> Formula:
        if not self._abilities.keywords or isinstance(test, Range):
            return True
        if isinstance(test, Equals):
            return operands.spelt(None, spellings or [test.text], self._abilities) if self._guessing else True
        return operands.on_text(None, test, self._abilities, whole)

    def _qualified(self, formula: Formula, place: Place, test: ValueTest) -> Formula:
        """Add the rule's own condition, such as the role that makes a contributor an author."""
        usable = (each for each in place.qualifiers if not each.negated and "" not in each.values)
        qualifier = next((each for each in usable if each.depth < len(place.typed)), None)
        if self._by_index or isinstance(formula, bool) or qualifier is None:
            return formula
        node = ".".join((place.root, *place.typed[: qualifier.depth]))
        beside = ".".join(qualifier.typed)
        if self._abilities.selectors and ("or" in self._abilities.operators or len(qualifier.values) == 1):
            inner = both(
                [either(Clause(value, beside) for value in qualifier.values), _relative(formula, node)]
            )
            selector = inner if isinstance(inner, bool) else Selector(node, inner)
            return selector if self._covers(selector, test) else formula
        name = self.name_for(f"{node}.{beside}")
        if name and (len(qualifier.values) == 1 or "or" in self._abilities.operators):
            return both([either(Clause(value, name) for value in qualifier.values), formula])
        return formula

    def _modified(self, formula: Formula, test: ValueTest) -> Formula:
        wanted = (("language", test.language), ("source", test.source))
        offered = self._abilities.modifiers
        modifiers = tuple(Modifier(name, "=", value) for name, value in wanted if value and name in offered)
        return formula if isinstance(formula, bool) or not modifiers else _with_modifiers(formula, modifiers)


def _may_pass(test: ValueTest, concept: Concept, normal: str) -> bool:
    return value_passes(test, Value(normal, normal), {concept.name: concept}, None)


def _relative(node: Node, path: str) -> Node:
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(_relative(operand, path) for operand in node.operands))
    assert isinstance(node, Clause)
    return replace(node, index=(node.index or "")[len(path) + 1 :] or None)


def _with_modifiers(node: Node, modifiers: tuple[Modifier, ...]) -> Node:
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(_with_modifiers(operand, modifiers) for operand in node.operands))
    return replace(node, modifiers=modifiers) if isinstance(node, Clause) else node
