"""The [alerts] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class AlertsSettings:
    """Saved queries that report new matches."""

    interval: float = setting(3600.0, "Seconds between two checks of the live targets.", minimum=0.01)
    settle: float = setting(10.0, "Least seconds between two checks of the local index.", minimum=0.01)
    per_account: int = setting(50, "Alerts that one account may keep.", minimum=1)
    feed_days: float = setting(30.0, "Days for which a match stays in the feed.")
    delivery_window: float = setting(86400.0, "Seconds for which a notice to a listener is retried.")
