"""Each collection's repairs, with their history, and those that its held records are read by."""

from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, Table, Text

from gateway.store.schema import account, metadata

# One row for each change. The one with a collection's highest version is in force.
collection_repairs = Table(
    "collection_repairs",
    metadata,
    Column("collection", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("repairs", LargeBinary, nullable=False),
    account("actor", on_erase="blank"),
    Column("note", Text, nullable=False),
    Column("at", Double, nullable=False),
)

# What applied to a collection at one `revision` of the registry, the defaults of its content properties included.
held_repairs = Table(
    "held_repairs",
    metadata,
    Column("collection", Text, primary_key=True),
    Column("repairs", LargeBinary, nullable=False),
    Column("revision", BigInteger, nullable=False),
    # The collection's records up to this place in the change log have yet to be indexed with these repairs.
    Column("stale_through", BigInteger, nullable=False),
)
