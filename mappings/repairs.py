"""One collection's repairs: rules that map a local value to a term, give a default, or ignore a junk value.

They change what a record is read as, and never its source. `Repairs.read` is the one place where they apply, and
`mappings.query.repairing` runs them backwards for a query.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import msgspec

from mappings.concepts import Concept, Kind
from mappings.reader import Stated, Unread
from mappings.record import Record, RepairedRecord
from mappings.rulebook import Rulebook
from mappings.safexml import ILLEGAL_CHARACTERS, Element
from mappings.turtle import suggestion
from mappings.value import Value
from mappings.words import whole

Action = Literal["map", "default", "ignore"]

MAX_STATED = 1000
# Concepts that have no list of terms, and whose values have a normal form all the same.
_NORMALISED = ("Language", "AgeRange", "Format")
# Free text, in which junk can be ignored but there is no term to give.
_FREE_TEXT = ("Subject",)


class Repair(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """`map` reads the value `stated` as `term`, and `ignore` passes it over. `default` gives `term` to a record
    that says nothing of the concept. Case and accents do not count in `stated`.
    """

    action: Action
    concept: str
    stated: str = ""
    term: str = ""

    @property
    def key(self) -> tuple[str, str]:
        """A collection has one repair for each stated value of a concept, and one default."""
        return self.concept, whole(self.stated)

    def __str__(self) -> str:
        return {
            "map": f'{self.concept}: read "{self.stated}" as {self.term}',
            "default": f"{self.concept}: {self.term} by default",
            "ignore": f'{self.concept}: ignore "{self.stated}"',
        }[self.action]


def repairable(concepts: Mapping[str, Concept]) -> list[str]:
    """The concepts that a repair may name. It covers their narrower ones."""
    listed = (name for name, concept in concepts.items() if concept.terms and not concept.broader)
    return [*listed, *_NORMALISED, *_FREE_TEXT]


def broadest(name: str, concepts: Mapping[str, Concept]) -> str:
    """The concept at the top of this one's line: Type, for TypeResource."""
    while broader := concepts[name].broader:
        name = broader
    return name


def checked(repair: Repair, rulebook: Rulebook) -> Repair:
    """The repair with its concept's name and its term's key, however they were typed. Raises ValueError."""
    concept = concept_named(repair.concept, rulebook.concepts)
    stated, term = (
        " ".join(ILLEGAL_CHARACTERS.sub(" ", text).split()) for text in (repair.stated, repair.term)
    )
    if bool(whole(stated)) == (repair.action == "default"):
        raise ValueError(
            "a default takes no stated value" if whole(stated) else "the stated value is missing"
        )
    if bool(term) == (repair.action == "ignore"):
        raise ValueError("an ignored value takes no term" if term else "the term is missing")
    if len(stated) > MAX_STATED:
        raise ValueError(f"a stated value may be {MAX_STATED:,} characters long at most")
    for host in concept.found_in:
        if found := dict(rulebook.completion.found_in(host, stated)).get(concept.name):
            raise ValueError(f'"{stated}" is already read as {found}, which only its source can change')
    return Repair(repair.action, concept.name, stated, term and _key_of(term, concept))


def concept_named(typed: str, concepts: Mapping[str, Concept]) -> Concept:
    """The repairable concept that has this name or label, or whose narrower one has. Raises ValueError."""
    names = repairable(concepts)
    for name in (name for top in names for name in concepts[top].covered):
        if whole(typed) in map(whole, (name, *concepts[name].labels.values())):
            return concepts[broadest(name, concepts)]
    raise ValueError(f'"{typed[:80]}" is not a concept that can be repaired; there are {", ".join(names)}')


def _key_of(term: str, concept: Concept) -> str:
    if concept.kind is Kind.TEXT:
        raise ValueError(f"{concept.name} is free text, so its values can only be ignored")
    if term in concept.terms:
        return term
    key = concept.normalise(term) if concept.terms else concept.recognise(term)
    if key is None or (concept.terms and key not in concept.terms):
        raise ValueError(f'"{term[:80]}" is not a known {concept.name}{suggestion(term[:80], concept.terms)}')
    return key


@dataclass(frozen=True, slots=True)
class CompiledRepair:
    """A valid repair, and the values that it adds, each after its narrowest concept."""

    repair: Repair
    added: tuple[tuple[str, Value], ...]


class Repairs(msgspec.Struct, frozen=True, cache_hash=True):
    """All that applies to one collection. It is plain data, and is compiled when a record is first read."""

    rules: tuple[Repair, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.rules)

    def read(self, rulebook: Rulebook, element: Element, standard: str | None = None) -> Record:
        """`Rulebook.read`, for a record of this collection."""
        record = rulebook.read(element, standard)
        return self.applied(record, rulebook) if self.rules else record

    def applied(self, record: Record, rulebook: Rulebook) -> Record:
        """The record itself, if no repair changes it."""
        return _repairer(self, rulebook).repaired(record)

    def compiled(self, rulebook: Rulebook) -> tuple[CompiledRepair, ...]:
        """Without any repair whose concept or term the operator's rule files no longer define."""
        return _repairer(self, rulebook).compiled

    def covers(self, concept: str, text: str, rulebook: Rulebook) -> bool:
        """Whether this stated value is mapped or ignored."""
        return whole(text) in _repairer(self, rulebook).by_stated.get(concept, ())


NO_REPAIRS = Repairs()


def _compile(repairs: Repairs, rulebook: Rulebook) -> Iterator[CompiledRepair]:
    for given in repairs.rules:
        try:
            repair = checked(given, rulebook)
        except ValueError:
            continue
        concept, term = rulebook.concepts[repair.concept], repair.term
        home = next(
            (name for name in concept.narrower if term in rulebook.concepts[name].terms), concept.name
        )
        added = [(home, Value(term, term, repaired=True))] if term else []
        if term and concept.name == "Licence":
            # No standard has a place for the licence itself, so it needs a statement to be written as.
            added.append(("RightsStatement", Value(concept.label(term), concept.label(term), repaired=True)))
        yield CompiledRepair(repair, tuple(added))


class _Repairer:
    """Applies maps and ignores to what a record states, then defaults, and only then the derivations."""

    def __init__(self, repairs: Repairs, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self.compiled = tuple(_compile(repairs, rulebook))
        self._defaults = [each for each in self.compiled if each.repair.action == "default"]
        # By concept, and then by folded text.
        self.by_stated: dict[str, dict[str, CompiledRepair]] = {}
        for each in self.compiled:
            if each.repair.action != "default":
                self.by_stated.setdefault(each.repair.concept, {})[whole(each.repair.stated)] = each

    def repaired(self, record: Record) -> Record:
        unread: Unread = []
        stated = self._rulebook.stated(record, unread)
        used = [each for name in self.by_stated for each in self._take_out(name, stated, unread)]
        _add(used, stated)
        defaults = self._defaults_for(stated, unread)
        _add(defaults, stated)
        return RepairedRecord(record, self._rulebook.completed(stated)) if used or defaults else record

    def _take_out(self, name: str, stated: Stated, unread: Unread) -> Iterator[CompiledRepair]:
        """Remove the concept's values that have a repair, and give those repairs."""
        concept, repairs = self._rulebook.concepts[name], self.by_stated[name]
        texts = [text for unread_name, text in unread if unread_name == name]
        # A statement of rights stays, whatever licence it is read as.
        texts += (value.text for host in concept.found_in for value in stated.get(host, ()))
        for home in filter(stated.__contains__, concept.covered):
            texts += (value.text for value in stated[home])
            stated[home] = [value for value in stated[home] if whole(value.text) not in repairs]
            if not stated[home]:
                del stated[home]
        return (repairs[text] for text in dict.fromkeys(map(whole, texts)) if text in repairs)

    def _defaults_for(self, stated: Stated, unread: Unread) -> list[CompiledRepair]:
        """A default never replaces a derived value, nor a stated one that was not understood."""
        concepts = self._rulebook.concepts
        silent = [each for each in self._defaults if not self._says(each.repair.concept, stated, unread)]
        if not silent:
            return []
        derived = self._rulebook.completed({name: list(values) for name, values in stated.items()}).by_concept
        return [each for each in silent if derived.keys().isdisjoint(concepts[each.repair.concept].covered)]

    def _says(self, name: str, stated: Stated, unread: Unread) -> bool:
        concept, repaired = self._rulebook.concepts[name], self.by_stated.get(name, {})
        texts = [text for unread_name, text in unread if unread_name == name]
        texts += (
            value.text for place in (*concept.covered, *concept.found_in) for value in stated.get(place, ())
        )
        return any(whole(text) not in repaired for text in texts)


def _add(repairs: list[CompiledRepair], stated: Stated) -> None:
    for name, value in (added for each in repairs for added in each.added):
        stated.setdefault(name, []).append(value)


_repairer = lru_cache(maxsize=2048)(_Repairer)
