"""The HTTP client: pooled, under a deadline and a size limit, and under the address policy.

The policy is checked where the socket is made, so it sees the resolved address of every connection, whatever
name or redirect led there. Trusted calls have a pool of their own, so no other call can reuse their sockets.
"""

import asyncio
import os
import socket
import ssl
from collections.abc import AsyncIterable, AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache
from typing import IO, Any

import aiohttp
from yarl import URL

from gateway.network.body import is_compressed, read_pieces
from gateway.network.errors import Garbled, NetworkError, TimedOut, Unreachable
from gateway.network.policy import AddressPolicy, http_url, is_public, refusal_of
from gateway.network.slices import next_slice
from gateway.settings.loading import SettingsError
from gateway.settings.operating import NetworkSettings
from gateway.version import own_version

Body = bytes | IO[bytes] | AsyncIterable[bytes] | aiohttp.Payload | None

_REDIRECTS = frozenset({301, 302, 303, 307, 308})
_FAILURES = (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, UnicodeError)
# A shorter body takes too little time to parse to be worth queueing for.
_LARGE_BODY = 8192


@dataclass(frozen=True, slots=True)
class HttpReply:
    """An answer of any status. `url` is where it came from, after redirects."""

    status: int
    headers: Mapping[str, str]
    body: bytes
    url: URL
    charset: str | None = None


@dataclass(frozen=True, slots=True)
class StreamedReply:
    """An answer whose body is read piece by piece."""

    status: int
    headers: Mapping[str, str]
    pieces: AsyncIterator[bytes]
    url: URL


class _Forbidden(OSError):
    """An OSError, so that the host's other addresses are still tried."""


class HttpClient:
    """Makes every HTTP call of one process. Each method raises `NetworkError`."""

    def __init__(self, settings: NetworkSettings) -> None:
        self.policy = AddressPolicy(
            allow_private=settings.allow_private, allowed_networks=settings.allowed_networks
        )
        self._settings = settings
        self._tls = _tls_context(settings.ca_file, settings.client_certificate, settings.client_key)
        self._pools: dict[bool, aiohttp.ClientSession] = {}

    async def request(
        self,
        method: str,
        url: str | URL,
        *,
        headers: Mapping[str, str] | None = None,
        data: Body = None,
        trusted: bool = False,
        timeout: float | None = None,
        max_bytes: int | None = None,
        private: Collection[str] = (),
    ) -> HttpReply:
        """`trusted` is for an address that the operator gave. A `URL` is sent as it is encoded.

        Like `Authorization`, the headers named in `private` do not follow a redirect to another origin.
        """
        address, limit = http_url(url), max_bytes or self._settings.max_response_bytes
        seconds = self._settings.timeout if timeout is None else timeout
        try:
            async with asyncio.timeout(seconds):
                response = await self._open(method, address, headers, data, trusted, private)
                try:
                    length = response.content_length
                    if length is not None and length <= limit and not is_compressed(response):
                        body = await response.content.read()
                    else:
                        body = b"".join([piece async for piece in read_pieces(response, limit)])
                finally:
                    response.release()
        except _FAILURES as error:
            raise _explained(error, address, seconds) from None
        if len(body) > _LARGE_BODY:
            # The caller parses it next. Replies that arrive together wait as bytes, which are smaller than trees.
            await next_slice()
        return HttpReply(response.status, response.headers, body, response.url, response.charset)

    @asynccontextmanager
    async def stream(
        self,
        method: str,
        url: str | URL,
        *,
        headers: Mapping[str, str] | None = None,
        data: Body = None,
        trusted: bool = False,
        timeout: float | None = None,
        max_bytes: int | None = None,
    ) -> AsyncIterator[StreamedReply]:
        """As `request`, for a body too large to hold. `timeout` covers the whole transfer."""
        address, limit = http_url(url), max_bytes or self._settings.max_response_bytes
        seconds = self._settings.timeout if timeout is None else timeout
        deadline = asyncio.get_running_loop().time() + seconds

        async def pieces(response: aiohttp.ClientResponse) -> AsyncIterator[bytes]:
            source = read_pieces(response, limit)
            while True:
                try:
                    async with asyncio.timeout_at(deadline):
                        piece = await anext(source, None)
                except _FAILURES as error:
                    raise _explained(error, address, seconds) from None
                if piece is None:
                    return
                yield piece

        try:
            async with asyncio.timeout_at(deadline):
                response = await self._open(method, address, headers, data, trusted)
        except _FAILURES as error:
            raise _explained(error, address, seconds) from None
        try:
            yield StreamedReply(response.status, response.headers, pieces(response), response.url)
        finally:
            response.release()

    async def aclose(self) -> None:
        for pool in self._pools.values():
            await pool.close()

    async def _open(
        self,
        method: str,
        url: URL,
        headers: Mapping[str, str] | None,
        data: Body,
        trusted: bool,
        private: Collection[str] = (),
    ) -> aiohttp.ClientResponse:
        for _ in range(self._settings.max_redirects + 1):
            response = await self._send(method, url, headers, data, trusted)
            location = response.headers.get("Location") if response.status in _REDIRECTS else None
            if response.status == 303:
                method, data = "GET", None
            # A POST is repeated as it was, since SOAP has no other form; a stream cannot be repeated.
            if location is None or not isinstance(data, bytes | None):
                return response
            response.release()
            try:
                following = http_url(url.join(URL(location)))
            except ValueError:
                raise Garbled(f"{url.host} redirects to an address that is malformed") from None
            upgraded = (url.host, url.port, following.port) == (following.host, 80, 443)
            if following.origin() != url.origin() and not upgraded:
                headers = {
                    k: v
                    for k, v in (headers or {}).items()
                    if k.lower() != "authorization" and k not in private
                }
            if trusted and following.host != url.host:
                # The operator's trust in a public host does not reach wherever that host points.
                found = await self.policy.resolve(url.raw_host or "", url.port, trusted=True)
                trusted = not any(map(is_public, found))
            url = following
        raise Garbled(f"{url.host} redirects more than {self._settings.max_redirects} times")

    async def _send(
        self, method: str, url: URL, headers: Mapping[str, str] | None, data: Body, trusted: bool
    ) -> aiohttp.ClientResponse:
        guarded, proxy = not (trusted or self.policy.allow_private), self._proxy_for(url)
        if proxy and guarded:
            # The socket goes to the proxy, so only the name can be checked here.
            await self.policy.resolve(url.raw_host or "", url.port)
            guarded = False
        pool = self._pools.get(guarded) or self._new_pool(guarded)
        try:
            return await pool.request(
                method, url, headers=headers, data=data, allow_redirects=False, proxy=proxy
            )
        except aiohttp.ClientConnectorError as error:
            if isinstance(error.os_error, _Forbidden):
                raise refusal_of(url.host) from None
            raise
        except aiohttp.ClientError:
            raise
        except ValueError as error:
            raise Unreachable(f"the request to {url.host} cannot be written: {error}") from None

    def _proxy_for(self, url: URL) -> str | None:
        if not self._settings.proxy:
            return None
        direct = any(f".{url.host}".endswith("." + host.lstrip(".")) for host in self._settings.no_proxy)
        return None if direct else self._settings.proxy

    def _new_pool(self, guarded: bool) -> aiohttp.ClientSession:
        connector = aiohttp.TCPConnector(
            limit=0, ssl=self._tls, ttl_dns_cache=60, socket_factory=self._guarded_socket if guarded else None
        )
        self._pools[guarded] = aiohttp.ClientSession(
            connector=connector,
            headers={"User-Agent": _user_agent(self._settings.contact), "Accept-Encoding": "gzip, deflate"},
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
            auto_decompress=False,
        )
        return self._pools[guarded]

    def _guarded_socket(self, found: tuple[Any, ...]) -> socket.socket:
        family, kind, protocol, _, address = found
        if not self.policy.permits(address[0]):
            raise _Forbidden("against the address policy")
        return socket.socket(family, kind, protocol)


def _user_agent(contact: str) -> str:
    """Some services refuse a caller that does not say what it is, and write to its contact before they block it."""
    about = "; ".join(filter(None, ("federated search for learning resources", " ".join(contact.split()))))
    return f"Lodegate/{own_version()} ({about})"


def _explained(error: Exception, url: URL, seconds: float) -> NetworkError:
    place = f"{url.host}:{url.port}"
    match error:
        case TimeoutError():
            return TimedOut(f"{place} did not answer in full within {seconds:.3g} s")
        case aiohttp.ClientConnectorDNSError() | aiohttp.InvalidURL() | UnicodeError():
            return Unreachable(f"the name {url.host} does not resolve")
        case aiohttp.ClientConnectorCertificateError():
            return Unreachable(f"the certificate of {place} is not trusted: {error.certificate_error}")
        case aiohttp.ClientSSLError():
            return Unreachable(f"TLS with {place} failed: {error.os_error}")
        case aiohttp.ClientConnectorError():
            cause = os.strerror(error.errno) if error.errno else error.os_error
            return Unreachable(f"cannot connect to {error.host}:{error.port}: {cause}")
        case aiohttp.ClientHttpProxyError():
            return Unreachable(f"the proxy refused to reach {place}: HTTP {error.status}")
        case aiohttp.ClientResponseError() | aiohttp.http.HttpProcessingError():
            return Garbled(f"the answer of {place} is not valid HTTP")
    return Garbled(f"the connection to {place} broke before the answer was complete")


@cache
def _tls_context(ca_file: str, certificate: str, key: str) -> ssl.SSLContext | bool:
    if not (ca_file or certificate):
        return True
    context = ssl.create_default_context()
    try:
        if ca_file:
            context.load_verify_locations(ca_file)
    except OSError as error:
        raise SettingsError(f"network.ca_file {ca_file} cannot be used: {error}") from None
    try:
        if certificate:
            context.load_cert_chain(certificate, key or None, password="")
    except OSError as error:
        raise SettingsError(f"network.client_certificate {certificate} cannot be used: {error}") from None
    return context
