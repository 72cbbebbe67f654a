"""Reads an answer's body, decompressing no more than the limit allows."""

import zlib
from collections.abc import AsyncIterator

import aiohttp

from gateway.network.errors import Garbled, TooLarge

_PIECE = 256 * 1024


def is_compressed(response: aiohttp.ClientResponse) -> bool:
    # Some servers put the character set in this header, so any other value counts as no compression.
    return response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip", "deflate")


async def read_pieces(response: aiohttp.ClientResponse, max_bytes: int) -> AsyncIterator[bytes]:
    """The body, decompressed. Raises `TooLarge` as soon as it passes the limit."""
    too_large = f"{response.url.host} sent more than the limit of {max_bytes:,} bytes"
    if response.method != "HEAD" and (response.content_length or 0) > max_bytes:
        raise TooLarge(too_large)
    size = 0
    async for piece in _inflated(response) if is_compressed(response) else response.content.iter_any():
        size += len(piece)
        if size > max_bytes:
            raise TooLarge(too_large)
        yield piece


async def _inflated(response: aiohttp.ClientResponse) -> AsyncIterator[bytes]:
    inflater = None
    async for packed in response.content.iter_any():
        if inflater is None:
            # "deflate" comes with or without zlib's header; 47 takes that header or gzip's.
            has_header = packed[0] == 0x1F or packed[0] & 0x0F == 8
            inflater = zlib.decompressobj(47 if has_header else -zlib.MAX_WBITS)
        try:
            while piece := inflater.decompress(packed, _PIECE):
                yield piece
                packed = inflater.unconsumed_tail
        except zlib.error as error:
            raise Garbled(f"{response.url.host} sent a compressed body that is damaged: {error}") from None
        if inflater.eof:
            return
    if inflater is not None:
        raise Garbled(f"{response.url.host} sent a compressed body that stops halfway")
