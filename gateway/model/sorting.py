"""The value that a record is sorted by, for each sort key. Live records and the index use the same ones."""

import re
from collections.abc import Callable, Mapping, Sequence

from mappings.query import SortBy
from mappings.record import Record
from mappings.words import whole

SortValue = str | float | None


def _normal_of(concept: str) -> Callable[[Record], SortValue]:
    return lambda record: next(iter(record.normals(concept)), None)


def _first_text(texts: Sequence[str]) -> SortValue:
    return whole(texts[0]).lstrip("\"'¿¡([«“‘ ") if texts else None


def _stated_rating(record: Record) -> SortValue:
    numbers = (re.match(r"\d+(?:\.\d+)?", normal) for normal in record.normals("Rating"))
    return max((float(number[0]) for number in numbers if number), default=None)


SORT_READERS: Mapping[SortBy, Callable[[Record], SortValue]] = {
    SortBy.RELEVANCE: lambda record: None,
    SortBy.MODIFIED: _normal_of("DateModified"),
    SortBy.DATE: _normal_of("DatePublished"),
    SortBy.RATING: _stated_rating,
    SortBy.TITLE: lambda record: _first_text(record.summary.titles),
    SortBy.CREATOR: lambda record: _first_text(record.summary.creators),
}
