"""A teacher's ticks in an LTI launch are stored."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "selections",
        sa.Column("visit", sa.Text(), nullable=False),
        sa.Column("work", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("visit", "work", name=op.f("pk_selections")),
    )
    op.create_index(op.f("ix_selections_expires_at"), "selections", ["expires_at"])
