"""How a client reaches the network. The caller passes a transport in, with its own policy and limits."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import aiohttp

from mappings.safexml import MAX_BYTES
from sqi.soap.interface import BadReply


class HttpReply(NamedTuple):
    """A whole HTTP response, as a transport returns it."""

    status: int
    body: bytes
    content_type: str = ""


class Transport(Protocol):
    """One HTTP exchange. Whatever it raises reaches the client's caller unchanged."""

    async def __call__(
        self, method: str, url: str, body: bytes | None, headers: Mapping[str, str], /
    ) -> HttpReply: ...


class AiohttpTransport:
    """A transport over the caller's `aiohttp.ClientSession`, which sets the timeouts and holds the pool."""

    def __init__(self, session: aiohttp.ClientSession, max_bytes: int = MAX_BYTES) -> None:
        self._session = session
        self._max_bytes = max_bytes

    async def __call__(
        self, method: str, url: str, body: bytes | None, headers: Mapping[str, str], /
    ) -> HttpReply:
        async with self._session.request(method, url, data=body, headers=headers) as response:
            received = bytearray()
            async for chunk in response.content.iter_any():
                received += chunk
                if len(received) > self._max_bytes:
                    raise BadReply(f"the reply is longer than the limit of {self._max_bytes:,} bytes")
            return HttpReply(response.status, bytes(received), response.headers.get("Content-Type", ""))
