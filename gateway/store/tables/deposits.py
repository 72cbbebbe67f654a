"""Records and files deposited here, and the state of deposits sent to other repositories."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from gateway.store.schema import account, expiry, metadata

# What was published outlives its depositor's account, and is the operator's from then on.
deposited_records = Table(
    "deposited_records",
    metadata,
    # The key of its published form in the record store.
    Column("key", Text, primary_key=True),
    Column("identifier", Text, nullable=False),
    account(on_erase="blank", index=True),
    Column("xml", LargeBinary, nullable=False),
    Column("standard", Text, nullable=False),
    # The gateway generated the record from the file, so any metadata from the depositor replaces it.
    Column("proposed", Boolean, nullable=False),
    Column("in_progress", Boolean, nullable=False),
    Column("rights", Text, nullable=False),
    Column("embargo_ends", Double),
    Column("lock_holder", Text),
    Column("locked_until", Double),
    Column("updated", Double, nullable=False),
    # The gateway's address in its published form's links to files. NULL if that is not known.
    Column("base_url", Text),
)

deposited_files = Table(
    "deposited_files",
    metadata,
    # A random key. The file's URL is built from it, and stays the same when the content is replaced.
    Column("key", Text, primary_key=True),
    Column("identifier", Text, nullable=False, unique=True),
    account(on_erase="blank", index=True),
    Column("name", Text, nullable=False),
    Column("media_type", Text, nullable=False),
    Column("packaging", Text, nullable=False),
    # These four are NULL until a file given by reference has been fetched.
    Column("blob", Text, index=True),
    Column("size", BigInteger),
    Column("md5", Text),
    Column("sha256", Text),
    Column("updated", Double, nullable=False),
)

deposit_links = Table(
    "deposit_links",
    metadata,
    Column("record", Text, ForeignKey(deposited_records.c.key, ondelete="CASCADE"), primary_key=True),
    Column("file", Text, ForeignKey(deposited_files.c.key, ondelete="CASCADE"), primary_key=True, index=True),
)

retrievals = Table(
    "deposit_retrievals",
    metadata,
    Column("file", Text, ForeignKey(deposited_files.c.key, ondelete="CASCADE"), primary_key=True),
    Column("reference", Text, nullable=False),
    Column("source_location", Text, nullable=False),
    Column("base_url", Text, nullable=False),
    # What the source is to be told. NULL while the file is still to be fetched.
    Column("status", Text),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Double, nullable=False, index=True),
)

# What an author has sent to one or more repositories, as it was last described.
outgoing_deposits = Table(
    "outgoing_deposits",
    metadata,
    Column("id", Text, primary_key=True),
    account(index=True),
    # A digest of the file, or else of the links, by which a repeated request is recognised.
    Column("content", Text, nullable=False),
    Column("title", Text, nullable=False),
    # XML in `standard`, or with no standard the record's values as JSON. NULL if it is not known.
    Column("record", LargeBinary),
    Column("standard", Text),
    Column("file", JSON),
    # A digest of the record and the file together. A dispatch that names another has an earlier version.
    Column("edition", Text, nullable=False),
    Column("updated", Double, nullable=False),
    expiry(),
)

# One deposit's state at one repository.
dispatches = Table(
    "deposit_dispatches",
    metadata,
    Column("key", Text, primary_key=True),
    account(index=True),
    Column("receipt", JSON, nullable=False),
    # The steps that the repository has confirmed, and the names and addresses that they gave.
    Column("progress", JSON, nullable=False),
    Column("updated", Double, nullable=False),
    expiry(),
    Column("deposit", Text, index=True),
)

# Files offered to SPI targets by reference, with the retrieval status that each target reported.
offers = Table(
    "deposit_offers",
    metadata,
    # The hash of the secret in the two addresses that the target is given.
    Column("key", Text, primary_key=True),
    Column("identifier", Text, nullable=False),
    Column("blob", Text, nullable=False, index=True),
    Column("name", Text, nullable=False),
    Column("media_type", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("status", Text),
    expiry(),
)
