"""Refuse an archive that would harm whoever unpacks it. The gateway itself never unpacks one.

An archive is known by its bytes, whatever it is called. Its headers can lie, so its members are really
expanded and thrown away, within one budget of bytes that the archives inside it share.
"""

import bz2
import gzip
import io
import lzma
import re
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from gateway.model.deposit_refusals import Cause, DepositRefused

_CHUNK = 256 * 1024
_HEAD = 512
# A small file may well expand a hundredfold, and does no harm by it.
_ALWAYS_ALLOWED = 16 * 1024 * 1024
# zipfile and tarfile read a directory or a long name whole, so one read is bounded too.
_LONGEST_READ = 8 * 1024 * 1024
# What `xz -9` needs. A header may ask for gigabytes.
_XZ_MEMORY = 66 * 1024 * 1024
_ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lambda file: _Unxz(file),
}
_OUTSIDE = re.compile(r"^[/\\]|^[A-Za-z]:|(^|[/\\])\.\.([/\\]|$)")
_DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    NotImplementedError,
    OverflowError,
    RecursionError,
    ValueError,
)


@dataclass(frozen=True, slots=True)
class ArchiveLimits:
    """How far an archive may expand, and how many files and levels it may hold."""

    ratio: int
    expanded_bytes: int
    members: int
    depth: int


def check_archive(path: Path, limits: ArchiveLimits) -> None:
    """Raise DepositRefused for a harmful or damaged archive. Any other file passes. Blocks."""
    allowed = min(limits.expanded_bytes, max(_ALWAYS_ALLOWED, path.stat().st_size * limits.ratio))
    with path.open("rb") as file:
        try:
            _Inspection(limits, allowed).file(file, 0)
        except (*_DAMAGE, OSError) as error:
            # bz2 and a seek before the start report damage as OSError; a failing disk is not damage.
            if isinstance(error, OSError) and error.errno not in (None, 22):
                raise
            raise _refused(f"is damaged: {error}") from None


def _refused(why: str) -> DepositRefused:
    return DepositRefused(Cause.BAD_CONTENT, f"the archive {why}")


class _ShortReads(io.BufferedIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int | None = -1) -> bytes:
        data = self._file.read(_LONGEST_READ + 1 if size is None or not 0 <= size <= _LONGEST_READ else size)
        if len(data) > _LONGEST_READ:
            raise _refused(f"has a directory or header of more than {_LONGEST_READ:,} bytes")
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()

    def seekable(self) -> bool:
        return True


class _Unxz:
    """`lzma.open` takes no limit on memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._stream = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)

    def read(self, size: int) -> bytes:
        expanded = bytearray()
        while len(expanded) < size:
            packed = b""
            if self._stream.eof:
                # Another stream may follow, after padding.
                packed = self._stream.unused_data.lstrip(b"\0")
                while not packed and (more := self._file.read(_CHUNK)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    break
                self._stream = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
            elif self._stream.needs_input and not (packed := self._file.read(_CHUNK)):
                raise EOFError("it ends in the middle")
            expanded += self._stream.decompress(packed, size - len(expanded))
        return bytes(expanded)


class _Inspection:
    def __init__(self, limits: ArchiveLimits, allowed: int) -> None:
        self._limits, self._allowed = limits, allowed
        self._expanded = self._members = 0

    def file(self, file: IO[bytes], depth: int) -> None:
        head = file.read(_HEAD)
        file.seek(0)
        bounded: Any = _ShortReads(file)
        if _is_tar(head):
            self._tar(bounded, depth + 1)
        elif opener := _decompressor(head):
            self._member(opener(bounded), depth + 1)
        # A ZIP is read from its end, so other bytes may come first.
        elif head.startswith(_ZIP) or _opens_as_zip(bounded):
            self._zip(bounded, depth + 1)

    def _zip(self, file: IO[bytes], depth: int) -> None:
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist():
                self._named(member.orig_filename)
                if stat.S_ISLNK(member.external_attr >> 16):
                    raise _refused(f"holds a link, {member.filename[:200]!r}; store the file itself")
                if member.flag_bits & 1:
                    raise _refused("is encrypted, so it cannot be checked")
                # zipfile expands the other methods with no bound on memory.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise _refused("uses a compression method other than Deflate, so it cannot be checked")
            self._afford(sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                # zipfile stops at the declared size, where other programs go on.
                declared, member.file_size = member.file_size, self._allowed + _CHUNK
                with archive.open(member) as content:
                    if self._member(content, depth) != declared:
                        raise _refused(f"misstates the size of {member.filename[:200]!r}")

    def _tar(self, file: IO[bytes], depth: int) -> None:
        with tarfile.open(fileobj=file, mode="r:") as archive:
            for member in archive:
                self._named(member.name)
                if member.issym() or member.islnk():
                    if _OUTSIDE.search(member.linkname):
                        raise _refused(f"holds a link, {member.name[:200]!r}, that may lead outside it")
                elif member.isdev():
                    raise _refused(f"holds a device, {member.name[:200]!r}")
                elif content := archive.extractfile(member):
                    self._member(content, depth)

    def _named(self, name: str) -> None:
        self._members += 1
        if self._members > self._limits.members:
            raise _refused(f"holds more than {self._limits.members:,} files")
        if _OUTSIDE.search(name):
            raise _refused(f"names a path outside itself: {name[:200]!r}")

    def _member(self, content: IO[bytes], depth: int) -> int:
        if depth > self._limits.depth:
            raise _refused(f"has archives inside archives more than {self._limits.depth} deep")
        chunk = content.read(_CHUNK)
        nested = chunk.startswith(_ZIP) or _is_tar(chunk) or _decompressor(chunk) is not None
        size = 0
        with tempfile.SpooledTemporaryFile(_CHUNK) as copy:
            while chunk:
                self._afford(len(chunk))
                self._expanded += len(chunk)
                size += len(chunk)
                if nested:
                    copy.write(chunk)
                chunk = content.read(_CHUNK)
            if nested:
                copy.seek(0)
                self.file(copy, depth)
        return size

    def _afford(self, size: int) -> None:
        if self._expanded + size > self._allowed:
            raise _refused(f"expands to more than {self._allowed:,} bytes, the limit for one of its size")


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def _decompressor(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((opener for magic, opener in _COMPRESSED.items() if head.startswith(magic)), None)


def _opens_as_zip(file: IO[bytes]) -> bool:
    """A film's last bytes may look like a ZIP's by chance, and that is not damage."""
    try:
        with zipfile.ZipFile(file):
            return True
    except (*_DAMAGE, OSError):
        return False
