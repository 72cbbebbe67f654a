"""The options of a stand-alone repository: its protocol, metadata standard, query language and limits."""

from dataclasses import dataclass, replace
from typing import Literal

from mappings.query import Abilities
from plql import Language, language_named
from sqi.dialects import DIALECTS

Protocol = Literal["sqi", "sru", "oai"]


class RepositoryError(ValueError):
    """The options or records do not make a repository that can be served. The message says why."""


@dataclass(frozen=True, slots=True)
class RepositoryKind:
    """How a stand-alone repository behaves."""

    protocol: Protocol
    name: str = "repository"
    standard: str | None = None
    """Records in any other are converted. None is the standard that most of them are in."""
    language: Language | None = None
    """None is CQL for SRU, and for SQI the dialect's usual one."""
    dialect: str = "cen"
    modes: tuple[str, ...] = ("synchronous", "asynchronous")
    sru_versions: tuple[str, ...] = ("1.1", "1.2", "2.0")
    operators: tuple[str, ...] | None = None
    """Fewer booleans than its language has."""
    indexes: tuple[str, ...] | None = None
    """The only CQL indexes that it searches. None is every access point."""
    delay: float = 0.0
    """Seconds to wait before each answer to a query."""

    def __post_init__(self) -> None:
        if self.dialect not in DIALECTS:
            raise RepositoryError(f'"{self.dialect}" is not an SQI dialect; use {", ".join(DIALECTS)}')
        if self.protocol == "sru" and self.language not in (None, Language.CQL):
            raise RepositoryError(f"an SRU repository speaks CQL, not {self.language}")

    @property
    def query_language(self) -> Language:
        if self.language or self.protocol != "sqi":
            return self.language or Language.CQL
        return (
            Language.PLQL2
            if self.dialect == "cen"
            else language_named(DIALECTS[self.dialect].default_language)
        )

    def abilities(self, standard: str) -> Abilities:
        usual = Abilities.of(self.query_language, standard)
        return replace(
            usual,
            operators=usual.operators if self.operators is None else frozenset(self.operators),
            indexes=None if self.indexes is None else frozenset(self.indexes),
            matches_any_term=usual.language is Language.VSQL and DIALECTS[self.dialect].matches_any_term,
        )
