"""Compiles an `Automaton` into nested closures that collect a record's texts into lists.

This is the inner loop of every search. Each element costs one lookup and at most one call. Children are listed by a
slice, which is cheaper than lxml's iterators, and a `Memo` is first asked with `get`, which is cheaper than
indexing a subclass of dict.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mappings.automaton import Automaton, State
from mappings.dialect import Dialect, Memo
from mappings.places import Place
from mappings.safexml import Element

Lists = list[list[Any]]
Step = Callable[[Element, Lists], None]
_Convert = Callable[[str], str | None] | None
_State = State[list[Step]]


class Filing(NamedTuple):
    """Which lists a place's texts go to.

    With a `slot`, each text is converted and added to that list. Without one, or for a text that starts with one of
    the place's marks, `sort` gives the lists and values.
    """

    sort: Memo[str, list[tuple[int, Any]]]
    slot: int | None = None
    convert: _Convert = None


def reading(place: Place, dialect: Dialect, filing: Filing) -> Step:
    """The step that reads one place."""
    in_general = _reading_in_general(dialect.texts if place.is_own_text else place.texts, place.marks, filing)
    if not place.is_own_text:
        return in_general
    if filing.slot is None:
        return _sorting(dialect, filing.sort)
    return _listing(dialect, filing.slot, filing.convert, place.marks, in_general)


def _reading_in_general(
    texts: Callable[[Element], list[str]], marks: tuple[str, ...], filing: Filing
) -> Step:
    sort, slot, convert = filing

    def step(element: Element, lists: Lists) -> None:
        for text in texts(element):
            if slot is None or (marks and text.startswith(marks)):
                for at, item in sort[text]:
                    lists[at].append(item)
            elif converted := convert(text) if convert else text:
                lists[slot].append(converted)

    return step


def _sorting(dialect: Dialect, sort: Memo[str, list[tuple[int, Any]]]) -> Step:
    known, texts = sort.get, dialect.texts

    def step(element: Element, lists: Lists) -> None:
        if len(element):
            for text in texts(element):
                for at, item in known(text) or sort[text]:
                    lists[at].append(item)
        elif (own := element.text) and (own := own.strip()):
            for at, item in known(own) or sort[own]:
                lists[at].append(item)

    return step


def _listing(
    dialect: Dialect, slot: int, convert: _Convert, marks: tuple[str, ...], in_general: Step
) -> Step:
    """Quick for one text, bare or in one wrapper."""
    is_wrapper = dialect.is_wrapper.get

    def step(element: Element, lists: Lists) -> None:
        if not (size := len(element)):
            text = element.text
        elif size == 1 and is_wrapper((only := element[0]).tag) and not len(only):
            text = only.text
        else:
            text = None
        if text and (text := text.strip()) and not (marks and text.startswith(marks)):
            if convert is None or (text := convert(text)):
                lists[slot].append(text)
        elif size or text:
            in_general(element, lists)

    return step


def walk_of(
    automaton: Automaton[list[Step]], dialect: Dialect, also: Sequence[tuple[str, Step]] = ()
) -> Step:
    """The step for a record's root. `also` has further steps, each for the root's children of one name."""
    compiler, start = _Compiler(dialect), automaton.start
    below = [] if start.children is None else [compiler.descending(start.children, also)]
    return _in_turn([*(start.action or ()), *below]) or (lambda element, lists: None)


class _Compiler:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self.steps: Memo[_State | None, Step | None] = Memo(self._step)

    def _step(self, state: _State | None) -> Step | None:
        if state is None:
            return None
        if state.fork is not None:
            return self._forking(*state.fork)
        if state.choose is not None:
            return self._choosing(state.choose)
        below = [] if state.children is None else [self.descending(state.children)]
        return _in_turn([*(state.action or ()), *below])

    def descending(self, states: Memo[object, _State | None], also: Sequence[tuple[str, Step]] = ()) -> Step:
        def step_for(tag: object) -> Step | None:
            own = self.steps[states[tag]]
            further = [step for name, step in also if name == self._dialect.names[tag]]
            return _in_turn([own, *further] if own else further)

        steps = Memo(step_for)
        known = steps.get

        def learn(element: Element, lists: Lists) -> None:
            if step := steps[element.tag]:
                step(element, lists)

        def descend(element: Element, lists: Lists) -> None:
            for child in element[:]:
                if (step := known(child.tag, learn)) is not None:
                    step(child, lists)

        return descend

    def _choosing(self, choose: Callable[[Element], _State | None]) -> Step:
        steps = self.steps

        def choosing(element: Element, lists: Lists) -> None:
            if (step := steps[choose(element)]) is not None:
                step(element, lists)

        return choosing

    def _forking(self, name: str, state_for: Callable[[tuple[str, ...]], _State | None]) -> Step:
        names, texts = self._dialect.names, self._dialect.texts
        steps: Memo[tuple[str, ...], Step | None] = Memo(lambda found: self.steps[state_for(found)], 256)
        known_name, known_step = names.get, steps.get

        def fork(element: Element, lists: Lists) -> None:
            found: list[str] = []
            # While the list lives, lxml keeps each child's object and tag for the step that follows.
            children = element[:]
            for child in children:
                if (known_name(child.tag) or names[child.tag]) == name:
                    found += texts(child)
            if (step := known_step(clue := tuple(found)) or steps[clue]) is not None:
                step(element, lists)

        return fork


def _in_turn(steps: Sequence[Step]) -> Step | None:
    if len(steps) < 2:
        return steps[0] if steps else None

    def each(element: Element, lists: Lists) -> None:
        for step in steps:
            step(element, lists)

    return each
