"""A work's known copies and keys, librarians' merges and splits, and live records that are taken down.

The rows of `found_works` need the mapping rules to be converted, so `gateway.works.released` does that later.
"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "work_copies",
        sa.Column("copy", sa.Text(), nullable=False),
        sa.Column("collection", sa.Text(), nullable=False),
        sa.Column("since", sa.BigInteger(), nullable=False),
        sa.Column("seen_at", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.Column("names", sa.Text(), nullable=False),
        sa.Column("evidence", sa.LargeBinary(), nullable=False),
        sa.Column("xml", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("copy", name=op.f("pk_work_copies")),
    )
    op.create_index(op.f("ix_work_copies_expires_at"), "work_copies", ["expires_at"])
    op.create_table(
        "work_keys",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("copy", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["copy"], ["work_copies.copy"], name=op.f("fk_work_keys_copy"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("key", "copy", name=op.f("pk_work_keys")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_work_keys_copy"), "work_keys", ["copy"])
    op.create_table(
        "work_decisions",
        sa.Column(
            "number",
            sa.BigInteger().with_variant(sa.Integer(), "sqlite"),
            autoincrement=False,
            nullable=False,
        ),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("parts", sa.JSON(), nullable=False),
        sa.Column("account", sa.Text(), nullable=True),
        sa.Column("decided_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_work_decisions")),
    )
    op.create_table(
        "live_take_downs",
        sa.Column("copy", sa.Text(), nullable=False),
        sa.Column("collection", sa.Text(), nullable=False),
        sa.Column("identifier", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("taken_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("copy", name=op.f("pk_live_take_downs")),
    )
