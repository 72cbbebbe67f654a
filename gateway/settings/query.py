from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class QuerySettings:
    """Parsing and planning queries."""
