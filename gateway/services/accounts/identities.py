"""Turns a provider's claims about a person into an account, and keeps its role and groups up to date.

A person is known by issuer and subject alone. A name or an email address never leads to an existing account, because
many providers let people choose those.
"""

import itertools
import json
import re
import time
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, func, insert, select, update

from gateway.accounts import TOPIC, Role, hashed, new_secret
from gateway.services.accounts.providers import Provider
from gateway.store.signals import bump
from gateway.store.tables.accounts import accounts

# With a number, "@" and the provider's name, this stays within the 64 characters of an account's name.
_LONGEST_STEM = 32


def admit(connection: Connection, provider: Provider, claims: Mapping[str, Any]) -> str | None:
    """The name of the person's account, which a first sign-in makes. None if they may not sign in."""
    groups = groups_in(claims, provider.groups_claim)
    claimed = provider.role_of(groups)
    identity = hashed(json.dumps([provider.name, provider.issuer, claims["sub"]]))
    # This also locks out other writers of accounts, so that two first sign-ins make one account.
    bump(connection, TOPIC)
    account = connection.execute(select(accounts).filter_by(identity=identity)).first()
    values: dict[str, object] = {
        "groups": [f"{provider.name}:{group}" for group in groups],
        "claimed_role": claimed or Role.CLIENT,
    }
    if account is None:
        if claimed is None:
            return None
        name = _free_name(connection, provider, claims)
        values |= {"name": name, "role": claimed, "provider": provider.name, "identity": identity}
        # Nobody learns this secret. The operator can issue another, for use outside a browser.
        values |= {"secret_hash": hashed(new_secret()), "trusted": False, "created_at": time.time()}
        connection.execute(insert(accounts).values(values))
        return name
    admitted = claimed is not None or account.role_granted
    if not account.role_granted:
        values["role"] = values["claimed_role"]
    if not admitted:
        # A new secret ends the person's other sign-ins too.
        values |= {"groups": None, "secret_hash": hashed(new_secret())}
    connection.execute(update(accounts).filter_by(identity=identity).values(values))
    return str(account.name) if admitted and account.revoked_at is None else None


def groups_in(claims: Mapping[str, Any], claim: str) -> list[str]:
    """The groups in a claim, which holds a list or a single one."""
    value = _claim(claims, claim)
    listed = value if isinstance(value, list) else [value]
    return sorted(
        {str(each) for each in listed if type(each) in (str, int) and str(each).isprintable()} - {""}
    )


def _claim(claims: Mapping[str, Any], name: str) -> object:
    """The claim with this name, or else at this path, such as Keycloak's `realm_access.roles`."""
    if name in claims:
        return claims[name]
    value: object = claims
    for step in name.split("."):
        value = value.get(step) if isinstance(value, Mapping) else None
    return value


def _free_name(connection: Connection, provider: Provider, claims: Mapping[str, Any]) -> str:
    """Such as `ann@uni`, or `ann-2@uni`. The ending keeps a person from choosing a name that means another."""
    given = (_claim(claims, each) for each in (provider.name_claim, "email"))
    stems = (re.sub(r"[^\w.+-]+", "-", each.partition("@")[0]) for each in given if isinstance(each, str))
    stem = next(filter(None, (each.strip(".+-") for each in stems)), "user").lower()[:_LONGEST_STEM]
    alike = select(accounts.c.name).where(func.lower(accounts.c.name).startswith(stem, autoescape=True))
    taken = {name.lower() for name in connection.scalars(alike)}
    names = (f"{stem}{f'-{number}' if number > 1 else ''}@{provider.name}" for number in itertools.count(1))
    return next(name for name in names if name not in taken)
