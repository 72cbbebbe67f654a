"""Compiles all of a standard's paths into one automaton, so that a record is read in a single pass.

A state stands for the rules that could still match at an element. States are built when a record first needs them,
and transitions are cached by tag and by the texts that conditions test.
"""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from mappings.dialect import Dialect, Memo, holds
from mappings.safexml import Element
from mappings.standards import Rule

Action = TypeVar("Action")
# A rule, and how many steps of its route have been passed.
_Position = tuple[Rule, int]


class State(Generic[Action]):
    """What to do at an element, and which state each of its children leads to."""

    __slots__ = ("action", "children", "choose", "fork")

    def __init__(self) -> None:
        # What the rules that end here compile to.
        self.action: Action | None = None
        # By a child's tag.
        self.children: Memo[object, State[Action] | None] | None = None
        # Where rules have conditions on this element, it is looked at to find the real state.
        self.choose: Callable[[Element], State[Action] | None] | None = None
        # Where they all look at the children of one name: that name, and the real state by those texts.
        self.fork: tuple[str, Callable[[tuple[str, ...]], State[Action] | None]] | None = None


class Automaton(Generic[Action]):
    """The states for a set of rules. `compile_action` makes a state's action from the rules that end there."""

    def __init__(
        self, rules: Sequence[Rule], dialect: Dialect, compile_action: Callable[[list[Rule]], Action | None]
    ) -> None:
        self._dialect = dialect
        self._compile_action = compile_action
        self._states: Memo[tuple[_Position, ...], State[Action]] = Memo(self._state)
        self.start = self._states[tuple((rule, 0) for rule in rules)]

    def _state(self, positions: tuple[_Position, ...]) -> State[Action]:
        state: State[Action] = State()
        ended = [rule for rule, passed in positions if passed == len(rule.route)]
        going_on = [(rule, passed) for rule, passed in positions if passed < len(rule.route)]
        if ended:
            state.action = self._compile_action(ended)
        if going_on:
            state.children = Memo(lambda tag: self._enter(going_on, self._dialect.names[tag]))
        return state

    def _enter(self, positions: list[_Position], name: str) -> State[Action] | None:
        entering = [
            (rule, rule.route[at], at + 1) for rule, at in positions if rule.route[at].name.lower() == name
        ]
        paths = list(dict.fromkeys(c.path for _, step, _ in entering for c in step.conditions))

        def given(texts: tuple[tuple[str, ...], ...]) -> State[Action] | None:
            at_path = dict(zip(paths, texts, strict=True))
            passing = tuple(
                (rule, passed)
                for rule, step, passed in entering
                if all(holds(condition, at_path[condition.path]) for condition in step.conditions)
            )
            return self._states[passing] if passing else None

        if not paths:
            return given(())
        chosen = Memo(given, size=256)
        selectors = [self._dialect.selector(path) for path in paths]
        state: State[Action] = State()
        if len(selectors) == 1:
            only = selectors[0]
            state.choose = lambda element: chosen[(tuple(only(element)),)]
            step, *deeper = paths[0]
            if not (deeper or step.conditions or step.is_attribute):
                state.fork = step.name.lower(), lambda texts: given((texts,))
        else:
            state.choose = lambda element: chosen[tuple([tuple(select(element)) for select in selectors])]
        return state
