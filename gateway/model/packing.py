"""Compresses records, snapshots and linked works for the store, as MessagePack under Zstandard."""

import threading
from collections.abc import Sequence
from typing import TypeVar

import msgspec
import zstandard

T = TypeVar("T")

# For what is only held for a while, speed matters more than size.
COMPRESSION = -5
_TIGHT = 1


class _Contexts(threading.local):
    """A Zstandard context is costly to make, and cannot be shared between threads."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=COMPRESSION).compress
        self.compress_tightly = zstandard.ZstdCompressor(level=_TIGHT).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_contexts = _Contexts()


def encoded(value: object) -> bytes:
    """A value as compressed MessagePack. `decoded` reads it back."""
    return _trimmed(_contexts.compress(msgspec.msgpack.encode(value)))


def encoded_tightly(value: object) -> bytes:
    """As `encoded`, but slower and about a third smaller, for what every search stores."""
    return _trimmed(_contexts.compress_tightly(msgspec.msgpack.encode(value)))


def _trimmed(compressed: bytes) -> bytes:
    """A copy, because Zstandard's result keeps as much memory as its input took."""
    return bytes(memoryview(compressed))


def decoded(content: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(_contexts.decompress(content), type=kind)


def pack(documents: Sequence[bytes]) -> bytes:
    """Several records' XML as one block, which compresses far better than each alone."""
    return encoded(documents)


def unpack(packed: bytes) -> list[bytes]:
    return decoded(packed, list[bytes])
