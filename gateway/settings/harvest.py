"""The [harvest] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class HarvestSettings:
    """Harvesting OAI-PMH repositories."""

    interval_hours: float = setting(
        6.0, "Hours between harvests of a repository. 0 leaves them to the shell."
    )
    full_pass_days: float = setting(
        7.0, "Days between full passes over a repository that does not keep its deletions for good."
    )
    persistent_full_pass_days: float = setting(90.0, "Days between full passes over one that does.")
    overlap_hours: float = setting(24.0, "How far an incremental harvest may reach back before the last one.")
    concurrency: int = setting(4, "Repositories harvested at once.", minimum=1)
    timeout: float = setting(120.0, "Seconds for one page.", minimum=0.001)
    retries: int = setting(3, "Further tries of a page that failed.")
    retry_pause: float = setting(1.0, "Seconds before the first of them. Each later pause is twice as long.")
    max_wait: float = setting(
        600.0, "Seconds of Retry-After to sit out for one page. Beyond it the harvest stops."
    )
    page_bytes: int = setting(32 * 2**20, "Largest page, after decompression.", minimum=1)
    record_bytes: int = setting(2 * 2**20, "Largest record. A larger one is set aside.", minimum=1)
    max_records: int = setting(
        50_000_000, "Records that one harvest takes before it stops, since a list may be endless.", minimum=1
    )
    history_days: float = setting(365.0, "Days that the account of a harvest is kept.")
