"""Each harvested target's schedule and checkpoint, and the history of its harvests."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, LargeBinary, Table, Text

from gateway.store.schema import Serial, expiry, metadata

# Every target whose records are held, so that they can be removed when it leaves the registry.
harvest_sources = Table(
    "harvest_sources",
    metadata,
    Column("target", Text, primary_key=True),
    Column("collection", Text, primary_key=True),
    # What was asked for. When that changes, the next pass is a full one.
    Column("scope", Text, nullable=False, default=""),
    Column("prefix", Text, nullable=False, default=""),
    Column("since", BigInteger),
    Column("checkpoint", LargeBinary),
    Column("full_pass_at", Double),
    # How far the size that the repository states exceeded the records held, after the last full pass.
    Column("surplus", BigInteger),
    Column("due_at", Double, nullable=False, default=0.0),
    Column("failures", Integer, nullable=False, default=0),
)

harvest_runs = Table(
    "harvest_runs",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("target", Text, nullable=False),
    Column("started", Double, nullable=False),
    Column("finished", Double),
    Column("outcome", Text, nullable=False),
    Column("full", Boolean, nullable=False),
    Column("prefix", Text, nullable=False),
    Column("added", BigInteger, nullable=False),
    Column("updated", BigInteger, nullable=False),
    Column("unchanged", BigInteger, nullable=False),
    Column("deleted", BigInteger, nullable=False),
    Column("set_aside", BigInteger, nullable=False),
    Column("error", Text, nullable=False),
    Column("notes", Text, nullable=False),
    expiry(),
    Index(None, "target", "id"),
)
