"""Deposited bytes, in a folder that several nodes can share.

A file is written once under a random name and never changes, so nodes need no locks. It is on the disk before
the store refers to it. A crash can leave a file that no row refers to, and a later sweep removes it.
"""

import asyncio
import errno
import hashlib
import os
import secrets
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from gateway.model.deposit_refusals import Cause, DepositRefused

CHUNK = 1024 * 1024


@dataclass(frozen=True, slots=True)
class Blob:
    """The stored bytes of one file: their random name in the folder, their size and their checksums."""

    name: str
    size: int
    md5: str
    sha256: str


class _Writing:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._file = path.open("xb")
        self._md5, self._sha256 = hashlib.md5(usedforsecurity=False), hashlib.sha256()

    def write(self, data: bytes | bytearray) -> None:
        self._md5.update(data)
        self._sha256.update(data)
        self._file.write(data)

    def finish(self) -> Blob:
        with self._file:
            self._file.flush()
            os.fsync(self._file.fileno())
            size = self._file.tell()
        for folder in self._path.parents[:2]:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        return Blob(self._path.name, size, self._md5.hexdigest(), self._sha256.hexdigest())

    def abandon(self) -> None:
        self._path.unlink(missing_ok=True)
        self._file.close()


class FileFolder:
    """The folder of deposited bytes. It knows nothing of who owns them, which is in the store."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, name: str) -> Path:
        return self.root / name[:2] / name

    async def receive(self, chunks: AsyncIterable[bytes], max_bytes: int) -> Blob:
        try:
            return await self._receive(chunks, max_bytes)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise DepositRefused(Cause.NO_SPACE, "the repository has no room for the file") from None
            raise

    async def _receive(self, chunks: AsyncIterable[bytes], max_bytes: int) -> Blob:
        writing = await asyncio.to_thread(_Writing, self.path(secrets.token_hex(16)))
        try:
            size, waiting = 0, bytearray()
            async for chunk in chunks:
                size += len(chunk)
                if size > max_bytes:
                    raise too_large(max_bytes)
                waiting += chunk
                if len(waiting) >= CHUNK:
                    await asyncio.to_thread(writing.write, waiting)
                    waiting = bytearray()
            await asyncio.to_thread(writing.write, waiting)
            return await asyncio.to_thread(writing.finish)
        except BaseException:
            await asyncio.to_thread(writing.abandon)
            raise

    async def remove(self, *names: str) -> None:
        for name in names:
            await asyncio.to_thread(self.path(name).unlink, missing_ok=True)

    def written_before(self, moment: float) -> Iterator[list[str]]:
        """The names of the files last written before then, a subfolder at a time. Blocks."""
        for folder in self.root.glob("[0-9a-f][0-9a-f]"):
            with os.scandir(folder) as entries:
                yield [
                    entry.name
                    for entry in entries
                    if len(entry.name) == 32 and entry.stat().st_mtime < moment
                ]


def too_large(max_bytes: int) -> DepositRefused:
    return DepositRefused(Cause.TOO_LARGE, f"the file is larger than the limit of {max_bytes:,} bytes")


async def chunks_of(path: Path) -> AsyncIterator[bytes]:
    """A file's bytes, read off the event loop."""
    file: BinaryIO = await asyncio.to_thread(path.open, "rb")
    with file:
        while chunk := await asyncio.to_thread(file.read, CHUNK):
            yield chunk
