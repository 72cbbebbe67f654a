"""What the planner may send to a target, worked out from its description."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from mappings.query.abilities import Abilities, OwnIndex
from plql.languages import Language, find_language
from registry.descriptions import SqiDescription, SruDescription, SruIndex
from registry.sru_indexes import ANYWHERE, index_concepts

if TYPE_CHECKING:
    from mappings.rulebook import Rulebook

# Most expressive first.
_LANGUAGES = (
    *(Language.CQL, Language.PLQL2, Language.LUCENE, Language.PLQL1),
    *(Language.LRE, Language.PLQL0, Language.VSQL),
)
# Richest in what teachers search by first. An operator's own standards follow these.
_STANDARDS = ("ilox", "lom", "mods", "datacite", "qdc", "dc", "marcxml")
# As CQL spells each, and as the planner does.
_RELATIONS = {"==": "exact", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
# What finds every record at the targets that have a way to say it.
MATCH_ALL = {
    **dict.fromkeys((Language.PLQL1, Language.PLQL2, Language.LRE), 'lom.solr = "all"'),
    Language.CQL: "cql.allRecords = 1",
    Language.LUCENE: "*:*",
}


@dataclass(frozen=True, slots=True)
class Format:
    """A result format or record schema as the target spells it (empty for its default), and its standard."""

    name: str
    standard: str


def standard_of(name: str, rulebook: "Rulebook") -> str | None:
    """The standard of the records in an SQI result format or an SRU record schema."""
    lowered = name.lower()
    if "/plrf/" in lowered:
        level, _, rest = lowered.partition("/plrf/")[2].partition("/")
        name = rest.partition("/")[0] if level in ("2", "3") else ""
    elif "strict" in lowered or lowered in ("lom-es", "lomes"):
        name = "lom"
    standard = rulebook.standard_named(name) if name else None
    return None if standard is None else standard.name


def _best(formats: list[Format], held_in: str) -> Format | None:
    def rank(each: Format) -> tuple[bool, int]:
        known = each.standard in _STANDARDS
        return each.standard != held_in, _STANDARDS.index(each.standard) if known else len(_STANDARDS)

    return min(formats, key=rank, default=None)


def sqi_language(description: SqiDescription) -> tuple[str, Language]:
    """The best query language on offer, as the target spells it (empty for its default) and as we do."""
    offered = {find_language(name): name for name in reversed(description.query_languages)}
    return next(((offered[each], each) for each in _LANGUAGES if each in offered), ("", Language.VSQL))


def sqi_format(description: SqiDescription, rulebook: "Rulebook") -> Format:
    """The result format to ask for: the one that it holds its records in, or else the richest."""
    named = ((name, standard_of(name, rulebook)) for name in description.result_formats)
    formats = [Format(name, standard) for name, standard in named if standard]
    return _best(formats, description.standard) or Format("", description.standard or "lom")


def sru_schema(description: SruDescription, rulebook: "Rulebook") -> Format:
    """The record schema to ask for: the one that the entry names, or else the richest."""
    formats = []
    for schema in description.schemas:
        standard = standard_of(schema.identifier, rulebook) or standard_of(schema.name, rulebook)
        if standard and description.record_schema in ("", schema.name, schema.identifier):
            formats.append(Format(description.record_schema or schema.name or schema.identifier, standard))
    if description.record_schema and description.standard:
        return Format(description.record_schema, description.standard)
    default = description.standard or standard_of(description.record_schema, rulebook) or "dc"
    return _best(formats, description.standard) or Format(description.record_schema, default)


def sru_relations(description: SruDescription) -> list[str]:
    """The relations beyond `=` that the planner may send: those claimed in general, or else for every index."""
    listed = [frozenset(index.relations) for index in description.indexes if index.relations]
    stated = description.relations or (frozenset.intersection(*listed) if listed else ())
    return [relation for relation in _RELATIONS if relation in stated]


def _planned_relations(relations: Iterable[str]) -> frozenset[str]:
    return frozenset({"=", *(_RELATIONS[each] for each in relations if each in _RELATIONS)})


def _own_indexes(
    description: SruDescription, meanings: Mapping[str, Sequence[SruIndex]]
) -> Iterator[OwnIndex]:
    for concept, indexes in meanings.items():
        # Several indexes for one concept each hold a part of it, so all of them must be asked.
        if concept != ANYWHERE and (len(indexes) == 1 or "or" in description.booleans):
            offered = (_planned_relations(each.relations or description.relations) for each in indexes)
            names, sortable = tuple(each.full_name for each in indexes), indexes[0].sortable
            yield OwnIndex(concept, names, frozenset.intersection(*offered), sortable)


def _sru_abilities(description: SruDescription, rulebook: "Rulebook") -> Abilities:
    names = {index: index.full_name for index in description.indexes}
    meanings = index_concepts(description, rulebook)
    everything = any(name.lower() == "cql.allrecords" for name in names.values())
    return Abilities.of(
        Language.CQL,
        sru_schema(description, rulebook).standard,
        operators=frozenset(description.booleans),
        # Beyond `=`, CQL obliges a target to nothing, and what is not sent is checked here.
        relations=_planned_relations(sru_relations(description)),
        indexes=frozenset(names.values()) or None,
        modifiers=frozenset(description.relation_modifiers) & {"language", "source"},
        sort_indexes=frozenset(name for index, name in names.items() if index.sortable),
        match_all="cql.allRecords = 1" if everything else None,
        own_indexes=tuple(_own_indexes(description, meanings)),
        keyword_index=meanings[ANYWHERE][0].full_name if ANYWHERE in meanings else None,
    )


@lru_cache(maxsize=4096)
def abilities_of(description: SqiDescription | SruDescription, rulebook: "Rulebook") -> Abilities:
    """What the planner may send to an SQI or SRU target."""
    if isinstance(description, SruDescription):
        return _sru_abilities(description, rulebook)
    language = sqi_language(description)[1]
    assumed = (
        MATCH_ALL.get(language) if description.dialect == "ariadne" or language is Language.LUCENE else None
    )
    return Abilities.of(
        language,
        sqi_format(description, rulebook).standard,
        match_all=description.match_all or assumed,
        matches_any_term=description.dialect == "agrega" and language is Language.VSQL,
    )
