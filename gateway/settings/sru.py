from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SruSettings:
    """The SRU door."""
