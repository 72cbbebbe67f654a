"""The one immutable tree that every query language is parsed into and rendered from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

Operator = Literal["and", "or", "not", "prox"]


@dataclass(frozen=True, slots=True)
class Modifier:
    """CQL's `/name`, or `/name=value`, on a relation, a boolean or a sort key. Names are in lower case."""

    name: str
    comparison: str = ""
    value: str = ""


@dataclass(frozen=True, slots=True)
class Prefix:
    """CQL's `> name = identifier`. An empty name sets the default context set."""

    name: str
    identifier: str


@dataclass(frozen=True, slots=True)
class Clause:
    """`index relation term`. With no index, the term is a keyword that may match anywhere.

    `term` is plain text with no escapes. `masks` holds the positions in it of each `*`, `?` or `^` that is
    a wildcard or an anchor; any other such character stands for itself.
    """

    term: str
    index: str | None = None
    relation: str = "="
    modifiers: tuple[Modifier, ...] = ()
    masks: tuple[int, ...] = ()
    prefixes: tuple[Prefix, ...] = ()
    # XCQL shows a term with the very backslashes that its author typed.
    cql_spelling: str | None = field(default=None, compare=False, repr=False)
    # The term is in the language `text`: words as a person types them, with any quotes and exclusions.
    typed: bool = False


@dataclass(frozen=True, slots=True)
class Boolean:
    """Two or more operands, joined from the left. `not` keeps the first and excludes the others."""

    operator: Operator
    operands: tuple["Node", ...]
    modifiers: tuple[Modifier, ...] = ()
    prefixes: tuple[Prefix, ...] = ()


@dataclass(frozen=True, slots=True)
class Selector:
    """PLQL's `path.(condition)`: the condition holds on one node, and its indexes are relative to it."""

    path: str
    condition: "Node"


Node = Clause | Boolean | Selector


@dataclass(frozen=True, slots=True)
class SortKey:
    """One key of CQL's `sortby`. Its direction is among the modifiers."""

    index: str
    modifiers: tuple[Modifier, ...] = ()


@dataclass(frozen=True, slots=True)
class Query:
    """A parsed query in any language: its condition, and its sort keys."""

    root: Node
    sort: tuple[SortKey, ...] = ()


ALL_RECORDS = Clause("1", "cql.allRecords")


def join(operator: Operator, *operands: Node) -> Node:
    """Join the operands from the left, continuing a first operand that has the same operator."""
    first, *rest = operands
    if not rest:
        return first
    if isinstance(first, Boolean) and first == Boolean(operator, first.operands):
        return Boolean(operator, (*first.operands, *rest))
    return Boolean(operator, operands)


def walk(root: Node) -> Iterator[tuple[Node, int]]:
    """Yield each node in reading order, with its depth. Uses no recursion, so any tree can be measured."""
    pending = [(root, 0)]
    while pending:
        node, depth = pending.pop()
        yield node, depth
        if isinstance(node, Boolean):
            pending.extend((operand, depth + 1) for operand in reversed(node.operands))
        elif isinstance(node, Selector):
            pending.append((node.condition, depth + 1))
