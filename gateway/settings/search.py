"""The [search] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class SearchSettings:
    """Asking the targets and merging their answers."""

    deadline: float = setting(10.0, "Seconds that a search waits for its targets.", minimum=0.001)
    max_deadline: float = setting(60.0, "The longest deadline that a client may set.", minimum=0.001)
    first_fetch: int = setting(20, "Records first asked of each target.", minimum=1)
    largest_fetch: int = setting(200, "Most records asked of a target in one request.", minimum=1)
    first_batch: int = setting(4, "Most works in the first batch of an asynchronous query.", minimum=1)
    sort_depth: int = setting(
        200, "Records read from a target that cannot sort, before sorting here.", minimum=1
    )
    max_depth: int = setting(5000, "Works that a client can page through.", minimum=1)
    max_fetched: int = setting(10_000, "Records read from one target for one query.", minimum=1)
    max_rejected: int = setting(
        2000, "Records from one target that may fail the checks for one page.", minimum=1
    )
    requests_per_target: int = setting(
        16, "Requests open at one target at once, over all workers.", minimum=1
    )
    cache_seconds: float = setting(60.0, "Seconds that a complete answer is reused. 0 turns the cache off.")
    cache_bytes: int = setting(64 * 2**20, "Memory for recent snapshots and pages, over all workers.")
    snapshot_seconds: float = setting(
        1800.0, "Seconds that a snapshot can be paged after its last use.", minimum=1
    )
    work_seconds: float = setting(30 * 86400.0, "Seconds that a link to a found work lasts.", minimum=1)
