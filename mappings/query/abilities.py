"""What a target can run. Targets with equal abilities share one plan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from plql.languages import Language
from plql.tree import Query


@dataclass(frozen=True, slots=True)
class OwnIndex:
    """An index in the target's own naming, such as Alma's `alma.title`, and the concept that it searches.

    It may search more than that concept, so what it finds is always checked.
    """

    concept: str
    # With several names, a clause goes to all of them, joined by `or`.
    names: tuple[str, ...]
    relations: frozenset[str] = frozenset({"="})
    sortable: bool = False
    # The target's own values for each of the concept's terms. With none, they are spelt as its records spell them.
    values: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # The converter that writes the one spelling that the target takes, such as `language-shortest`.
    converter: str = ""
    # A filter is sent beside the query, and so can only narrow the whole of it. It takes one value, or alternatives.
    filter: Literal["one", "any"] | None = None


@dataclass(frozen=True, slots=True)
class Abilities:
    """Start from `Abilities.of`, which knows what each language offers, and name only the departures."""

    language: Language
    # The standard of the records that it searches and returns: a key of `Rulebook.standards`.
    standard: str
    # Out of "and", "or" and "not".
    operators: frozenset[str] = frozenset({"and"})
    # Out of "=", "exact", "<", "<=", ">" and ">=". With none, it takes keywords only.
    relations: frozenset[str] = frozenset()
    # The indexes or paths that it lists, as it spells them. None: Dublin Core's in CQL, else its standard's.
    indexes: frozenset[str] | None = None
    keywords: bool = True
    phrases: bool = True
    selectors: bool = False
    masks: bool = False
    # Out of "language" and "source".
    modifiers: frozenset[str] = frozenset()
    # The sort indexes that it lists, as it spells them.
    sort_indexes: frozenset[str] = frozenset()
    # A statement that finds all its records, such as `cql.allRecords = 1` or `lom.solr = "all"`.
    match_all: str | None = None
    # Agrega finds the records that hold any one of a VSQL query's terms.
    matches_any_term: bool = False
    own_indexes: tuple[OwnIndex, ...] = ()
    # The index for keywords, at a target that takes none without one.
    keyword_index: str | None = None
    # Whether it has parentheses. Without them, `not` can exclude only one clause at a time.
    groups: bool = True
    # Writes a statement's text, for a target whose syntax is its own and only resembles `language`.
    write: Callable[[Query], str] | None = None
    # Send a term only as it is written and labelled. The planner sets this when all its spellings are too many.
    few_spellings: bool = False

    @staticmethod
    def of(language: Language, standard: str, **departures: Any) -> "Abilities":
        """What the language offers, for records of this standard, with the departures given."""
        return replace(_BY_LANGUAGE[language], standard=standard, **departures)


_BOOLEANS = frozenset({"and", "or", "not"})
_RELATIONS = frozenset({"=", "exact", "<", "<=", ">", ">="})

_BY_LANGUAGE = {
    abilities.language: abilities
    for abilities in (
        Abilities(Language.VSQL, ""),
        Abilities(Language.PLQL0, ""),
        Abilities(Language.TEXT, ""),
        Abilities(Language.PLQL1, "", relations=frozenset({"="})),
        # PLQL defines no `not`, and ARIADNE's parser refuses it.
        Abilities(Language.PLQL2, "", frozenset({"and", "or"}), _RELATIONS, selectors=True),
        Abilities(Language.LRE, "", relations=frozenset({"="})),
        Abilities(Language.CQL, "", _BOOLEANS, _RELATIONS, masks=True),
        Abilities(Language.XCQL, "", _BOOLEANS, _RELATIONS, masks=True),
        Abilities(Language.LUCENE, "", _BOOLEANS, _RELATIONS - {"exact"}, masks=True, match_all="*:*"),
    )
}
