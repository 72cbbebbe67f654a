from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class HarvestSettings:
    """Harvesting OAI-PMH repositories."""
