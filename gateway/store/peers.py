"""Tells whether another process answers searches from the same SQLite file, such as a second `lodegate serve`."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout


class Peers:
    """Each process that has joined holds a lock on a file of its own in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._name = folder, secrets.token_hex(8)
        self._lock = FileLock(folder / self._name, thread_local=False)

    def join(self) -> None:
        # Another process may remove the file between its making and its locking.
        while not (self._lock.is_locked and (self._folder / self._name).exists()):
            self._lock.release()
            self._lock.acquire()

    def has_company(self) -> bool:
        with suppress(FileNotFoundError), os.scandir(self._folder) as files:
            return any(each.name != self._name and _is_held(Path(each)) for each in files)
        return False

    def leave(self) -> None:
        self._lock.release()
        (self._folder / self._name).unlink(missing_ok=True)


def _is_held(file: Path) -> bool:
    """The file of a process that was killed is removed."""
    try:
        with FileLock(file, blocking=False):
            file.unlink(missing_ok=True)
    except Timeout:
        return True
    return False
