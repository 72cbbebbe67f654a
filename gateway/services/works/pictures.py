"""Fetches a work's picture on the reader's behalf, so that its repository does not learn who is reading."""

import asyncio
from dataclasses import dataclass

from cachetools import TTLCache

from gateway.network import NetworkError
from gateway.node import Node

# A browser runs no script in these, as it would in SVG.
_MEDIA_TYPES = ("image/avif", "image/gif", "image/jpeg", "image/png", "image/webp")
_LARGEST, _KEPT_BYTES, _KEPT_SECONDS = 2 * 2**20, 32 * 2**20, 600
_FETCHED_AT_ONCE, _SECONDS = 16, 10
# What an entry costs beside its picture, so that the remembered failures are bounded too.
_ENTRY_BYTES = 4096


@dataclass(frozen=True, slots=True)
class Picture:
    """An image as its repository sent it."""

    media_type: str
    content: bytes


class Pictures:
    """Keeps the pictures that it has fetched, and the failures, for ten minutes."""

    def __init__(self, node: Node) -> None:
        self._http, self._turns = node.http, asyncio.Semaphore(_FETCHED_AT_ONCE)
        self._kept: TTLCache[str, Picture | None] = TTLCache(
            _KEPT_BYTES,
            _KEPT_SECONDS,
            getsizeof=lambda each: _ENTRY_BYTES + (len(each.content) if each else 0),
        )

    async def at(self, address: str) -> Picture | None:
        """None if the address gives no image, or one that is too large."""
        try:
            async with asyncio.timeout(_SECONDS):
                if address not in self._kept:
                    async with self._turns:
                        self._kept[address] = await self._fetch(address)
        except TimeoutError:
            self._kept[address] = None
        return self._kept.get(address)

    async def _fetch(self, address: str) -> Picture | None:
        # The address comes from a record, so it gets none of the trust that the operator gave to its target.
        try:
            reply = await self._http.request(
                "GET", address, headers={"Accept": ", ".join(_MEDIA_TYPES)}, max_bytes=_LARGEST
            )
        except NetworkError:
            return None
        media_type = reply.headers.get("Content-Type", "").partition(";")[0].strip().lower()
        return Picture(media_type, reply.body) if reply.status == 200 and media_type in _MEDIA_TYPES else None
