"""A batch names its collections, so that access is checked when it is sent. What is withheld is recorded."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("delivery_batches", sa.Column("collections", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("deliveries", sa.Column("made_by", sa.Text(), nullable=True))
    op.add_column("deliveries", sa.Column("withheld", sa.Integer(), nullable=True))
    op.execute("UPDATE deliveries SET made_by = producer")
    op.create_table(
        "withheld_batches",
        sa.Column("delivery", sa.Text(), nullable=False),
        sa.Column("withheld_at", sa.Double(), nullable=False),
        sa.Column("account", sa.Text(), nullable=True),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("query_id", sa.Text(), nullable=False),
        sa.Column("batches", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("delivery", "withheld_at", name=op.f("pk_withheld_batches")),
    )
    op.create_index(op.f("ix_withheld_batches_expires_at"), "withheld_batches", ["expires_at"])
