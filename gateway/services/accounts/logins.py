"""The two steps of signing in through an identity provider. Either may be served by any node.

A login belongs to the browser that began it: its state is accepted only together with that browser's cookie, which
signing in replaces. The state is not used up, since a double click at the provider sends two answers, and the browser
shows only the outcome of the second.
"""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass

from cachetools import TTLCache
from sqlalchemy import insert, select

from gateway.accounts import hashed
from gateway.node import Node
from gateway.services.accounts.identities import admit
from gateway.services.accounts.openid import Attempt, Configuration, OpenIdClient, discover
from gateway.services.accounts.providers import Provider
from gateway.store.tables.accounts import provider_logins

# Long enough to find a password and a second factor.
_LOGIN_SECONDS = 1800
_CONFIGURATION_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Destination:
    """Where a person goes once signed in. Either part may be empty."""

    page: str = ""
    language: str = ""


@dataclass(frozen=True, slots=True)
class Login:
    """A sign-in that has begun. `attempt` is None unless this browser began it, and lately."""

    destination: Destination
    attempt: Attempt | None


def _attempt(redirect_address: str, state: str, browser: str) -> Attempt:
    # Both derive from the cookie, so neither the store nor an address holds what would redeem a code.
    nonce, verifier = (hashed(f"{purpose} {state} {browser}") for purpose in ("nonce", "verifier"))
    return Attempt(redirect_address, state, nonce, verifier)


class ProviderLogins:
    """Begins and completes logins. `browser` is the token in the browser's cookie."""

    def __init__(self, node: Node) -> None:
        self._database = node.database
        self._http = node.http
        self._configurations: TTLCache[str, Configuration] = TTLCache(1000, _CONFIGURATION_SECONDS)

    async def begin(
        self, provider: Provider, browser: str, base_url: str, destination: Destination, language: str
    ) -> str:
        """The provider's address to send the browser to. Raises `ProviderError`."""
        client = await self._client(provider)
        attempt = _attempt(provider.redirect_address(base_url), secrets.token_urlsafe(32), browser)
        statement = insert(provider_logins).values(
            state_hash=hashed(attempt.state),
            browser_hash=hashed(browser),
            provider=provider.name,
            redirect_address=attempt.redirect_address,
            page=destination.page,
            language=destination.language,
            expires_at=time.time() + _LOGIN_SECONDS,
        )
        await self._database.write(lambda connection: connection.execute(statement), durable=False)
        return client.authorization_address(attempt, language)

    async def find(self, provider: Provider, browser: str, state: str) -> Login:
        """The login that `state` names. If there is none, this browser's latest gives the destination."""
        logins = select(provider_logins).filter_by(provider=provider.name)
        named = logins.filter_by(state_hash=hashed(state))
        latest = logins.filter_by(browser_hash=hashed(browser)).order_by(provider_logins.c.expires_at.desc())
        row = await self._database.read(lambda db: db.execute(named).first() or db.execute(latest).first())
        if row is None:
            return Login(Destination(), None)
        own = (row.state_hash, row.browser_hash) == (
            hashed(state),
            hashed(browser),
        ) and row.expires_at > time.time()
        return Login(
            Destination(row.page, row.language),
            _attempt(row.redirect_address, state, browser) if own else None,
        )

    async def complete(self, provider: Provider, attempt: Attempt, answer: Mapping[str, str]) -> str | None:
        """The name of the person's account, or None if they may not sign in. Raises `ProviderError`."""
        claims = await (await self._client(provider)).claims_for(attempt, answer)
        return await self._database.write(lambda connection: admit(connection, provider, claims))

    async def _client(self, provider: Provider) -> OpenIdClient:
        known = self._configurations.get(provider.issuer)
        if known is None:
            known = self._configurations[provider.issuer] = await discover(self._http, provider.issuer)
        return OpenIdClient(self._http, provider, known)
