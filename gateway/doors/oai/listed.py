"""An `OaiSource` over items held in memory, for the registry and for `lodegate repository`."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from gateway.doors.oai.source import (
    ItemPage,
    ItemSet,
    MetadataFormat,
    OaiSelection,
    PublishedItem,
    RepositoryIdentity,
)


class ListedSource:
    """Serves a fixed list in identifier order, so that a token still works after the list is rebuilt."""

    def __init__(
        self,
        name: str,
        formats: Sequence[MetadataFormat],
        items: Iterable[PublishedItem],
        sets: Sequence[ItemSet] = (),
        *,
        keeps_deletions: bool = False,
    ) -> None:
        self._formats = formats
        self._sets = sets
        self._items = {item.identifier: item for item in sorted(items, key=lambda item: item.identifier)}
        earliest = min((item.datestamp for item in self._items.values()), default=0.0)
        self._identity = RepositoryIdentity(name, earliest, "persistent" if keeps_deletions else "no")

    async def identity(self) -> RepositoryIdentity:
        return self._identity

    def formats(self) -> Sequence[MetadataFormat]:
        return self._formats

    async def sets(self) -> Sequence[ItemSet]:
        return self._sets

    async def item(self, identifier: str) -> PublishedItem | None:
        return self._items.get(identifier)

    async def items(self, selection: OaiSelection, after: str | None, limit: int) -> ItemPage:
        selected = [item for item in self._items.values() if _is_selected(item, selection)]
        start = 0 if after is None else bisect_right(selected, after, key=lambda item: item.identifier)
        page = selected[start : start + limit]
        return ItemPage(page, page[-1].identifier if start + limit < len(selected) else None, len(selected))


def _is_selected(item: PublishedItem, selection: OaiSelection) -> bool:
    if selection.since is not None and item.datestamp < selection.since:
        return False
    if selection.before is not None and item.datestamp >= selection.before:
        return False
    wanted = selection.set_spec
    return wanted is None or any(spec == wanted or spec.startswith(f"{wanted}:") for spec in item.sets)
