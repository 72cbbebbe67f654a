"""Accounts, the OpenID Connect providers that people sign in with, and sign-ins that are under way there."""

from sqlalchemy import JSON, Boolean, Column, Double, Table, Text, false

from gateway.store.encryption import SecretText, secret
from gateway.store.schema import account, expiry, metadata

accounts = Table(
    "accounts",
    metadata,
    account("name", primary_key=True),
    Column("role", Text, nullable=False),
    Column("trusted", Boolean, nullable=False),
    Column("secret_hash", Text, nullable=False, unique=True),
    Column("fixed_session_hash", Text, unique=True),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Column("reads_text", Boolean, nullable=False, server_default=false()),
    # The rest is for an account that an identity provider vouches for. `identity` is a hash of who they are there.
    Column("provider", Text),
    Column("identity", Text, index=True, unique=True),
    # The groups, each as PROVIDER:GROUP, and the role that the provider's claims gave at the last sign-in.
    Column("groups", JSON(none_as_null=True)),
    Column("claimed_role", Text),
    # The operator chose `role`, so the claims do not change it.
    Column("role_granted", Boolean, nullable=False, server_default=false()),
)

identity_providers = Table(
    "identity_providers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("label", Text, nullable=False),
    Column("issuer", Text, nullable=False),
    Column("client_id", Text, nullable=False),
    secret("client_secret", SecretText, forgotten=""),
    Column("scopes", Text, nullable=False),
    Column("name_claim", Text, nullable=False),
    Column("groups_claim", Text, nullable=False),
    Column("roles", JSON, nullable=False),
    Column("default_role", Text),
)

# Sign-ins that have gone to a provider, and where each leads afterwards.
provider_logins = Table(
    "provider_logins",
    metadata,
    Column("state_hash", Text, primary_key=True),
    Column("browser_hash", Text, nullable=False),
    Column("provider", Text, nullable=False),
    Column("redirect_address", Text, nullable=False),
    Column("page", Text, nullable=False),
    Column("language", Text, nullable=False),
    expiry(),
)
