"""What a target can run. Targets with equal abilities share one plan."""

from dataclasses import dataclass, replace
from typing import Any

from plql.languages import Language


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

    @staticmethod
    def of(language: Language, standard: str, **departures: Any) -> "Abilities":
        return replace(_BY_LANGUAGE[language], standard=standard, **departures)


_BOOLEANS = frozenset({"and", "or", "not"})
_RELATIONS = frozenset({"=", "exact", "<", "<=", ">", ">="})

_BY_LANGUAGE = {
    abilities.language: abilities
    for abilities in (
        Abilities(Language.VSQL, ""),
        Abilities(Language.PLQL0, ""),
        Abilities(Language.PLQL1, "", relations=frozenset({"="})),
        # PLQL defines no `not`, and ARIADNE's parser refuses it.
        Abilities(Language.PLQL2, "", frozenset({"and", "or"}), _RELATIONS, selectors=True),
        Abilities(Language.LRE, "", relations=frozenset({"="})),
        Abilities(Language.CQL, "", _BOOLEANS, _RELATIONS, masks=True),
        Abilities(Language.XCQL, "", _BOOLEANS, _RELATIONS, masks=True),
        Abilities(Language.LUCENE, "", _BOOLEANS, _RELATIONS - {"exact"}, masks=True, match_all="*:*"),
    )
}
