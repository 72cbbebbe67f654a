"""An alert keeps the whole state of its search."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("parameters", sa.JSON(none_as_null=True), nullable=True))
