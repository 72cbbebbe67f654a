"""One counter for each topic of `gateway.store.signals`."""

from sqlalchemy import BigInteger, Column, Table, Text

from gateway.store.schema import metadata

revisions = Table(
    "revisions",
    metadata,
    Column("topic", Text, primary_key=True),
    Column("revision", BigInteger, nullable=False),
)
