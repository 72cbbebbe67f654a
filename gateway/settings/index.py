from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class IndexSettings:
    """The index of harvested and deposited records."""
