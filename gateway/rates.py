"""Rate limits that the workers of one node share.

Each key has one number: the time at which its allowance is whole again. The numbers lie in shared memory, made
before the workers fork, so the table never grows. No lock is taken; a lost update forgives one request.
"""

import hashlib
import mmap
import secrets
import time

_SLOTS = 1 << 17


class Rates:
    def __init__(self) -> None:
        self._whole_at = memoryview(mmap.mmap(-1, 8 * _SLOTS)).cast("d")
        # Keyed, so that nobody can pick a key that shares another's slot.
        self._salt = secrets.token_bytes(16)

    def wait(self, key: str, per_second: float, burst: int) -> float:
        """Seconds until the key may act again; 0 if it may now."""
        return max(0.0, self._whole_at[self._slot(key)] - time.monotonic() - (burst - 1) / per_second)

    def spend(self, key: str, per_second: float) -> None:
        slot = self._slot(key)
        self._whole_at[slot] = max(self._whole_at[slot], time.monotonic()) + 1 / per_second

    def _slot(self, key: str) -> int:
        digest = hashlib.blake2b(key.encode(errors="replace"), key=self._salt, digest_size=4).digest()
        return int.from_bytes(digest) % _SLOTS
