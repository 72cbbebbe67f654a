"""The store's data key. `gateway.store.keys` fills it in, and encrypts the secrets that are already there."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "store_key",
        sa.Column("only", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("data_key", sa.Text(), nullable=False),
        sa.Column("locked", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("only", name=op.f("pk_store_key")),
    )
