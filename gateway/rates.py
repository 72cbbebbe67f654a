"""Rate limits that all worker processes of one server share.

Each key hashes to a slot that holds one number: the time at which its full burst is available again. The slots are
a fixed table in shared memory. No lock is taken, since a lost update only lets one extra request through.
"""

import hashlib
import mmap
import secrets
import time

_SLOTS = 1 << 17


class Rates:
    """The table of rate limits. Create it before the workers fork. Check with `wait`, then `spend`."""

    def __init__(self) -> None:
        self._whole_at = memoryview(mmap.mmap(-1, 8 * _SLOTS)).cast("d")
        # The hash is salted, so that a caller cannot choose a key that uses up someone else's allowance.
        self._salt = secrets.token_bytes(16)

    def wait(self, key: str, per_second: float, burst: int) -> float:
        """Seconds until the key may act again; 0 if it may now."""
        return max(0.0, self._whole_at[self._slot(key)] - time.monotonic() - (burst - 1) / per_second)

    def spend(self, key: str, per_second: float) -> None:
        """Count one action against the key's allowance."""
        slot = self._slot(key)
        self._whole_at[slot] = max(self._whole_at[slot], time.monotonic()) + 1 / per_second

    def _slot(self, key: str) -> int:
        digest = hashlib.blake2b(key.encode(errors="replace"), key=self._salt, digest_size=4).digest()
        return int.from_bytes(digest) % _SLOTS
