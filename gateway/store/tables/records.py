"""Harvested, imported and deposited records, their earlier versions, and those set aside as unreadable."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, LargeBinary, Table, Text

from gateway.store.schema import Serial, metadata

# The latest state of every record. It is also the change log: each change gives the row the next `sequence`.
records = Table(
    "records",
    metadata,
    Column("sequence", Serial, primary_key=True, autoincrement=False),
    Column("key", Text, nullable=False, unique=True),
    Column("collection", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("mark", BigInteger, nullable=False),
    Column("identifier", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("first_sequence", BigInteger, nullable=False),
    Column("changed", Double, nullable=False),
    Column("received", Double, nullable=False),
    Column("deleted", Boolean, nullable=False),
    Column("take_down_reason", Text),
    Column("live", Boolean, nullable=False),
    Column("standard", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("datestamp", Text, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("xml", LargeBinary, nullable=False),
    Index(None, "collection", "sequence", "live"),
    Index(None, "changed", "sequence"),
)

earlier_versions = Table(
    "earlier_versions",
    metadata,
    Column("key", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("received", Double, nullable=False),
    Column("standard", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("datestamp", Text, nullable=False),
    Column("xml", LargeBinary, nullable=False),
)

# One row. An index that was built under another `edition` is built again.
change_log_edition = Table(
    "change_log_edition",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("edition", Text, nullable=False),
)

set_aside = Table(
    "set_aside",
    metadata,
    Column("collection", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("source", Text, nullable=False),
    Column("identifier", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("excerpt", Text, nullable=False),
    Column("mark", BigInteger, nullable=False),
    Column("noted_at", Double, nullable=False),
)
