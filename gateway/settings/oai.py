from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class OaiSettings:
    """The OAI-PMH door."""
