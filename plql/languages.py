"""The query languages, and the identifiers by which clients and repositories name them."""

from enum import StrEnum

from plql.errors import UnknownLanguageError


class Language(StrEnum):
    """The query languages, by their short names."""

    PLQL0 = "plql0"
    PLQL1 = "plql1"
    PLQL2 = "plql2"
    LRE = "lre"
    CQL = "cql"
    XCQL = "xcql"
    VSQL = "vsql"
    LUCENE = "lucene"
    TEXT = "text"

    @property
    def identifier(self) -> str:
        """The name to give in SQI's `setQueryLanguage`, when a target has not told us its own."""
        return _IDENTIFIERS[self][0]


_PLQL = "http://www.prolearn-project.org/PLQL/l"

_IDENTIFIERS: dict[Language, tuple[str, ...]] = {
    Language.PLQL0: (_PLQL + "0",),
    Language.PLQL1: (_PLQL + "1",),
    Language.PLQL2: (_PLQL + "2", "plql"),
    Language.LRE: ("lre", "LREQL", "LRE-QL"),
    Language.CQL: (
        "cql",
        "cql1.1",
        "cql1.2",
        "cql2",
        "cql2.0",
        "http://www.loc.gov/standards/sru/cql",
        "http://www.loc.gov/zing/cql",
        "info:srw/cql-context-set/1/cql-v1.2",
        "info:srw/cql-context-set/1/cql-v2.0",
    ),
    Language.XCQL: ("xcql", "http://www.loc.gov/zing/cql/xcql"),
    Language.VSQL: ("VSQL",),
    Language.LUCENE: ("lucene", "LQS", "LUCENEQL"),
    Language.TEXT: ("text",),
}
_BY_NAME = {
    name.lower(): language for language, names in _IDENTIFIERS.items() for name in (language.value, *names)
} | dict.fromkeys(("keywordquery", "key", "vsqi"), Language.PLQL0)


def find_language(identifier: str) -> Language | None:
    """The language that a short name or a URI stands for, in any letter case."""
    return _BY_NAME.get(identifier.strip().rstrip("/").lower())


def language_named(identifier: str) -> Language:
    """Like `find_language`, but raises `UnknownLanguageError` for a name that is not known."""
    language = find_language(identifier)
    if language is None:
        raise UnknownLanguageError(
            f"{identifier[:80]!r} is not a known query language; use plql, {', '.join(Language)}"
        )
    return language
