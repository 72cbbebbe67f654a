"""The little that an engine must be able to run. Tokens are compared as they are, with no analysis."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AnyToken:
    """The field has at least one of these tokens."""

    field: str
    tokens: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Phrase:
    """The field has these tokens together and in order."""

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
    """All the parts hold. With none, every record passes."""

    parts: tuple["Filter", ...]


@dataclass(frozen=True, slots=True)
class Some:
    """At least one part holds. With none, no record passes."""

    parts: tuple["Filter", ...]


@dataclass(frozen=True, slots=True)
class Without:
    """The part does not hold."""

    part: "Filter"


Filter = AnyToken | Phrase | Wildcard | Between | Every | Some | Without

ALL = Every(())
NONE = Some(())


def every(parts: Iterable[Filter]) -> Filter:
    """The simplest filter that holds when all of these do."""
    kept = tuple(part for part in dict.fromkeys(parts) if part != ALL)
    return NONE if NONE in kept else kept[0] if len(kept) == 1 else Every(kept)


def some(parts: Iterable[Filter]) -> Filter:
    """The alternative tokens of one field become one filter, since an engine limits the number of clauses."""
    flat = [each for part in parts for each in (part.parts if isinstance(part, Some) else (part,))]
    tokens: dict[str, list[str]] = {}
    for part in flat:
        if isinstance(part, AnyToken):
            tokens.setdefault(part.field, []).extend(part.tokens)
    others = dict.fromkeys(part for part in flat if not isinstance(part, AnyToken))
    kept = (*(any_token(field, each) for field, each in tokens.items()), *others)
    return ALL if ALL in kept else kept[0] if len(kept) == 1 else Some(kept)


def without(part: Filter) -> Filter:
    return NONE if part == ALL else ALL if part == NONE else Without(part)


def any_token(field: str, tokens: Iterable[str]) -> Filter:
    distinct = tuple(sorted(set(tokens)))
    return AnyToken(field, distinct) if distinct else NONE


def phrases_in(wanted: Filter) -> Iterator[Phrase]:
    """Each phrase of the filter, as often as it occurs."""
    if isinstance(wanted, Phrase):
        yield wanted
    elif isinstance(wanted, Without):
        yield from phrases_in(wanted.part)
    elif isinstance(wanted, Every | Some):
        for part in wanted.parts:
            yield from phrases_in(part)


def pruned(wanted: Filter, absent: Container[Filter]) -> Filter:
    """The same filter without some parts that are known to match nothing."""
    if isinstance(wanted, Every | Some):
        return (every if isinstance(wanted, Every) else some)(pruned(part, absent) for part in wanted.parts)
    if isinstance(wanted, Without):
        return without(pruned(wanted.part, absent))
    return NONE if wanted in absent else wanted
