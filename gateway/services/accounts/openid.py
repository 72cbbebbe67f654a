"""OpenID Connect's authorisation code flow with PKCE, for one provider.

Authlib writes the requests and verifies the ID token. The calls themselves go through the gateway's HTTP client, so
that its address policy, proxy, deadline and size limit apply.
"""

import ipaddress
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.base_client.async_openid import AsyncOpenIDMixin
from authlib.oauth2.auth import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc.errors import JoseError
from joserfc.jwk import KeySetSerialization
from yarl import URL

from gateway.network import HttpClient, NetworkError
from gateway.network.policy import http_url
from gateway.printable import printable
from gateway.services.accounts.providers import Provider

T = TypeVar("T")

WELL_KNOWN = "/.well-known/openid-configuration"
_MAX_BYTES = 1 << 20
_SECONDS = 10


class ProviderError(Exception):
    """A provider cannot be reached, or its answer cannot be accepted. The message is for the operator."""


class Configuration(msgspec.Struct, frozen=True):
    """What a provider publishes about itself. The defaults are those of OpenID Connect Discovery 1.0."""

    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    id_token_signing_alg_values_supported: tuple[str, ...] = ("RS256",)
    token_endpoint_auth_methods_supported: tuple[str, ...] = ("client_secret_basic",)


class _Tokens(msgspec.Struct):
    id_token: str
    access_token: str


class _KeySet(msgspec.Struct):
    keys: list[dict[str, Any]]


@dataclass(frozen=True, slots=True)
class Attempt:
    """The values that tie a provider's answer to one sign-in."""

    redirect_address: str
    state: str
    nonce: str
    verifier: str


async def discover(http: HttpClient, issuer: str) -> Configuration:
    """Read and check the configuration of the provider that calls itself `issuer`, with or without a final slash."""
    _require_tls(issuer)
    found = await _Endpoints(http, issuer).read(
        "GET", issuer.rstrip("/") + WELL_KNOWN, Configuration, "configuration"
    )
    if found.issuer.rstrip("/") != issuer.rstrip("/"):
        raise ProviderError(f"the provider at {issuer} says that its issuer is {printable(found.issuer)}")
    endpoints = (found.authorization_endpoint, found.token_endpoint, found.jwks_uri, found.userinfo_endpoint)
    for address in endpoints:
        if address is not None:
            _require_tls(address)
    return found


class OpenIdClient(AsyncOpenIDMixin):
    """The gateway as one provider's client. Its methods raise `ProviderError`."""

    def __init__(self, http: HttpClient, provider: Provider, configuration: Configuration) -> None:
        self.client_id = provider.client_id
        self._endpoints = _Endpoints(http, provider.issuer)
        self._provider = provider
        self._configuration = configuration

    def authorization_address(self, attempt: Attempt, language: str) -> str:
        return prepare_grant_uri(
            self._configuration.authorization_endpoint,
            self._provider.client_id,
            "code",
            attempt.redirect_address,
            self._provider.scopes,
            attempt.state,
            nonce=attempt.nonce,
            code_challenge=create_s256_code_challenge(attempt.verifier),
            code_challenge_method="S256",
            ui_locales=language,
        )

    async def claims_for(self, attempt: Attempt, answer: Mapping[str, str]) -> dict[str, Any]:
        """Redeem the code in the provider's `answer`, and return the verified claims about the person."""
        if "error" in answer or not answer.get("code"):
            said = f"{answer.get('error', 'no code')} {answer.get('error_description', '')}"
            raise ProviderError(f"the provider answered {printable(said[:300])}")
        if answer.get("iss", self._provider.issuer) != self._provider.issuer:
            raise ProviderError("the answer names another issuer")
        tokens = await self._redeem(attempt, answer["code"])
        try:
            claims = dict(await self.parse_id_token(msgspec.structs.asdict(tokens), attempt.nonce) or {})
        except (AuthlibBaseError, JoseError, ValueError, LookupError, TypeError) as error:
            raise ProviderError(f"the ID token is refused: {printable(error)}") from None
        if not (isinstance(claims["sub"], str) and claims["sub"]):
            raise ProviderError("the ID token is refused: its sub is not a text")
        return await self._user_info(tokens, claims["sub"]) | claims

    async def load_server_metadata(self) -> dict[str, Any]:
        """For Authlib, which checks a token's issuer and algorithm against this."""
        return msgspec.structs.asdict(self._configuration) | {"issuer": self._provider.issuer}

    async def fetch_jwk_set(self, force: bool = False) -> KeySetSerialization:
        """For Authlib. Keys are fetched for each sign-in, so a new or withdrawn one counts at once."""
        return {
            "keys": (await self._endpoints.read("GET", self._configuration.jwks_uri, _KeySet, "key set")).keys
        }

    async def _redeem(self, attempt: Attempt, code: str) -> _Tokens:
        if not self._provider.client_secret:
            method = "none"
        elif "client_secret_basic" in self._configuration.token_endpoint_auth_methods_supported:
            method = "client_secret_basic"
        else:
            method = "client_secret_post"
        address, headers, body = ClientAuth(self.client_id, self._provider.client_secret, method).prepare(
            "POST",
            self._configuration.token_endpoint,
            {"Content-Type": "application/x-www-form-urlencoded"},
            prepare_token_request(
                "authorization_code",
                redirect_uri=attempt.redirect_address,
                code=code,
                code_verifier=attempt.verifier,
            ),
        )
        return await self._endpoints.read("POST", address, _Tokens, "tokens", headers, body.encode())

    async def _user_info(self, tokens: _Tokens, subject: str) -> dict[str, Any]:
        """Many providers give names and groups only here, and not in the ID token."""
        if self._configuration.userinfo_endpoint is None:
            return {}
        bearer = {"Authorization": f"Bearer {tokens.access_token}"}
        claims: dict[str, Any] = await self._endpoints.read(
            "GET", self._configuration.userinfo_endpoint, dict, "user info", bearer
        )
        if claims.get("sub") != subject:
            raise ProviderError("the user info has another sub than the ID token")
        return claims


@dataclass(frozen=True, slots=True)
class _Endpoints:
    """Calls the addresses of the provider with this issuer."""

    http: HttpClient
    issuer: str

    async def read(
        self,
        method: str,
        address: str,
        kind: type[T],
        name: str,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
    ) -> T:
        """The JSON answer as `kind`. An error calls it `name`."""
        try:
            reply = await self.http.request(
                method,
                address,
                headers={"Accept": "application/json", **(headers or {})},
                data=body,
                # The operator typed the issuer. Another host was named by the provider, so the address policy applies.
                trusted=URL(address).host == URL(self.issuer).host,
                timeout=_SECONDS,
                max_bytes=_MAX_BYTES,
            )
            if reply.status != 200:
                said = printable(reply.body[:200].decode(errors="replace"))
                raise ProviderError(
                    f"the provider answered HTTP {reply.status} in place of its {name}: {said}"
                )
            return msgspec.json.decode(reply.body, type=kind)
        except (NetworkError, msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise ProviderError(f"the provider's {name} cannot be read: {error}") from None


def _require_tls(address: str) -> None:
    """Secrets and tokens travel to these addresses, so only one on this machine may be plain HTTP."""
    try:
        url = http_url(address)
    except NetworkError as error:
        raise ProviderError(f"{printable(address)}: {error}") from None
    try:
        loopback = url.host == "localhost" or ipaddress.ip_address(url.host or "").is_loopback
    except ValueError:
        loopback = False
    if url.scheme != "https" and not loopback:
        raise ProviderError(f"{printable(address)} must start with https://")
