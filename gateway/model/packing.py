"""Compresses records, snapshots and linked works for the store, as MessagePack under Zstandard."""

import threading
from collections.abc import Sequence
from typing import TypeVar

import msgspec
import zstandard

T = TypeVar("T")

# Every search stores its snapshot and its linked works, so speed matters more than size.
COMPRESSION = -5


class _Contexts(threading.local):
    """A Zstandard context is costly to make, and cannot be shared between threads."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=COMPRESSION).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_contexts = _Contexts()


def encoded(value: object) -> bytes:
    """A value as compressed MessagePack. `decoded` reads it back."""
    return _contexts.compress(msgspec.msgpack.encode(value))


def decoded(content: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(_contexts.decompress(content), type=kind)


def pack(documents: Sequence[bytes]) -> bytes:
    """Several records' XML as one block, which compresses far better than each alone."""
    return encoded(documents)


def unpack(packed: bytes) -> list[bytes]:
    return decoded(packed, list[bytes])
