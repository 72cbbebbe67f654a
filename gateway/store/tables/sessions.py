"""SQI and SPI sessions. See `gateway.sessions.store`."""

from sqlalchemy import JSON, Boolean, Column, Table, Text

from gateway.store.schema import account, expiry, metadata

sessions = Table(
    "sessions",
    metadata,
    # Only a hash of the identifier is stored, since the identifier works as a password.
    Column("key", Text, primary_key=True),
    account(index=True),
    Column("shared", Boolean, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("cursors", JSON, nullable=False),
    expiry(nullable=True),
)
