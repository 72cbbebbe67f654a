"""Stands between tantivy's folder and its users, so that damage is one plain error and leads to a rebuild.

Whichever process finds damage leaves a mark in the folder. Every reader then fails, and the writer starts again
from an empty folder. Readers' errors reach callers, so only the log has paths and tantivy's own words.
"""

import logging
import math
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gateway.index.engine import IndexDamaged, IndexUnavailable
from gateway.index.integrity import META, SegmentFiles, Stamp, stamp_of

log = logging.getLogger(__name__)

_MARK = "damaged"
_DAMAGED = "the index is damaged, and is being built again"
# Readers leave the first check of a larger file to the writer, so that no search waits for it.
_CHECKED_BY_READERS = 16 * 2**20
# After an error that no changed file explains, every file is read again, but not more often than this.
_RECHECK_SECONDS = 60.0


class Guard:
    """Every call to tantivy that reads one build's files runs inside `reading` or `writing`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._readers_files = SegmentFiles(folder, _CHECKED_BY_READERS)
        self._writers_files = SegmentFiles(folder)
        self._rechecked_at = -math.inf

    def latest_commit(self) -> Stamp | None:
        """None if there is none yet. Raises `IndexDamaged` if some process has found damage."""
        with self._without_paths():
            self._refuse_if_marked()
            return stamp_of(self._folder / META)

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self._without_paths(), self._checked(self._readers_files):
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A merge would copy damaged bytes into a file with a good checksum, so the writer checks every file."""
        with self._checked(self._writers_files):
            yield

    def clear(self) -> None:
        """Throw the build away. It is renamed first, so that no reader sees half of it."""
        aside = self._folder.with_name(f"{self._folder.name}.{_MARK}")
        shutil.rmtree(aside, ignore_errors=True)
        self._folder.rename(aside)
        shutil.rmtree(aside, ignore_errors=True)

    def _refuse_if_marked(self) -> None:
        if stamp_of(self._folder / _MARK):
            raise IndexDamaged(_DAMAGED)

    @contextmanager
    def _checked(self, files: SegmentFiles) -> Iterator[None]:
        self._refuse_if_marked()
        commit = stamp_of(self._folder / META)
        try:
            files.check()
            with self._rechecking():
                yield
        except IndexDamaged as damage:
            # A new commit may be that of a rebuild, which must not be marked. If not, the damage is found again.
            if commit == stamp_of(self._folder / META) and not stamp_of(self._folder / _MARK):
                log.warning("The index in %s is damaged, and will be built again: %s", self._folder, damage)
                with suppress(OSError):
                    (self._folder / _MARK).touch()
            raise IndexDamaged(_DAMAGED) from None

    @contextmanager
    def _rechecking(self) -> Iterator[None]:
        """When tantivy fails, look for bytes that the disk has changed without changing their file's time."""
        try:
            yield
        except BaseException as error:
            # A Rust panic is a BaseException, of a class that cannot be imported.
            if not isinstance(error, ValueError) and type(error).__name__ != "PanicException":
                raise
            if time.monotonic() > self._rechecked_at + _RECHECK_SECONDS:
                self._rechecked_at = time.monotonic()
                SegmentFiles(self._folder).check()
            raise ValueError(str(error)) from None

    @contextmanager
    def _without_paths(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            log.warning("The index in %s cannot be read: %s", self._folder, error)
            raise IndexUnavailable("the index cannot be read; the gateway's log says why") from None
