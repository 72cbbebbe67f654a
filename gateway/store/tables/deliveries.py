"""Batches waiting for SQI listeners (see `gateway.delivery`), and targets' callbacks to the gateway."""

from sqlalchemy import JSON, Boolean, Column, Double, ForeignKey, Integer, LargeBinary, Table, Text

from gateway.store.schema import Serial, account, expiry, metadata
from gateway.store.tables.sessions import sessions

deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Text, primary_key=True),
    Column("session", Text, ForeignKey(sessions.c.key, ondelete="CASCADE"), index=True),
    account(index=True),
    Column("listener", Text, nullable=False),
    Column("trusted", Boolean, nullable=False),
    Column("query_id", Text, nullable=False),
    # Who makes the batches, and from what. `producer` is NULL once the last batch is stored.
    Column("producer", Text),
    Column("job", JSON, nullable=False),
    # Deliveries in one lane go out one after another.
    Column("lane", Text, index=True),
    Column("stored", Integer, nullable=False),
    Column("delivered", Integer, nullable=False),
    Column("failures", Integer, nullable=False),
    # The worker that holds it until `due_at`. From then on any worker may take it.
    Column("holder", Text),
    Column("due_at", Double, nullable=False, index=True),
    Column("created_at", Double, nullable=False),
    expiry(),
    # The producer that it began with, and the number of the batch that was last withheld: see `Delivery`.
    Column("made_by", Text),
    Column("withheld", Integer),
)

delivery_batches = Table(
    "delivery_batches",
    metadata,
    Column("delivery", Text, ForeignKey(deliveries.c.id, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("results", LargeBinary, nullable=False),
    # What the batch holds, so that a search that is taken over sends none of it again.
    Column("contents", JSON, nullable=False),
    # The collections that it reveals something of. NULL in a batch that release 0.1.0 stored.
    Column("collections", JSON(none_as_null=True)),
)

# What was not sent because access had changed. A row outlives its delivery.
withheld_batches = Table(
    "withheld_batches",
    metadata,
    Column("delivery", Text, primary_key=True),
    Column("withheld_at", Double, primary_key=True),
    account(),
    # Only the listener's host, since the rest of its address may hold a secret.
    Column("host", Text, nullable=False),
    Column("query_id", Text, nullable=False),
    Column("batches", Integer, nullable=False),
    Column("reason", Text, nullable=False),
    expiry(),
)

# Our own asynchronous queries at targets, and the calls for them that reached another worker.
awaited_queries = Table("awaited_queries", metadata, Column("id", Text, primary_key=True), expiry())

target_callbacks = Table(
    "target_callbacks",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("query", Text, ForeignKey(awaited_queries.c.id, ondelete="CASCADE"), nullable=False, index=True),
    Column("results", Text, nullable=False),
)
