"""Identity providers, the sign-ins that have gone to them, and what they say about an account."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names]


def upgrade() -> None:
    op.add_column("accounts", sa.Column("provider", sa.Text()))
    op.add_column("accounts", sa.Column("identity", sa.Text()))
    op.add_column("accounts", sa.Column("groups", sa.JSON(none_as_null=True)))
    op.add_column("accounts", sa.Column("claimed_role", sa.Text()))
    op.add_column(
        "accounts", sa.Column("role_granted", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.create_index(op.f("ix_accounts_identity"), "accounts", ["identity"], unique=True)
    op.create_table(
        "identity_providers",
        *_texts(
            "name", "label", "issuer", "client_id", "client_secret", "scopes", "name_claim", "groups_claim"
        ),
        sa.Column("roles", sa.JSON(), nullable=False),
        sa.Column("default_role", sa.Text()),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_identity_providers")),
    )
    op.create_table(
        "provider_logins",
        *_texts("state_hash", "browser_hash", "provider", "redirect_address", "page", "language"),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("state_hash", name=op.f("pk_provider_logins")),
    )
    op.create_index(op.f("ix_provider_logins_expires_at"), "provider_logins", ["expires_at"])
