"""Browser visits, learning platforms, ratings, and what readers did with each repository's works."""

from sqlalchemy import BigInteger, Boolean, Column, Integer, Table, Text

from gateway.store.encryption import SecretText, secret
from gateway.store.schema import account, expiry, metadata

# A visit is a sign-in, which has an account, or an LTI launch, which has a platform and the launch's claims.
visits = Table(
    "visits",
    metadata,
    Column("token_hash", Text, primary_key=True),
    account(),
    Column("secret_hash", Text),
    Column("platform", Text),
    Column("launch", Text),
    expiry(),
)

lti_platforms = Table(
    "lti_platforms",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("issuer", Text, nullable=False, index=True),
    Column("client_id", Text, nullable=False),
    Column("authorization_url", Text, nullable=False),
    Column("keys_url", Text, nullable=False),
    Column("deployment", Text),
    account(on_erase="blank"),
    Column("trusted", Boolean, nullable=False),
)

lti_invitations = Table(
    "lti_invitations",
    metadata,
    Column("token_hash", Text, primary_key=True),
    account(),
    expiry(),
)

lti_logins = Table(
    "lti_logins",
    metadata,
    Column("state_hash", Text, primary_key=True),
    Column("nonce", Text, nullable=False),
    Column("platform", Text, nullable=False),
    expiry(),
)

lti_signing_key = Table(
    "lti_signing_key",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    secret("pem", SecretText, forgotten=None),
)

ratings = Table(
    "ratings",
    metadata,
    Column("work", Text, primary_key=True),
    Column("rater", Text, primary_key=True),
    Column("stars", Integer, nullable=False),
    account(),
)

work_uses = Table(
    "work_uses",
    metadata,
    Column("day", Text, primary_key=True),
    Column("target", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("times", BigInteger, nullable=False),
    expiry(),
)
