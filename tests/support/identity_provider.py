"""An OpenID Connect provider that we did not write, PyPI's oidc-provider-mock, and the gateway's registration there."""

from contextlib import asynccontextmanager
from dataclasses import dataclass

import aiohttp

from gateway.services.accounts.providers import Provider, Providers
from tests.support import programs


@dataclass
class IdentityProvider:
    issuer: str
    http: aiohttp.ClientSession

    async def know(self, subject, **claims):
        await self.http.put(f"{self.issuer}/users/{subject}", json=claims)

    async def register(self, gateway_url, name):
        """A client identifier and secret that are good only for that provider's redirect address."""
        wanted = {"redirect_uris": [f"{gateway_url}/sign-in/{name}/callback"]}
        client = await (await self.http.post(f"{self.issuer}/oauth2/clients", json=wanted)).json()
        return {"client_id": client["client_id"], "client_secret": client["client_secret"]}

    async def connect(self, world, name, **described):
        described = {"label": name.title(), **await self.register(world.url, name), **described}
        await world.node.part(Providers).put(Provider(name, issuer=self.issuer, **described))


@asynccontextmanager
async def running_provider():
    port = programs.free_port()
    command = [programs.peer_python(), "-m", "oidc_provider_mock", "--host", "127.0.0.1", "--port", port]
    with programs.running([*command, "--require-registration", "true", "--require-nonce", "true"], port):
        async with aiohttp.ClientSession(raise_for_status=True) as http:
            # Another host name than the gateway's, so that a browser takes it for another site.
            yield IdentityProvider(f"http://localhost:{port}", http)
