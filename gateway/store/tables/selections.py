"""What teachers have ticked in an LTI launch, and not yet added to their course."""

from sqlalchemy import Column, Integer, Table, Text

from gateway.store.schema import expiry, metadata

selections = Table(
    "selections",
    metadata,
    Column("visit", Text, primary_key=True),  # the hash of the launch's token
    Column("work", Text, primary_key=True),
    Column("title", Text, nullable=False),
    Column("position", Integer, nullable=False),
    expiry(),
)
