"""The key that encrypts this store's secrets. See `gateway.store.encryption`."""

from sqlalchemy import Boolean, Column, Integer, Table, Text

from gateway.store.schema import metadata

# One row. It belongs to its store, and is never copied to another.
store_key = Table(
    "store_key",
    metadata,
    Column("only", Integer, primary_key=True, autoincrement=False),
    Column("data_key", Text, nullable=False),
    # Whether `data_key` is encrypted under the operator's key. It is not on PostgreSQL with no `store.key_file`.
    Column("locked", Boolean, nullable=False),
)
