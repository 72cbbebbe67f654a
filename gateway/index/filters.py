"""The little that an engine must be able to run. Tokens are compared as they are, with no analysis."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AnyToken:
    field: str
    tokens: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Phrase:
    field: str
    tokens: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Wildcard:
    """One token, in which `*` stands for any characters and `?` for one."""

    field: str
    pattern: str


@dataclass(frozen=True, slots=True)
class Between:
    """Inclusive at both ends."""

    field: str
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class Every:
    parts: tuple["Filter", ...]


@dataclass(frozen=True, slots=True)
class Some:
    parts: tuple["Filter", ...]


@dataclass(frozen=True, slots=True)
class Without:
    part: "Filter"


Filter = AnyToken | Phrase | Wildcard | Between | Every | Some | Without

ALL = Every(())
NONE = Some(())


def every(parts: Iterable[Filter]) -> Filter:
    kept = tuple(part for part in dict.fromkeys(parts) if part != ALL)
    return NONE if NONE in kept else kept[0] if len(kept) == 1 else Every(kept)


def some(parts: Iterable[Filter]) -> Filter:
    kept = tuple(part for part in dict.fromkeys(parts) if part != NONE)
    return ALL if ALL in kept else kept[0] if len(kept) == 1 else Some(kept)


def without(part: Filter) -> Filter:
    return NONE if part == ALL else ALL if part == NONE else Without(part)


def any_token(field: str, tokens: Iterable[str]) -> Filter:
    distinct = tuple(sorted(set(tokens)))
    return AnyToken(field, distinct) if distinct else NONE
