"""Reads the operator's key, and unlocks a store's data key with it. `encryption` says how the two relate."""

import base64
import hashlib
import logging
import os
import secrets
from pathlib import Path
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from sqlalchemy import Column, Connection, Row, delete, exc, insert, select, type_coerce, update

from gateway.store.database import Database, StoreError
from gateway.store.encryption import DATA_KEYS
from gateway.store.tables.keys import store_key
from gateway.store.upkeep import marked_columns

# The operator's key of an SQLite store lies beside it under this name, unless `store.key_file` names another.
KEY_FILE = "lodegate.key"

_SHORTEST_KEY = 32
_HOW_TO_MAKE = "`openssl rand -base64 32` makes one"
log = logging.getLogger(__name__)


class KeyMismatch(StoreError):
    """The operator's key is not the one that the store was locked with, or there is none."""


def unlock(database: Database, key_file: Path | None) -> None:
    """Make the store's secrets readable, or raise `StoreError` and change nothing.

    A store with no data key gets one, and the secrets that it holds in the clear are encrypted. A store that opens
    only with an earlier key is locked again with the current one.
    """
    with database.transaction() as connection:
        row = _stored(connection)
    if row is None:
        row = _first_key(database, key_file)
    keys = _operator_keys(database, key_file)
    data_key = _opened(row, keys)
    if data_key is None:
        raise _mismatch(database, key_file)
    if keys and not (row.locked and _opened(row, keys[:1])):
        with database.transaction(writing=True) as connection:
            connection.execute(update(store_key).values(_row(data_key, keys)))
    DATA_KEYS[database.engine.dialect] = Fernet(data_key)


def forget_secrets(database: Database, key_file: Path | None) -> None:
    """Blank every secret and start again with a new data key, for a store whose key is lost."""
    keys = _operator_keys(database, key_file, create=True)
    with database.transaction(writing=True) as connection:
        connection.execute(delete(store_key))
        _start_data_key(connection, keys)
        for column in marked_columns("forgotten"):
            blank = column.info["forgotten"]
            table = column.table
            connection.execute(delete(table) if blank is None else update(table).values({column: blank}))


def _stored(connection: Connection) -> Row[Any] | None:
    return connection.execute(select(store_key)).first()


def _opened(row: Row[Any], keys: list[Fernet]) -> bytes | None:
    """The data key, unless none of the operator's keys fits."""
    if not row.locked:
        return str(row.data_key).encode()
    try:
        return MultiFernet(keys).decrypt(row.data_key) if keys else None
    except InvalidToken:
        return None


def _row(data_key: bytes, keys: list[Fernet]) -> dict[str, object]:
    return {
        "only": 1,
        "data_key": (keys[0].encrypt(data_key) if keys else data_key).decode(),
        "locked": bool(keys),
    }


def _start_data_key(connection: Connection, keys: list[Fernet]) -> None:
    data_key = Fernet.generate_key()
    connection.execute(insert(store_key), _row(data_key, keys))
    DATA_KEYS[connection.dialect] = Fernet(data_key)


def _first_key(database: Database, key_file: Path | None) -> Row[Any]:
    encrypted = 0
    with database.transaction(writing=True) as connection:
        if database.file is None:
            connection.exec_driver_sql("LOCK TABLE store_key IN EXCLUSIVE MODE")
        # Another process may have been first.
        if _stored(connection) is None:
            _start_data_key(connection, _operator_keys(database, key_file, create=True))
            encrypted = sum(_encrypt(connection, column) for column in marked_columns("forgotten"))
        row = _stored(connection)
    if encrypted and database.file:
        _rewrite_file(database)
    assert row is not None
    return row


def _encrypt(connection: Connection, column: Column[Any]) -> int:
    """Encrypt a column that an earlier release wrote in the clear. Returns the number of rows."""
    (key,) = column.table.primary_key
    rows = connection.execute(select(key, type_coerce(column, column.type.impl))).all()  # type: ignore[attr-defined]
    for name, value in rows:
        connection.execute(update(column.table).where(key == name).values({column: value}))
    return len(rows)


def _rewrite_file(database: Database) -> None:
    """SQLite leaves overwritten values in its file's free space, until the file is rebuilt."""
    try:
        with database.engine.connect() as connection:
            connection.exec_driver_sql("VACUUM")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    except exc.OperationalError as error:
        log.warning("%s may still hold unencrypted secrets; run VACUUM on it: %s", database.file, error.orig)


def _own_file(database: Database) -> Path | None:
    return database.file and database.file.with_name(KEY_FILE)


def _operator_keys(database: Database, key_file: Path | None, *, create: bool = False) -> list[Fernet]:
    """The current key, then the earlier ones. A key beside the store counts as earlier than those in `key_file`."""
    own = _own_file(database)
    if create and own and not key_file and not own.exists():
        _write_key(own)
    files = [key_file, own if own and own.exists() else None]
    return [key for file in files if file for key in _read_keys(file)]


def _write_key(file: Path) -> None:
    unfinished = file.with_suffix(".new")
    unfinished.touch(mode=0o600)
    with unfinished.open("w") as writing:
        writing.write(secrets.token_urlsafe(32) + "\n")
        writing.flush()
        # The key must be on the disk before anything that needs it is.
        os.fsync(writing.fileno())
    unfinished.replace(file)


def _read_keys(file: Path) -> list[Fernet]:
    try:
        lines = [line.strip() for line in file.read_text("utf-8-sig").splitlines() if line.strip()]
    except OSError as error:
        raise StoreError(f"the key file {file} cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise StoreError(f"the key file {file} must be UTF-8 text; {_HOW_TO_MAKE}") from None
    if not lines or min(map(len, lines)) < _SHORTEST_KEY:
        raise StoreError(
            f"each line of the key file {file} must be a key of at least {_SHORTEST_KEY} random characters; "
            + _HOW_TO_MAKE
        )
    # A key is random, not a password, so one hash is enough to give it Fernet's size.
    return [Fernet(base64.urlsafe_b64encode(hashlib.sha256(line.encode()).digest())) for line in lines]


def _mismatch(database: Database, key_file: Path | None) -> KeyMismatch:
    file = key_file or _own_file(database)
    if file is None:
        cause = "store.key_file is not set"
    else:
        cause = f"{file} holds another key" if file.exists() else f"{file} is missing"
    return KeyMismatch(
        f"the store's secrets are encrypted, and {cause}. Nothing was changed. Set store.key_file to the file "
        "with the store's key; if that is lost for good, see `lodegate forget-secrets --help`"
    )
