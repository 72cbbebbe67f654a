"""Encrypts the secrets in the store. Code that reads or writes a `secret` column sees only plain values.

Each store has one random *data key*, which encrypts its secrets and never changes. The store holds that key encrypted
under the operator's key, which is in a file. So changing the operator's key rewrites one row, and the nodes that are
running carry on. A copy between two stores decrypts with one data key and encrypts with the other.
"""

from typing import Any
from weakref import WeakKeyDictionary

from cryptography.fernet import Fernet, InvalidToken
from sqlalchemy import Column, Dialect, LargeBinary, Text, TypeDecorator

from gateway.store.database import StoreError

# Each open store's data key. A column type is told only the dialect, of which each engine has its own instance.
DATA_KEYS: WeakKeyDictionary[Dialect, Fernet] = WeakKeyDictionary()


def _decrypted(token: bytes | str, dialect: Dialect) -> bytes:
    try:
        return DATA_KEYS[dialect].decrypt(token)
    except InvalidToken:
        raise StoreError(
            "a secret in the store is damaged, or was not written with this store's key"
        ) from None


class SecretBytes(TypeDecorator[bytes]):
    """Bytes that are stored encrypted."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: bytes | None, dialect: Dialect) -> bytes | None:
        return None if value is None else DATA_KEYS[dialect].encrypt(value)

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> bytes | None:
        return None if value is None else _decrypted(value, dialect)


class SecretText(TypeDecorator[str]):
    """Text that is stored encrypted."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else DATA_KEYS[dialect].encrypt(value.encode()).decode()

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else _decrypted(value, dialect).decode()


def secret(name: str, kind: type[TypeDecorator[Any]], *, forgotten: bytes | str | None) -> Column[Any]:
    """An encrypted column. If the key is given up, it is set to `forgotten`, or with None its rows are deleted."""
    return Column(name, kind, nullable=False, info={"forgotten": forgotten})
