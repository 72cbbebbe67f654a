"""Remembers for a minute which ids this worker gave to which copies, since popular works recur in many answers."""

from collections.abc import Hashable, Iterable, Sequence

from cachetools import TTLCache

from gateway.model.features import RecordFeatures

# What another worker learns of a work reaches this one's lists within this time. The older id opens it meanwhile.
_SECONDS = 60
_MOST_COPIES = 20_000


class RecentNames:
    """A copy's entry holds only for the same content, and for the same `view`: who looks, and at which decisions."""

    def __init__(self, lifetime: float) -> None:
        # Far shorter than a link's lifetime, which only the store prolongs.
        self._entries: TTLCache[str, tuple[Hashable, int, tuple[str, ...]]] = TTLCache(
            _MOST_COPIES, min(_SECONDS, lifetime / 100)
        )

    def get(
        self, view: Hashable, keys: Sequence[str], copies: Sequence[RecordFeatures]
    ) -> tuple[str, ...] | None:
        """The id and aliases of a work, if each of these copies was given them."""
        first = self._entries.get(keys[0])
        if first is None:
            return None
        names = first[2]
        expected = ((view, copy.checksum, names) for copy in copies)
        return (
            names
            if all(self._entries.get(key) == each for key, each in zip(keys, expected, strict=True))
            else None
        )

    def put(self, view: Hashable, key: str, copy: RecordFeatures, names: tuple[str, ...]) -> None:
        self._entries[key] = view, copy.checksum, names

    def forget(self, keys: Iterable[str]) -> None:
        """For the copies of a work of which something new was learnt."""
        for key in keys:
            self._entries.pop(key, None)
