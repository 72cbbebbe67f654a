"""Backs up and restores an installation, and moves one to PostgreSQL.

A backup is itself a data directory: an SQLite store, the deposited files and the operator's rules. So it can be
served as it is, and a later release restores it with its ordinary migrations. A backup has a key file of its
own, unless the operator keeps the key apart: then it is locked with that key, and does not hold it.
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from gateway.settings import Settings
from gateway.store.copying import copy_store
from gateway.store.database import SQLITE_FILE, Database, StoreError
from gateway.store.keys import KEY_FILE, KeyMismatch
from gateway.store.migrate import open_database, open_store


def back_up(settings: Settings, folder: Path) -> dict[str, int]:
    """Write a backup to `folder`, which appears only when complete. Returns the rows copied, by table."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise StoreError(f"{folder} exists; name a new or empty folder")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with (
        closing(_existing_store(settings)) as source,
        tempfile.TemporaryDirectory(dir=folder.parent, prefix=".lodegate-backup-") as scratch,
    ):
        partial = Path(scratch) / "backup"
        with closing(open_store(partial, key_file=settings.store.key_path)) as destination:
            # Before and after the snapshot, so that a file deleted or added meanwhile is in the backup.
            _copy_files(settings.files, partial / "files")
            copied = copy_store(source, destination)
        _copy_files(settings.files, partial / "files")
        _copy_files(settings.own_rules, partial / "rules")
        partial.chmod(0o700)
        partial.replace(folder)
    return copied


def restore(settings: Settings, folder: Path, *, replace: bool) -> dict[str, int]:
    """Load a backup, and return the rows copied by table. A store that has data is refused unless `replace`."""
    with tempfile.TemporaryDirectory() as scratch:
        with (
            closing(_open_backup(folder, Path(scratch), settings.store.key_path)) as source,
            closing(open_database(settings)) as destination,
        ):
            # Files first: the store must never name one that is not there yet.
            _copy_files(folder / "files", settings.files)
            copied = copy_store(source, destination, replace=replace)
    _copy_files(folder / "rules", settings.own_rules)
    return copied


def move_to_postgresql(settings: Settings, url: str, *, replace: bool) -> dict[str, int]:
    """Copy the database to `url`, and return the rows copied by table. Files stay where they are."""
    if settings.store.url == url:
        raise StoreError("store.url names that database already; unset it for this command")
    with (
        closing(_existing_store(settings)) as source,
        closing(open_store(settings.data, url, key_file=settings.store.key_path)) as destination,
    ):
        # Hold the write lock, so that a running gateway cannot commit changes during the copy.
        with source.transaction(writing=True):
            return copy_store(source, destination, replace=replace)


def _existing_store(settings: Settings) -> Database:
    if not settings.store.url and not (settings.data / SQLITE_FILE).is_file():
        raise StoreError(f"{settings.data} holds no installation; name the data directory with --data")
    return open_database(settings)


def _open_backup(folder: Path, scratch: Path, key_file: Path | None) -> Database:
    """Opens a copy in `scratch`, because opening migrates a store and the backup must stay unchanged."""
    _check_and_copy(folder / SQLITE_FILE, scratch / SQLITE_FILE)
    if (folder / KEY_FILE).exists():
        shutil.copyfile(folder / KEY_FILE, scratch / KEY_FILE)
    try:
        return open_store(scratch, key_file=key_file)
    except KeyMismatch:
        raise StoreError(
            f"the secrets in {folder} are encrypted with a key that is neither in that folder nor in "
            "store.key_file. Nothing was changed. Add the key that was in use then as a further line of that file"
        ) from None


def _check_and_copy(file: Path, copy: Path) -> None:
    if not file.is_file():
        raise StoreError(f"{file.parent} is not a backup: it has no {SQLITE_FILE}")
    for suffix in ("", "-wal"):
        if (part := Path(f"{file}{suffix}")).exists():
            shutil.copyfile(part, f"{copy}{suffix}")
    try:
        with closing(sqlite3.connect(copy)) as database:
            verdict = database.execute("PRAGMA quick_check(1)").fetchone()[0]
            database.execute("SELECT 1 FROM revisions")
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise StoreError(f"{file} is damaged: {verdict}")


def _copy_files(source: Path, destination: Path) -> None:
    for file in source.rglob("*"):
        copy = destination / file.relative_to(source)
        try:
            if not file.is_file() or (copy.exists() and _stamp(copy) == _stamp(file)):
                continue
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, unfinished := copy.with_name(f".{copy.name}.{os.getpid()}"))
        except FileNotFoundError:
            continue  # deleted since it was listed
        unfinished.replace(copy)


def _stamp(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns
