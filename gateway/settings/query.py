"""The [query] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting
from plql.limits import DEFAULT_LIMITS, Limits


@dataclass(frozen=True, slots=True)
class QuerySettings:
    """Parsing and planning queries."""

    max_length: int = setting(DEFAULT_LIMITS.length, "The most characters in one query.")
    max_nesting: int = setting(
        DEFAULT_LIMITS.nesting, "The most levels of parentheses or booleans in one query."
    )
    max_clauses: int = setting(DEFAULT_LIMITS.clauses, "The most terms and sort keys in one query.")
    max_wildcards: int = setting(DEFAULT_LIMITS.wildcards, "The most wildcards, `*` and `?`, in one query.")

    @property
    def limits(self) -> Limits:
        return Limits(self.max_length, self.max_nesting, self.max_clauses, self.max_wildcards)
