"""The paths that rules are written in: a small part of XPath that can be read, written and searched.

    people/person[job/code='writer'|'author']/name
    heading[@type!='short']
    ../@xml:lang

Names match in any letter case and any namespace. In a condition, `''` stands for "absent".
`[source:='LOMv1.0']` is written but not required on reading, and `[link^='245']` holds for a text that begins so.
"""

from dataclasses import dataclass, replace
from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput

PARENT = ".."

_GRAMMAR = r"""
path: step ("/" step)*
step: NAME condition*
condition: "[" path OPERATOR TEXT ("|" TEXT)* "]"
NAME: ".." | /@?[^\W\d][\w.-]*(:[^\W\d][\w.-]*)?/
OPERATOR: "=" | "!=" | ":=" | "^="
TEXT: /'[^']*'/
%ignore /\s+/
"""


class PathError(ValueError):
    """A path is not well formed. The message gives the place."""


@dataclass(frozen=True, slots=True)
class Condition:
    """Holds when the node has one of `values` at `path`, or with `negated`, none. The first is written."""

    path: "Path"
    values: tuple[str, ...]
    negated: bool = False
    # Never true in `Rule.steps`.
    written_only: bool = False
    # The text need only begin with one of `values`.
    begins: bool = False

    def __str__(self) -> str:
        values = "|".join(f"'{value}'" for value in self.values)
        operator = "!=" if self.negated else ":=" if self.written_only else "^=" if self.begins else "="
        return f"[{show_path(self.path)}{operator}{values}]"


@dataclass(frozen=True, slots=True)
class Step:
    """One element or attribute in a rule's path, with the conditions that it must meet."""

    # The local name as the standard spells it, or `..`.
    name: str
    prefix: str | None = None
    is_attribute: bool = False
    conditions: tuple[Condition, ...] = ()

    def __str__(self) -> str:
        name = f"{self.prefix}:{self.name}" if self.prefix else self.name
        return "@" * self.is_attribute + name + "".join(map(str, self.conditions))


Path = tuple[Step, ...]


def show_path(path: Path) -> str:
    return "/".join(map(str, path))


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="path", parser="lalr")


def parse_path(text: str) -> Path:
    try:
        return _path(_parser().parse(text))
    except UnexpectedInput as error:
        raise PathError(f'the path "{text}" cannot be read from column {error.column} on') from None
    except RecursionError:
        raise PathError("the path's conditions are nested too deeply") from None


def _path(tree: Tree[Token]) -> Path:
    steps = tuple(_step(child) for child in tree.children if isinstance(child, Tree))
    if any(step.is_attribute for step in steps[:-1]):
        raise PathError(f'in the path "{show_path(steps)}", only the last step may be an attribute')
    if any(step.conditions and (step.is_attribute or step.name == PARENT) for step in steps):
        raise PathError(f'in the path "{show_path(steps)}", only an element may have a condition')
    return steps


def _step(tree: Tree[Token]) -> Step:
    name, *conditions = tree.children
    prefix, _, local = str(name).lstrip("@").rpartition(":")
    parsed = tuple(_condition(child) for child in conditions if isinstance(child, Tree))
    return Step(local, prefix or None, str(name).startswith("@"), parsed)


def _condition(tree: Tree[Token]) -> Condition:
    path, operator, *values = tree.children
    assert isinstance(path, Tree)
    texts = tuple(str(value)[1:-1] for value in values)
    return Condition(
        _path(path), texts, negated=operator == "!=", written_only=operator == ":=", begins=operator == "^="
    )


def for_reading(path: Path, wrappers: frozenset[str]) -> Path:
    """The path without what only writing needs: the wrappers at its end, and `:=` conditions."""
    while len(path) > 1 and not path[-1].is_attribute and path[-1].name.lower() in wrappers:
        path = path[:-1]
    return tuple(
        replace(
            step,
            conditions=tuple(
                replace(condition, path=for_reading(condition.path, wrappers))
                for condition in step.conditions
                if not condition.written_only
            ),
        )
        for step in path
    )


def without_climbs(path: Path) -> tuple[int, Path]:
    """How many `..` the path begins with, and the rest of it."""
    climbs = next((at for at, step in enumerate(path) if step.name != PARENT), len(path))
    return climbs, path[climbs:]


def show_briefly(path: Path) -> str:
    """For people: each condition with only the value that is written."""
    return "/".join(
        str(replace(step, conditions=tuple(replace(c, values=c.values[:1]) for c in step.conditions)))
        for step in path
    )
