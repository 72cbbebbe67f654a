"""The SKOS schemes that the operator has loaded. They are in the store so that every node and backup has them."""

from sqlalchemy import Column, Double, Integer, LargeBinary, Table, Text

from gateway.store.schema import metadata

vocabularies = Table(
    "vocabularies",
    metadata,
    Column("name", Text, primary_key=True),
    Column("title", Text, nullable=False),
    Column("languages", Text, nullable=False),
    Column("size", Integer, nullable=False),
    Column("added_at", Double, nullable=False),
    # A packed list of `gateway.model.thesaurus.Topic`.
    Column("topics", LargeBinary, nullable=False),
)
