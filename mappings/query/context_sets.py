"""CQL's context sets: which prefix means what, and the indexes, modifiers and sort keys that are not concepts."""

from collections.abc import Mapping, Sequence

from mappings.query.bound import BindingError, Sort, SortBy
from plql import Modifier, Prefix, SortKey

CONTEXT_SETS = {
    "cql": "info:srw/cql-context-set/1/cql-v1.2",
    "dc": "info:srw/cql-context-set/1/dc-v1.1",
    "rec": "info:srw/cql-context-set/2/rec-1.1",
    "lode": "http://www.imsglobal.org/services/lode/cql-context-set",
    "sort": "info:srw/cql-context-set/1/sort-v1.0",
}
_PREFIX_OF = {identifier: prefix for prefix, identifier in CONTEXT_SETS.items()} | {
    "info:srw/cql-context-set/1/cql-v1.1": "cql",
    "info:srw/cql-context-set/1/cql-v2.0": "cql",
    "info:srw/cql-context-set/2/rec-1.0": "rec",
    "http://www.loc.gov/zing/cql/dc-indexes": "dc",
    "http://www.loc.gov/zing/cql/dc-indexes/v1.0": "dc",
    "http://purl.org/dc/elements/1.1": "dc",
    "http://purl.org/dc/terms": "dc",
}
_USUAL_PREFIXES = {"srw": "cql", "dcterms": "dc"}

COLLECTION_INDEXES = frozenset({"lode.collection", "lre.collection", "rec.collectionname", "collection"})

# Each key with the direction that it has unless told otherwise, and its names, the preferred one first.
SORT_KEYS = {
    Sort(SortBy.RELEVANCE, True): ("lode.relevance", "cql.relevance", "cql.score"),
    Sort(SortBy.MODIFIED, True): (
        "rec.lastModificationDate",
        "rec.modificationDate",
        "lode.modificationDate",
    ),
    Sort(SortBy.RATING, True): ("lode.rating",),
    Sort(SortBy.DATE, False): ("dc.date",),
    Sort(SortBy.TITLE, False): ("dc.title",),
    Sort(SortBy.CREATOR, False): ("dc.creator", "dc.author"),
}
_SORT_BY_NAME = {
    spelling: sort
    for sort, names in SORT_KEYS.items()
    for name in names
    for spelling in (name.lower(), name.lower().partition(".")[2], sort.by.value)
}
# Modifiers that ask for what happens anyway.
_USUAL_SORTING = frozenset({"ignorecase", "ignoreaccents", "locale"})

# What each prefix has been assigned, under "" for the default context set.
Scope = Mapping[str, str]


def within(scope: Scope, prefixes: Sequence[Prefix]) -> Scope:
    """The scope with these further assignments of prefixes."""
    return {**scope, **{prefix.name.lower(): prefix.identifier for prefix in prefixes}} if prefixes else scope


def resolve(index: str, scope: Scope) -> str:
    """The index under the prefix that we give its context set."""
    prefix, dot, name = index.partition(".")
    if not dot:
        prefix, name = "", index
    identifier = scope.get(prefix.lower())
    if identifier is None:
        return f"{_USUAL_PREFIXES.get(prefix.lower(), prefix)}.{name}" if dot else index
    if identifier.rstrip("/") not in _PREFIX_OF:
        raise BindingError(
            "context set", identifier, f'the context set "{identifier[:200]}" is not known here'
        )
    return f"{_PREFIX_OF[identifier.rstrip('/')]}.{name}"


def local_name(modifier: Modifier) -> str:
    """A modifier's name without its context set."""
    return modifier.name.rpartition(".")[2]


def sort_of(key: SortKey, scope: Scope) -> Sort:
    """What a CQL sort key asks for. Raises `BindingError` if results cannot be sorted that way."""
    sort = _SORT_BY_NAME.get(resolve(key.index, scope).lower())
    if sort is None:
        known = ", ".join(names[0] for names in SORT_KEYS.values())
        raise BindingError("sort", key.index, f'results cannot be sorted by "{key.index[:80]}"; use {known}')
    for modifier in key.modifiers:
        name = local_name(modifier)
        missing_last = "missinglow" if sort.descending else "missinghigh"
        if name in ("ascending", "descending"):
            sort = Sort(sort.by, name == "descending")
        elif name not in _USUAL_SORTING and name != missing_last:
            raise BindingError(
                "sort modifier", modifier.name, f'the sort modifier "{name[:80]}" is not supported'
            )
    return sort
