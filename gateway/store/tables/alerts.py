"""Saved searches, the works that each has seen, and the matches in its feed."""

from sqlalchemy import JSON, Column, Double, ForeignKey, Table, Text

from gateway.store.schema import account, expiry, metadata

alerts = Table(
    "alerts",
    metadata,
    Column("id", Text, primary_key=True),
    account(nullable=False, index=True),
    Column("title", Text, nullable=False),
    Column("query", Text, nullable=False),
    Column("language", Text, nullable=False),
    Column("listener", Text),
    Column("feed_token", Text, nullable=False, unique=True),
    Column("created_at", Double, nullable=False),
    Column("checked_at", Double, nullable=False),
    # Targets that have not answered since the alert was saved: what they first return is not news.
    Column("unheard", JSON, nullable=False),
    Column("problem", Text),
    # The whole search as the parameters of its page, for an alert that has more than a query.
    Column("parameters", JSON(none_as_null=True)),
)

# Every name of every work that an alert has matched.
alert_seen = Table(
    "alert_seen",
    metadata,
    Column("alert", Text, ForeignKey(alerts.c.id, ondelete="CASCADE"), primary_key=True),
    Column("work", Text, primary_key=True),
)

alert_matches = Table(
    "alert_matches",
    metadata,
    Column("alert", Text, ForeignKey(alerts.c.id, ondelete="CASCADE"), primary_key=True),
    Column("work", Text, primary_key=True),
    Column("found_at", Double, nullable=False),
    Column("collection", Text, nullable=False),
    # Set for a harvested or deposited record, whose removal also takes it out of the feed.
    Column("record", Text),
    Column("entry", JSON, nullable=False),
    expiry(),
)
