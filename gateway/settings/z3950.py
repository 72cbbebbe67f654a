from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Z3950Settings:
    """Z39.50 targets."""
