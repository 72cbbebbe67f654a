"""The gateway's signing key, which all nodes share, and the platforms' public keys."""

import asyncio
from typing import Any

import jwt
import msgspec
from cachetools import TTLCache
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm
from sqlalchemy import Connection, select

from gateway.accounts import hashed
from gateway.network import NetworkError
from gateway.node import Node
from gateway.services.lti.messages import MAX_DOCUMENT_BYTES, LtiError, read_document
from gateway.services.lti.platforms import Platform
from gateway.store.schema import upsert
from gateway.store.tables.web import lti_signing_key

_KEY_SET_SECONDS = 600


class SigningKey:
    """The RSA key that signs deep linking replies. It is generated on first use and kept in the database."""

    def __init__(self, node: Node) -> None:
        self._database = node.database
        self._key: rsa.RSAPrivateKey | None = None

    async def public(self) -> dict[str, str]:
        """The public key, as a JSON Web Key."""
        numbers = RSAAlgorithm.to_jwk((await self._private()).public_key(), as_dict=True)
        modulus, exponent = numbers["n"], numbers["e"]
        return {
            "kty": "RSA",
            "use": "sig",
            "alg": "RS256",
            "kid": hashed(modulus)[:16],
            "n": modulus,
            "e": exponent,
        }

    async def sign(self, claims: dict[str, Any]) -> str:
        return jwt.encode(claims, await self._private(), "RS256", {"kid": (await self.public())["kid"]})

    async def _private(self) -> rsa.RSAPrivateKey:
        if self._key is None:
            pem = await self._database.read(_stored)
            if pem is None:
                made = await asyncio.to_thread(_new_pem)
                pem = await self._database.write(lambda connection: _store_first(connection, made))
            key = await asyncio.to_thread(serialization.load_pem_private_key, str(pem).encode(), None)
            assert isinstance(key, rsa.RSAPrivateKey)
            self._key = key
        return self._key


def _stored(connection: Connection) -> str | None:
    pem: str | None = connection.scalar(select(lti_signing_key.c.pem))
    return pem


def _store_first(connection: Connection, pem: str) -> str | None:
    """Store a key unless there is one, and return the stored key, so that racing nodes agree."""
    connection.execute(upsert(connection, lti_signing_key).values(id=1, pem=pem).on_conflict_do_nothing())
    return _stored(connection)


def _new_pem() -> str:
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return key.private_bytes(*form).decode()


class _KeySet(msgspec.Struct):
    keys: list[dict[str, Any]]


class PlatformKeys:
    """Fetches the public keys that verify platforms' launches, and caches each set for ten minutes."""

    def __init__(self, node: Node) -> None:
        self._http = node.http
        self._sets: TTLCache[str, _KeySet] = TTLCache(1000, _KEY_SET_SECONDS)

    async def find(self, platform: Platform, key_id: str | None) -> jwt.PyJWK:
        # A key that is not in the cached set may be a new one: platforms rotate theirs.
        key = _chosen(self._sets.get(platform.keys_url), key_id) or _chosen(
            await self._fetch(platform), key_id
        )
        if key is None:
            raise LtiError(
                f"The launch is not signed with the platform's key: it publishes no key {key_id!r}."
            )
        try:
            return jwt.PyJWK(key, "RS256")
        except (jwt.PyJWTError, ValueError, TypeError) as error:
            raise LtiError(f"The platform's key {key_id!r} cannot be read: {error}") from error

    async def _fetch(self, platform: Platform) -> _KeySet:
        try:
            reply = await self._http.request(
                "GET", platform.keys_url, trusted=platform.trusted, max_bytes=MAX_DOCUMENT_BYTES
            )
        except NetworkError as error:
            raise LtiError(f"The platform's keys cannot be fetched: {error}.") from error
        keys = self._sets[platform.keys_url] = read_document(reply.status, reply.body, _KeySet, "key set")
        return keys


def _chosen(key_set: _KeySet | None, key_id: str | None) -> dict[str, Any] | None:
    keys = [key for key in (key_set.keys if key_set else ()) if key.get("kty") == "RSA"]
    if key_id is None and len(keys) == 1:
        return keys[0]
    return next((key for key in keys if key.get("kid") == key_id), None)
