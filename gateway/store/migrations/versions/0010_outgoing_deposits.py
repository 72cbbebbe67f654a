"""A deposit has an id and a stored description, and a deposited record knows the address in its links."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("deposited_records", sa.Column("base_url", sa.Text(), nullable=True))
    op.add_column("deposit_dispatches", sa.Column("deposit", sa.Text(), nullable=True))
    op.create_index(op.f("ix_deposit_dispatches_deposit"), "deposit_dispatches", ["deposit"])
    op.create_table(
        "outgoing_deposits",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("account", sa.Text(), nullable=True),
        sa.Column("content", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("record", sa.LargeBinary(), nullable=True),
        sa.Column("standard", sa.Text(), nullable=True),
        sa.Column("file", sa.JSON(), nullable=True),
        sa.Column("edition", sa.Text(), nullable=False),
        sa.Column("updated", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outgoing_deposits")),
    )
    for column in ("account", "expires_at"):
        op.create_index(op.f(f"ix_outgoing_deposits_{column}"), "outgoing_deposits", [column])
    # Nothing says which stored dispatches belong together, so each becomes a deposit of its own.
    op.execute(
        "INSERT INTO outgoing_deposits (id, account, content, title, edition, updated, expires_at) "
        "SELECT key, account, '', '', '', updated, expires_at FROM deposit_dispatches"
    )
    op.execute("UPDATE deposit_dispatches SET deposit = key")
