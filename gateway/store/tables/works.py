"""The known copies of works, the keys that lead to them, and what librarians have decided about them."""

from sqlalchemy import JSON, BigInteger, Column, Double, ForeignKey, LargeBinary, Table, Text

from gateway.store.schema import Serial, account, expiry, metadata

work_copies = Table(
    "work_copies",
    metadata,
    Column("copy", Text, primary_key=True),
    Column("collection", Text, nullable=False),
    Column("since", BigInteger, nullable=False),  # microseconds; the oldest copy gives the work its id
    Column("seen_at", Double, nullable=False),
    expiry(),
    Column("names", Text, nullable=False),  # between spaces
    Column("evidence", LargeBinary, nullable=False),  # what grouping compares
    Column("xml", LargeBinary),  # none for a record that the record store holds
)

work_keys = Table(
    "work_keys",
    metadata,
    Column("key", Text, primary_key=True),
    Column("copy", Text, ForeignKey(work_copies.c.copy, ondelete="CASCADE"), primary_key=True, index=True),
    sqlite_with_rowid=False,
)

work_decisions = Table(
    "work_decisions",
    metadata,
    Column("number", Serial, primary_key=True, autoincrement=False),
    Column("title", Text, nullable=False),
    Column("parts", JSON, nullable=False),
    account(on_erase="blank"),
    Column("decided_at", Double, nullable=False),
)

# Live targets' records. A record that the gateway holds is taken down in `records`.
live_take_downs = Table(
    "live_take_downs",
    metadata,
    Column("copy", Text, primary_key=True),
    Column("collection", Text, nullable=False),
    Column("identifier", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("taken_at", Double, nullable=False),
)
