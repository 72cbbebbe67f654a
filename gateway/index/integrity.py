"""Finds damage in a tantivy index's files.

tantivy ends each file with a checksum, but never compares it. It maps the files into memory, so changed bytes give
wrong results or a panic, and reading a truncated file kills the process. The files are therefore checked before
use. A file is read once, and again only if its size, time or inode changes.
"""

import math
import os
import struct
import zlib
from pathlib import Path

import msgspec

from gateway.index.engine import IndexDamaged

META = "meta.json"

# A file's inode, time of change and size.
Stamp = tuple[int, int, int]

_COMPONENTS = ("idx", "pos", "term", "store", "fast", "fieldnorm")
# A file is its body, a footer in JSON, and these two numbers: the footer's length and `_MAGIC`.
_TAIL = struct.Struct("<II")
_MAGIC = 1337
_LONGEST_FOOTER = 50_000
_CHUNK = 2**20


class _Deletes(msgspec.Struct):
    opstamp: int


class _Segment(msgspec.Struct):
    segment_id: str
    deletes: _Deletes | None = None

    def files(self) -> list[str]:
        endings = (*_COMPONENTS, *([f"{self.deletes.opstamp}.del"] if self.deletes else ()))
        return [f"{self.segment_id.replace('-', '')}.{ending}" for ending in endings]


class _Meta(msgspec.Struct):
    segments: list[_Segment]


class _Footer(msgspec.Struct):
    crc: int


def stamp_of(path: Path | str) -> Stamp | None:
    """None if there is no such file."""
    try:
        found = os.stat(path)  # noqa: PTH116 (a search checks every file, and a Path costs more than its stat)
    except (FileNotFoundError, NotADirectoryError):
        return None
    return found.st_ino, found.st_mtime_ns, found.st_size


class SegmentFiles:
    """The files of an index's latest commit. One of over `trusted_above` bytes is not read when it is first seen."""

    def __init__(self, folder: Path, trusted_above: float = math.inf) -> None:
        self._folder, self._trusted_above = folder, trusted_above
        # A commit, and the stamp that each of its files had when it was last found sound.
        self._known: tuple[Stamp | None, dict[str, Stamp | None]] = (None, {})

    def check(self) -> None:
        """Raise `IndexDamaged` unless every file is there and whole. An index with no commit yet is sound."""
        while (commit := stamp_of(self._folder / META)) is not None:
            try:
                self._check(commit)
                return
            except FileNotFoundError as error:
                # The writer deletes a merged segment's files, but only after a commit that no longer lists them.
                if stamp_of(self._folder / META) == commit:
                    raise IndexDamaged(f"{Path(error.filename).name} is missing") from None

    def _check(self, commit: Stamp) -> None:
        checked, stamps = self._known
        if checked != commit:
            stamps = {path: stamps.get(path) for path in self._listed()}
            self._known = commit, stamps
        for path, before in stamps.items():
            stamp = stamp_of(path)
            trusted = stamp and (stamp == before or (before is None and stamp[2] > self._trusted_above))
            if not trusted and not _is_whole(Path(path)):
                raise IndexDamaged(f"{Path(path).name} does not match its checksum")
            stamps[path] = stamp

    def _listed(self) -> list[str]:
        try:
            meta = msgspec.json.decode((self._folder / META).read_bytes(), type=_Meta)
        except ValueError as error:
            raise IndexDamaged(f"{META} cannot be read: {error}") from None
        names = [name for segment in meta.segments for name in segment.files()]
        if not all(name.replace(".", "").isalnum() for name in names):
            raise IndexDamaged(f"{META} names an impossible segment")
        return [f"{self._folder}/{name}" for name in names]


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        if size < _TAIL.size:
            return False
        file.seek(size - _TAIL.size)
        length, magic = _TAIL.unpack(file.read(_TAIL.size))
        body = size - _TAIL.size - length
        if magic != _MAGIC or length > _LONGEST_FOOTER or body < 0:
            return False
        file.seek(0)
        crc = 0
        for start in range(0, body, _CHUNK):
            crc = zlib.crc32(file.read(min(_CHUNK, body - start)), crc)
        try:
            return msgspec.json.decode(file.read(length), type=_Footer).crc == crc
        except ValueError:
            return False
