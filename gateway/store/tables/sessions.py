from sqlalchemy import JSON, Boolean, Column, Table, Text

from gateway.store.schema import account, expiry, metadata

sessions = Table(
    "sessions",
    metadata,
    # The hash of the identifier, which is as good as a password while the session lasts.
    Column("key", Text, primary_key=True),
    account(index=True),
    Column("shared", Boolean, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("cursors", JSON, nullable=False),
    expiry(nullable=True),
)
