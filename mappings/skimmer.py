"""Reads a few chosen concepts as plain strings. It is what a search pays for every record it is sent."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mappings.automaton import Automaton, State
from mappings.completion import Completion, Fact
from mappings.concepts import Concept, Kind
from mappings.converters import CONVERTERS
from mappings.dialect import Memo
from mappings.places import Place, places_of
from mappings.reader import Reader
from mappings.record import Record
from mappings.safexml import Element
from mappings.standards import Rule

# Values of these kinds are few and recur together, so what follows from a record's set of them is remembered.
_RECURRING = (Kind.VOCABULARY, Kind.LANGUAGE, Kind.NUMBER)

# One list for each open-ended concept asked for, then one for subtitles, then one of facts.
_Lists = list[list[Any]]
_SUBTITLES, _FACTS = -2, -1


class _Action:
    """What to do with an element's texts: the quick way where one list takes them all, else `sort`."""

    __slots__ = ("convert", "marks", "others", "slot", "sort", "texts")

    def __init__(self, place: Place, sort: Callable[[str], list[tuple[int, Any]]]) -> None:
        self.texts = None if place.is_own_text else place.texts
        self.sort = Memo(sort, 2048)
        self.marks = place.marks
        self.slot: int | None = None
        self.convert: Callable[[str], str | None] | None = None
        self.others: list[_Action] = []


class Skimmer:
    """Gives, for each concept asked for, the texts of a text concept or else the normal forms.

    The values are those of `Record.values`, but texts are only trimmed, and may repeat.
    """

    def __init__(
        self,
        wanted: Sequence[str],
        concepts: Mapping[str, Concept],
        completion: Completion,
        readers: Mapping[str, Reader],
    ) -> None:
        self._wanted = [concepts[name] for name in wanted]
        self._concepts, self._completion, self._readers = concepts, completion, readers
        self._open = [concept for concept in self._wanted if concept.kind not in _RECURRING]
        self._recurring = [concept for concept in self._wanted if concept.kind in _RECURRING]
        order = [*self._open, *self._recurring]
        self._order = None if order == self._wanted else [order.index(concept) for concept in self._wanted]
        self._title = next((at for at, concept in enumerate(self._open) if concept.name == "Title"), None)
        self._needed = completion.needed_for(name for concept in self._wanted for name in concept.covered)
        self._needed |= set() if self._title is None else {"SubTitle"}
        self._slots = range(len(self._open) + 2)
        self._starts: dict[str, State[_Action]] = {}
        self._consequences: Memo[tuple[Fact, ...], list[tuple[str, ...]]] = Memo(self._follow, 4096)

    def __call__(self, record: Record) -> Sequence[Sequence[str]]:
        reader, source = self._readers.get(record.standard), record.source
        if reader is None or source is None:
            return [record.normals(concept.name) for concept in self._wanted]
        start = self._starts.get(record.standard) or self._compile(reader)
        lists: _Lists = [[] for _ in self._slots]
        if start.action is not None:
            _apply(start.action, source, lists, reader.dialect.texts)
        _walk(source, start, lists, reader.dialect.texts)
        if lists[_SUBTITLES] and self._title is not None:
            lists[self._title] = record.texts("Title")
        found: list[Sequence[str]] = [*lists[:_SUBTITLES], *self._consequences[tuple(lists[_FACTS])]]
        return found if self._order is None else [found[at] for at in self._order]

    def _follow(self, stated: tuple[Fact, ...]) -> list[tuple[str, ...]]:
        facts = [*stated, *self._completion.derive(stated)]
        return [
            tuple(dict.fromkeys(normal for name in concept.covered for of, normal in facts if of == name))
            for concept in self._recurring
        ]

    def _compile(self, reader: Reader) -> State[_Action]:
        def names(rule: Rule) -> tuple[str, ...]:
            return tuple(step.name.lower() for step in rule.route)

        rules = [rule for rule in reader.standard.rules if rule.reads]
        # A rule that is not wanted may still take a text away from one that gives way to it.
        contested = {names(rule) for rule in rules if rule.concept in self._needed and rule.otherwise}
        rules = [rule for rule in rules if rule.concept in self._needed or names(rule) in contested]

        def compile_action(ended: list[Rule]) -> _Action | None:
            places = places_of(ended, self._concepts, reader.dialect)
            actions = [self._action(p) for p in places if any(r.concept in self._needed for r in p.rules)]
            if actions:
                actions[0].others = actions[1:]
            return actions[0] if actions else None

        start = self._starts[reader.standard.name] = Automaton(rules, reader.dialect, compile_action).start
        return start

    def _slots_of(self, name: str) -> list[int]:
        slots = [at for at, concept in enumerate(self._open) if name in concept.covered]
        return [*slots, _SUBTITLES] if name == "SubTitle" else slots

    def _action(self, place: Place) -> _Action:
        def sort(text: str) -> list[tuple[int, Any]]:
            facts: list[Fact] = []
            for taken in place.divide(text):
                found = self._completion.found_in(taken.rule.concept, taken.text)
                facts += [(taken.rule.concept, taken.normal), *(f for f in found if f[0] != "SubTitle")]
            recurring = [f for f in facts if f[0] in self._needed and self._concepts[f[0]].kind in _RECURRING]
            open_ended = [(slot, normal) for name, normal in facts for slot in self._slots_of(name)]
            return [*open_ended, *((_FACTS, fact) for fact in recurring)]

        action = _Action(place, sort)
        rule = place.plain
        if rule is None or (rule.converter and CONVERTERS[rule.converter].read):
            return action
        concept, slots = self._concepts[rule.concept], self._slots_of(rule.concept)
        feeds = any(rule.concept in self._concepts[name].found_in for name in self._needed - {"SubTitle"})
        if len(slots) == 1 and not feeds and concept.recognise is concept.normalise:
            action.slot = slots[0]
            action.convert = None if concept.kind is Kind.TEXT else concept.normalise
        return action


def _apply(action: _Action, element: Element, lists: _Lists, texts: Callable[[Element], list[str]]) -> None:
    slot, convert = action.slot, action.convert
    for text in (action.texts or texts)(element):
        if slot is None or text.startswith(action.marks):
            for at, item in action.sort[text]:
                lists[at].append(item)
        elif convert is None:
            lists[slot].append(text)
        elif normal := convert(text):
            lists[slot].append(normal)
    for other in action.others:
        _apply(other, element, lists, texts)


def _walk(
    parent: Element, state: State[_Action], lists: _Lists, texts: Callable[[Element], list[str]]
) -> None:
    children = state.children
    if children is None:
        return
    for element in parent:
        here = children[element.tag]
        if here is None or (here.choose is not None and (here := here.choose(element)) is None):
            continue
        action = here.action
        if action is not None:
            _apply(action, element, lists, texts)
        if here.children is not None:
            _walk(element, here, lists, texts)
