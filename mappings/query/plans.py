"""The planner's answer for one kind of target: what to send and check, or why not to ask."""

from dataclasses import dataclass

from mappings.query.conditions import Condition
from plql.languages import Language
from plql.tree import Query


@dataclass(frozen=True, slots=True)
class Statement:
    """`text` goes on the wire. A record that comes back counts only if it matches `check`, if any."""

    text: str
    language: Language
    query: Query
    check: Condition | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    """The matches are the union of the statements' checked hits, and one record may be a hit of several.

    `checked` and `lost` are for an explanation. `sorted` says that the hits come in the order asked for.
    """

    statements: tuple[Statement, ...]
    checked: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    sorted: bool = False


@dataclass(frozen=True, slots=True)
class Unasked:
    """With `may_hold_matches`, an answer that leaves this target out is partial and must say so."""

    reason: str
    may_hold_matches: bool
