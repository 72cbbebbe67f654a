"""The [z3950] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class Z3950Settings:
    """Z39.50 targets."""

    idle_seconds: float = setting(30.0, "Seconds that an association is kept for the next search.")
    records_per_request: int = setting(50, "Most records asked for at once.", minimum=1)
