from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AlertsSettings:
    """Saved queries that report new matches."""
