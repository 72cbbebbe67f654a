"""Reads members of zip and tar archives into memory, within limits. Nothing is ever unpacked to disk."""

import gzip
import lzma
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from mappings.safexml import MAX_BYTES

_OUTSIDE = re.compile(r"^[/\\]|^[A-Za-z]:|(?:^|[/\\])\.\.(?:$|[/\\])")
# Any archive may grow to this much. Small, repetitive XML files compress far beyond any sensible ratio.
_ALWAYS_ALLOWED = 64 * 1024 * 1024
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


class ArchiveError(ValueError):
    """The archive is damaged, too large or unsafe. The message names the cause."""


@dataclass(frozen=True, slots=True)
class Limits:
    """How much an archive may hold before it is refused."""

    # Of one file of metadata, in an archive or not.
    file_bytes: int = MAX_BYTES
    members: int = 200_000
    # How many times its own size an archive may expand to.
    ratio: int = 200

    def expanded_bytes(self, packed: int) -> int:
        return max(_ALWAYS_ALLOWED, packed * self.ratio)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except ArchiveError:
        raise
    except (*_DAMAGE, NotImplementedError, RuntimeError, OverflowError) as error:
        raise ArchiveError(f"the archive cannot be read: {error}") from None


def _size(file: IO[bytes]) -> int:
    size = file.seek(0, 2)
    file.seek(0)
    return size


def _check_name(name: str) -> None:
    if _OUTSIDE.search(name):
        raise ArchiveError(f"the archive names a path outside itself: {name!r}")


def _check_totals(members: int, expanded: int, packed: int, limits: Limits) -> None:
    if members > limits.members:
        raise ArchiveError(f"the archive has more than {limits.members:,} members")
    if expanded > limits.expanded_bytes(packed):
        raise ArchiveError(f"the archive expands to more than {limits.ratio} times its size")


def _read(stream: IO[bytes] | gzip.GzipFile, name: str, limits: Limits) -> bytes:
    data = stream.read(limits.file_bytes + 1)
    if len(data) > limits.file_bytes:
        raise ArchiveError(f"{name} is longer than the limit of {limits.file_bytes:,} bytes")
    return data


class Zip:
    """A zip that has passed the checks. Python never gives more of a member than its stated size."""

    def __init__(self, file: IO[bytes], limits: Limits) -> None:
        self._limits = limits
        packed = _size(file)
        with _reporting_damage():
            self._zip = zipfile.ZipFile(file)
        members = self._zip.infolist()
        _check_totals(len(members), sum(member.file_size for member in members), packed, limits)
        for member in members:
            _check_name(member.filename)
            if stat.S_ISLNK(member.external_attr >> 16):
                raise ArchiveError(
                    f"the archive holds a link, which could lead outside it: {member.filename!r}"
                )
        # `ZipInfo.is_dir` fails on a member with no name.
        named = ((member.filename.replace("\\", "/"), member) for member in members)
        self._members = {name: member for name, member in named if not name.endswith("/")}

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def read(self, name: str) -> bytes:
        member = self._members[name]
        # Only deflate is unpacked in bounded steps; one block of bzip2 or LZMA can fill the memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ArchiveError(f"{name} is compressed by a method other than deflate")
        with _reporting_damage(), self._zip.open(member) as stream:
            return _read(stream, name, self._limits)


class _Bounded:
    """A gzip stream that stops once it has given more than an archive may expand to."""

    def __init__(self, file: IO[bytes], limits: Limits) -> None:
        self._packed, self._limits = _size(file), limits
        self._stream = gzip.GzipFile(fileobj=file)

    def read(self, size: int) -> bytes:
        data = self._stream.read(size)
        _check_totals(0, self._stream.tell(), self._packed, self._limits)
        return data


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def unpacked(file: IO[bytes], limits: Limits, suffixes: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
    """The members of a tar or a gzipped tar whose names end so; of any other gzip, its one nameless file."""
    with _reporting_damage():
        zipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        if zipped and not is_tar(gzip.GzipFile(fileobj=file).read(512)):
            file.seek(0)
            yield "", _read(gzip.GzipFile(fileobj=file), "the unpacked file", limits)
            return
        file.seek(0)
        source = _Bounded(file, limits) if zipped else file
        with tarfile.open(fileobj=source, mode="r|") as tar:  # type: ignore[call-overload]
            for count, member in enumerate(tar, 1):
                _check_totals(count, 0, 0, limits)
                _check_name(member.name)
                if member.isfile() and not member.issparse() and member.name.lower().endswith(suffixes):
                    yield member.name, _read(tar.extractfile(member), member.name, limits)
