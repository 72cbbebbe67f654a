"""Reads a few chosen concepts as plain strings. It is what a search pays for every record it is sent."""

from collections.abc import Mapping, Sequence
from typing import Any

from mappings.automaton import Automaton
from mappings.cleaning import clean, may_be_damaged, may_hold_markup
from mappings.completion import Completion, Fact
from mappings.concepts import Concept, Kind
from mappings.converters import CONVERTERS, NORMAL_FORMS
from mappings.dialect import Memo
from mappings.places import Place, places_of, tidy
from mappings.precedence import by_rank, publication_date, publication_date_of_equals, strictest
from mappings.reader import Reader
from mappings.record import Record
from mappings.standards import Rule
from mappings.steps import Filing, Lists, Step, reading, walk_of
from mappings.versions import version_steps

# Values of these kinds are few and recur together, so what follows from a record's set of them is remembered.
_RECURRING = (Kind.VOCABULARY, Kind.LANGUAGE, Kind.NUMBER)
_AS_STATED = (Kind.TEXT, Kind.IDENTIFIER)

# A record's lists are one for each open-ended concept asked for, then one of the other versions that it names,
# one of the values whose rules have a rank, one for subtitles, and one of facts.
VERSIONS, _RANKED, _SUBTITLES, _FACTS = -4, -3, -2, -1


class Skimmer:
    """Gives, for each concept asked for, the texts of a text or an identifier, or else the normal forms.

    The values are those of `Record.values`, but they may repeat. A description may keep its line breaks and
    invisible characters, which are costly to look for: pass it through `clean` before showing it.
    """

    def __init__(
        self,
        wanted: Sequence[str],
        concepts: Mapping[str, Concept],
        completion: Completion,
        readers: Mapping[str, Reader],
    ) -> None:
        self._wanted = [concepts[name] for name in wanted]
        self._concepts, self._completion = concepts, completion
        self._open = [concept for concept in self._wanted if concept.kind not in _RECURRING]
        self._recurring = [concept for concept in self._wanted if concept.kind in _RECURRING]
        self._covered = [concept.covered for concept in self._recurring]
        order = [*self._open, *self._recurring]
        self._order = None if order == self._wanted else [order.index(concept) for concept in self._wanted]
        self._title = next((at for at, concept in enumerate(self._open) if concept.name == "Title"), None)
        self._needed = completion.needed_for(name for concept in self._wanted for name in concept.covered)
        self._needed |= set() if self._title is None else {"SubTitle"}
        self._needs_all = any(concept.found_in and not concept.finder for concept in self._wanted)
        self._needs_all |= any("DatePublished" in concept.narrower for concept in self._wanted)
        self._needs_all |= any(
            rule.premises and rule.concept in self._needed
            for each in readers.values()
            for rule in each.standard.rules
        )
        texts = {at: concept for at, concept in enumerate(self._open) if concept.kind is Kind.TEXT}
        self._long_texts = [
            at for at, concept in texts.items() if concept.name in concepts["Description"].covered
        ]
        self._short_texts = [at for at in texts if at not in self._long_texts]
        self._date = next(
            (at for at, concept in enumerate(self._open) if concept.name == "DatePublished"), None
        )
        self._each_list = range(len(self._open) - VERSIONS)
        self._walks: Memo[str, Step | None] = Memo(
            lambda name: self._compile(readers[name]) if name in readers and not self._needs_all else None
        )
        self.consequences: Memo[tuple[Fact, ...], list[tuple[str, ...]]] = Memo(self._follow, 4096)

    def __call__(self, record: Record) -> Sequence[Sequence[str]]:
        lists = self.lists(record)
        if lists is None:
            return [
                record.texts(concept.name) if concept.kind in _AS_STATED else record.normals(concept.name)
                for concept in self._wanted
            ]
        found: list[Sequence[str]] = [*lists[:VERSIONS], *self.consequences[tuple(lists[_FACTS])]]
        return found if self._order is None else [found[at] for at in self._order]

    def lists(self, record: Record) -> Lists | None:
        """One for each open-ended concept, and last the facts that `consequences` turns into the other concepts'
        values. None for a record that has to be read in full.
        """
        walk, source = self._walks[record.standard], record.source
        if walk is None or source is None:
            return None
        lists: Lists = [[] for _ in self._each_list]
        walk(source, lists)
        if lists[_RANKED]:
            self._put_in_order(lists)
        if self._date is not None and len(dates := lists[self._date]) > 1:
            lists[self._date] = [publication_date_of_equals(dates)]
        short: list[str] = []
        for at in self._short_texts:
            short += lists[at]
        if short and may_be_damaged("|".join(short)):
            for at in self._short_texts:
                if may_be_damaged("|".join(lists[at])):
                    lists[at] = [*filter(None, map(clean, lists[at]))]
        for at in self._long_texts:
            for text in lists[at]:
                if may_hold_markup(text):
                    lists[at] = [*filter(None, map(clean, lists[at]))]
                    break
        if lists[_SUBTITLES] and self._title is not None:
            lists[self._title] = record.texts("Title")
        return lists

    def _put_in_order(self, lists: Lists) -> None:
        slot, (_, value) = lists[_RANKED][0]
        if len(lists[_RANKED]) == 1 and not lists[slot]:
            lists[slot].append(value)
            return
        for slot in dict(lists[_RANKED]):
            ranked = by_rank(lists[slot], [value for at, value in lists[_RANKED] if at == slot])
            lists[slot] = [publication_date(ranked)] if slot == self._date else [value for _, value in ranked]

    def _follow(self, stated: tuple[Fact, ...]) -> list[tuple[str, ...]]:
        facts = [*stated, *self._completion.derive(stated)]
        normals: dict[str, dict[str, None]] = {}
        for name, normal in facts:
            normals.setdefault(name, {})[normal] = None
        normals["Licence"] = dict.fromkeys(strictest(normals.get("Licence", {})))
        return [
            tuple([normal for name in covered for normal in normals.get(name, ())])
            for covered in self._covered
        ]

    def _compile(self, reader: Reader) -> Step:
        def names(rule: Rule) -> tuple[str, ...]:
            return tuple(step.name.lower() for step in rule.route)

        rules = [rule for rule in reader.standard.rules if rule.reads]
        # A rule that is not wanted may still take a text away from one that gives way to it.
        contested = {names(rule) for rule in rules if rule.concept in self._needed and rule.otherwise}
        rules = [rule for rule in rules if rule.concept in self._needed or names(rule) in contested]

        def steps_for(ended: list[Rule]) -> list[Step]:
            places = places_of(ended, self._concepts, reader.dialect)
            wanted = (place for place in places if any(rule.concept in self._needed for rule in place.rules))
            return [reading(place, reader.dialect, self._filing(place)) for place in wanted]

        # Only a summary needs these, and it is the one that asks for titles.
        versions = [] if self._title is None else [*version_steps(reader.standard, reader.dialect, VERSIONS)]
        return walk_of(Automaton(rules, reader.dialect, steps_for), reader.dialect, versions)

    def _slots_of(self, name: str) -> list[int]:
        slots = [at for at, concept in enumerate(self._open) if name in concept.covered]
        return [*slots, _SUBTITLES] if name == "SubTitle" else slots

    def _filing(self, place: Place) -> Filing:
        def sort(text: str) -> list[tuple[int, Any]]:
            filed: list[tuple[int, Any]] = []
            for rule, shown, normal, _ in place.divide(text):
                own = rule.concept, shown if self._concepts[rule.concept].kind in _AS_STATED else normal
                found = (
                    fact for fact in self._completion.found_in(rule.concept, shown) if fact[0] != "SubTitle"
                )
                for name, value in (own, *found):
                    for slot in self._slots_of(name):
                        ranked = rule.rank and slot != _SUBTITLES
                        filed.append((_RANKED, (slot, (rule.rank, value))) if ranked else (slot, value))
                    if name in self._needed and self._concepts[name].kind in _RECURRING:
                        filed.append((_FACTS, (name, value)))
            return filed

        filing = Filing(Memo(sort, 2048))
        rule = place.plain
        if rule is None or rule.rank:
            return filing
        concept, slots = self._concepts[rule.concept], self._slots_of(rule.concept)
        feeds = any(rule.concept in self._concepts[name].found_in for name in self._needed - {"SubTitle"})
        read = CONVERTERS[rule.converter].read if rule.converter else None
        if len(slots) != 1 or feeds or concept.recognise is not concept.normalise:
            return filing
        if concept.kind is Kind.TEXT:
            return Filing(filing.sort, slots[0], read)
        if read is None:
            takes_any = concept.normalise is NORMAL_FORMS["identifier"].normalise
            return Filing(filing.sort, slots[0], tidy if takes_any else concept.normalise)
        return filing
