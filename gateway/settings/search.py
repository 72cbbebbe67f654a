from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SearchSettings:
    """Asking the targets and merging their answers."""
