"""Each collection has repairs."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "collection_repairs",
        sa.Column("collection", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("repairs", sa.LargeBinary(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("collection", "version", name="pk_collection_repairs"),
    )
    op.create_table(
        "held_repairs",
        sa.Column("collection", sa.Text(), nullable=False),
        sa.Column("repairs", sa.LargeBinary(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("stale_through", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("collection", name="pk_held_repairs"),
    )
