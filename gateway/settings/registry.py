from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class RegistrySettings:
    """The registry and the health of its targets."""
