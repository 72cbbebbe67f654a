"""The registry's entries, names, references and history, and the health of its targets."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Table, Text

from gateway.store.encryption import SecretBytes, secret
from gateway.store.schema import account, expiry, metadata

# One row: this federation's random identifier. It is used to detect query loops, and in the identifiers that we
# create.
registry_identity = Table(
    "registry_identity",
    metadata,
    Column("only", Integer, primary_key=True, autoincrement=False),
    Column("identifier", Text, nullable=False),
)

registry_entries = Table(
    "registry_entries",
    metadata,
    Column("name", Text, primary_key=True),
    account("owner", on_erase="blank", index=True),
    Column("state", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("document", LargeBinary, nullable=False),
    Column("names", LargeBinary, nullable=False),
    secret("credentials", SecretBytes, forgotten=b"{}"),
    Column("trusted", Boolean, nullable=False),
    Column("followed", Text),
    Column("created_at", Double, nullable=False),
    Column("updated_at", Double, nullable=False),
    Column("was_public", Boolean, nullable=False),
)

# A name's row stays after its entity is gone, so that its stored records can never pass to a new owner.
registry_names = Table(
    "registry_names",
    metadata,
    Column("space", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("key", Text, nullable=False, index=True),
    Column("entry", Text, nullable=False, index=True),
    Column("live", Boolean, nullable=False),
)

registry_links = Table(
    "registry_links",
    metadata,
    Column("entry", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("place", Text, nullable=False),
    Column("other", Text, nullable=False, index=True),
    Column("whole", Text, index=True),
    Column("part", Text),
)

registry_history = Table(
    "registry_history",
    metadata,
    Column("entry", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("action", Text, nullable=False),
    account("actor", on_erase="blank"),
    Column("note", Text, nullable=False),
    Column("document", LargeBinary, nullable=False),
    Column("at", Double, nullable=False),
)

followed_registries = Table(
    "followed_registries",
    metadata,
    Column("address", Text, primary_key=True),
    secret("credentials", SecretBytes, forgotten=b"{}"),
    Column("trust_addresses", Boolean, nullable=False),
    Column("read_at", Double, nullable=False),
    Column("problems", Text, nullable=False),
)

target_health = Table(
    "target_health",
    metadata,
    Column("target", Text, primary_key=True),
    Column("failures", Integer, nullable=False),
    Column("suspended_until", Double, nullable=False),
    Column("latency", Double),
    Column("error", Text),
    Column("answered_at", Double),
    Column("asked_at", Double, nullable=False),
    expiry(),
)

target_hours = Table(
    "target_hours",
    metadata,
    Column("target", Text, primary_key=True),
    Column("hour", BigInteger, primary_key=True, autoincrement=False),
    Column("answers", Integer, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("seconds", Double, nullable=False),
    expiry(),
)
