"""Searches' snapshots, the names that lead to them, and the works that release 0.1.0 linked to."""

from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, Table, Text

from gateway.store.schema import account, expiry, metadata

# The key lets only one of two workers take the same step.
snapshot_steps = Table(
    "snapshot_steps",
    metadata,
    Column("snapshot", Text, primary_key=True),
    Column("step", Integer, primary_key=True),
    account(index=True),
    expiry(),
    Column("state", LargeBinary),  # kept for the last step only
    Column("arrivals", LargeBinary, nullable=False),
)

# Which snapshot a session's query, a cached query, or the latest run of a query has.
snapshot_names = Table(
    "snapshot_names",
    metadata,
    Column("name", Text, primary_key=True),
    Column("snapshot", Text, nullable=False, index=True),
    Column("held_until", Double, nullable=False),
    expiry(),
)

# The works that release 0.1.0 linked to. Each moves to `work_copies` when it is next used, or expires.
found_works = Table(
    "found_works",
    metadata,
    Column("work", Text, primary_key=True),
    Column("audience", Text, primary_key=True),
    expiry(),
    Column("content", LargeBinary, nullable=False),
)

target_usage = Table(
    "target_usage",
    metadata,
    Column("day", Text, primary_key=True),
    Column("target", Text, primary_key=True),
    *(
        Column(name, BigInteger, nullable=False)
        for name in ("searches", "answered", "failed", "timed_out", "skipped", "records")
    ),
    Column("seconds", Double, nullable=False),
)
