from sqlalchemy import Boolean, Column, Double, Table, Text, false

from gateway.store.schema import account, metadata

accounts = Table(
    "accounts",
    metadata,
    account("name", primary_key=True),
    Column("role", Text, nullable=False),
    Column("trusted", Boolean, nullable=False),
    Column("secret_hash", Text, nullable=False, unique=True),
    Column("fixed_session_hash", Text, unique=True),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Column("reads_text", Boolean, nullable=False, server_default=false()),
)
