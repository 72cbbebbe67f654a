"""Reads a few chosen concepts as plain strings. It is what a search pays for every record it is sent."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from mappings.automaton import Automaton, State
from mappings.completion import Completion, Fact
from mappings.concepts import Concept, Kind
from mappings.converters import CONVERTERS, NORMAL_FORMS
from mappings.dialect import Dialect, Memo
from mappings.places import Place, places_of, tidy
from mappings.reader import Reader
from mappings.record import Record
from mappings.safexml import Element
from mappings.standards import Rule

# Values of these kinds are few and recur together, so what follows from a record's set of them is remembered.
_RECURRING = (Kind.VOCABULARY, Kind.LANGUAGE, Kind.NUMBER)
_AS_STATED = (Kind.TEXT, Kind.IDENTIFIER)

# One list for each open-ended concept asked for, then one for subtitles, then one of facts.
_Lists = list[list[Any]]
_SUBTITLES, _FACTS = -2, -1


class _Action:
    """What to do with an element's texts: the quick way where one list takes them all, else `sort`."""

    __slots__ = ("convert", "marks", "next", "slot", "sort", "texts")

    def __init__(self, place: Place, sort: Callable[[str], list[tuple[int, Any]]]) -> None:
        self.texts = None if place.is_own_text else place.texts
        self.sort = Memo(sort, 2048)
        self.marks = place.marks
        self.slot: int | None = None
        self.convert: Callable[[str], str | None] | None = None
        # For a further place at the same element.
        self.next: _Action | None = None


# By an element's tag.
_States = Memo[object, State[_Action] | None]


class Skimmer:
    """Gives, for each concept asked for, the texts of a text or an identifier, or else the normal forms.

    The values are those of `Record.values`, but they may repeat, and a text may be only trimmed.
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
        self._covered = [concept.covered for concept in self._recurring]
        order = [*self._open, *self._recurring]
        self._order = None if order == self._wanted else [order.index(concept) for concept in self._wanted]
        self._title = next((at for at, concept in enumerate(self._open) if concept.name == "Title"), None)
        self._needed = completion.needed_for(name for concept in self._wanted for name in concept.covered)
        self._needed |= set() if self._title is None else {"SubTitle"}
        self._needs_all = any(concept.found_in and not concept.finder for concept in self._wanted)
        self._slots = range(len(self._open) + 2)
        self._starts: Memo[str, _States] = Memo(lambda name: self._compile(readers[name]))
        self._consequences: Memo[tuple[Fact, ...], list[tuple[str, ...]]] = Memo(self._follow, 4096)

    def __call__(self, record: Record) -> Sequence[Sequence[str]]:
        reader, source = self._readers.get(record.standard), record.source
        if reader is None or source is None or record.is_read or self._needs_all:
            return [
                record.texts(concept.name) if concept.kind in _AS_STATED else record.normals(concept.name)
                for concept in self._wanted
            ]
        start = self._starts[record.standard]
        lists: _Lists = [[] for _ in self._slots]
        _walk(source, start, lists, reader.dialect, siblings=False)
        if lists[_SUBTITLES] and self._title is not None:
            lists[self._title] = record.texts("Title")
        found: list[Sequence[str]] = [*lists[:_SUBTITLES], *self._consequences[tuple(lists[_FACTS])]]
        return found if self._order is None else [found[at] for at in self._order]

    def _follow(self, stated: tuple[Fact, ...]) -> list[tuple[str, ...]]:
        facts = [*stated, *self._completion.derive(stated)]
        normals: dict[str, dict[str, None]] = {}
        for name, normal in facts:
            normals.setdefault(name, {})[normal] = None
        return [
            tuple([normal for name in covered for normal in normals.get(name, ())])
            for covered in self._covered
        ]

    def _compile(self, reader: Reader) -> _States:
        def names(rule: Rule) -> tuple[str, ...]:
            return tuple(step.name.lower() for step in rule.route)

        rules = [rule for rule in reader.standard.rules if rule.reads]
        # A rule that is not wanted may still take a text away from one that gives way to it.
        contested = {names(rule) for rule in rules if rule.concept in self._needed and rule.otherwise}
        rules = [rule for rule in rules if rule.concept in self._needed or names(rule) in contested]

        def compile_action(ended: list[Rule]) -> _Action | None:
            places = places_of(ended, self._concepts, reader.dialect)
            actions = [self._action(p) for p in places if any(r.concept in self._needed for r in p.rules)]
            for action, following in pairwise(actions):
                action.next = following
            return actions[0] if actions else None

        start = Automaton(rules, reader.dialect, compile_action).start
        return Memo(lambda _any_root: start)

    def _slots_of(self, name: str) -> list[int]:
        slots = [at for at, concept in enumerate(self._open) if name in concept.covered]
        return [*slots, _SUBTITLES] if name == "SubTitle" else slots

    def _action(self, place: Place) -> _Action:
        def sort(text: str) -> list[tuple[int, Any]]:
            facts: list[Fact] = []
            for taken in place.divide(text):
                found = self._completion.found_in(taken.rule.concept, taken.text)
                as_stated = self._concepts[taken.rule.concept].kind in _AS_STATED
                facts += [
                    (taken.rule.concept, taken.text if as_stated else taken.normal),
                    *(f for f in found if f[0] != "SubTitle"),
                ]
            recurring = [f for f in facts if f[0] in self._needed and self._concepts[f[0]].kind in _RECURRING]
            open_ended = [(slot, normal) for name, normal in facts for slot in self._slots_of(name)]
            return [*open_ended, *((_FACTS, fact) for fact in recurring)]

        action = _Action(place, sort)
        rule = place.plain
        if rule is None:
            return action
        concept, slots = self._concepts[rule.concept], self._slots_of(rule.concept)
        feeds = any(rule.concept in self._concepts[name].found_in for name in self._needed - {"SubTitle"})
        read = CONVERTERS[rule.converter].read if rule.converter else None
        if len(slots) != 1 or feeds or concept.recognise is not concept.normalise:
            return action
        if concept.kind is Kind.TEXT:
            action.slot, action.convert = slots[0], read
        elif read is None:
            takes_any = concept.normalise is NORMAL_FORMS["identifier"].normalise
            action.slot, action.convert = slots[0], tidy if takes_any else concept.normalise
        return action


def _walk(  # noqa: C901
    element: Element | None, states: _States, lists: _Lists, dialect: Dialect, siblings: bool = True
) -> None:
    """Read an element and those after it.

    It is one function, and steps with `getnext`, since calls and lxml's iterators cost more than the work.
    """
    while element is not None:
        here = states[element.tag]
        if here is not None and (here.choose is None or (here := here.choose(element)) is not None):
            action, size = here.action, len(element)
            while action is not None:
                if action.texts is not None:
                    texts: Sequence[str] = action.texts(element)
                elif not size:
                    texts = (own,) if (own := element.text) and (own := own.strip()) else ()
                elif size == 1 and dialect.is_wrapper[(only := element[0]).tag] and not len(only):
                    texts = (own,) if (own := only.text) and (own := own.strip()) else dialect.texts(element)
                else:
                    texts = dialect.texts(element)
                slot = action.slot
                for text in texts:
                    if slot is None or (action.marks and text.startswith(action.marks)):
                        for at, item in action.sort[text]:
                            lists[at].append(item)
                    elif action.convert is None:
                        lists[slot].append(text)
                    elif converted := action.convert(text):
                        lists[slot].append(converted)
                action = action.next
            if size and here.children is not None:
                _walk(element[0], here.children, lists, dialect)
        element = element.getnext() if siblings else None
