"""Makes glibc give back the memory that indexing has freed. With another C library this does nothing.

Each of tantivy's commits starts a new indexing thread, and glibc keeps what every one of them has freed.
"""

import ctypes
import sys

_libc = ctypes.CDLL(None) if sys.platform == "linux" else None
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# Just under the size of tantivy's blocks. Left alone, glibc raises both thresholds to tens of megabytes.
_MAPPED_FROM, _MOST_SPARE = 1_000_000, 2_000_000


def return_free_memory() -> None:
    """Call this after each commit."""
    if _libc is not None and hasattr(_libc, "malloc_trim"):
        _libc.mallopt(_M_MMAP_THRESHOLD, _MAPPED_FROM)
        _libc.mallopt(_M_TRIM_THRESHOLD, _MOST_SPARE)
        _libc.malloc_trim(0)
