"""The [registry] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class RegistrySettings:
    """The registry and the health of its targets."""

    document_bytes: int = setting(2**20, "Largest entry that can be registered.", minimum=1)
    entries_per_partner: int = setting(1000, "Entries that one partner may have.", minimum=1)
    history_versions: int = setting(200, "Versions kept of each entry.", minimum=1)
    probe_timeout: float = setting(10.0, "Seconds for each call that `add` and `doctor` make.", minimum=0.001)
    probe_deadline: float = setting(90.0, "Seconds for all of one protocol's calls.", minimum=0.001)
    open_probes: int = setting(8, "Addresses being probed at once.", minimum=1)
    failures_to_suspend: int = setting(5, "Failures in a row after which a target is left alone.", minimum=1)
    suspend_seconds: float = setting(30.0, "The first such pause. Each failed retry doubles it.")
    max_suspend_seconds: float = setting(1800.0, "The longest such pause.")
    health_days: float = setting(30.0, "Days for which each target's hourly figures are kept.")
    follow_seconds: float = setting(900.0, "Seconds between readings of a followed registry.", minimum=0.01)
    followed_entries: int = setting(20_000, "Entries taken from one followed registry.", minimum=1)
