"""Dates, however they are spelled, as ISO 8601 with no more precision than the record gives."""

import calendar
import re
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache

from babel.dates import get_month_names

from mappings.concepts import Span, spelling_key

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?![\d:])(?:[-/.](\d\d?)(?![\d:]))?)?(?!\d)", re.ASCII)
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)(?:\d{6}(?:\.\d)?)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](?:(\d\d?)[-/.])?(\d{4})(?!\d)", re.ASCII)
_HAS_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", re.ASCII)
_ANY_YEAR = re.compile(r"(?<!\d)(1\d{3}|20\d\d)(?!\d)", re.ASCII)
_DAY = re.compile(r"(?<![\d:])\d\d?(?![\d:])", re.ASCII)
_WORD = re.compile(r"[^\W\d]+")
# A cataloguer corrects a misprinted year so: 1971 [i.e. 1972].
_CORRECTED = re.compile(r"\bi\. ?e\.,? ?([12]\d{3})(?!\d)", re.ASCII)
_UNIX_TIME = re.compile(r"([1-9]\d{7,12})(?:\.\d+)?", re.ASCII)
_LONGEST = 100


@lru_cache(maxsize=8192)
def normalise_date(text: str) -> str | None:
    """Where day and month cannot be told apart, as in `03/04/2008`, only the year is kept."""
    text = text.strip()[:_LONGEST]
    if _HAS_TIME.match(text) and (instant := _instant(text)):
        return instant
    if corrected := _CORRECTED.search(text):
        return corrected[1]
    if match := _COMPACT.fullmatch(text) or _YEAR_FIRST.match(text):
        return _iso(*(int(part or 0) for part in match.groups()))
    if match := _YEAR_LAST.match(text):
        first, second, year = (int(part or 0) for part in match.groups())
        if not second:
            return _iso(year, first, 0)
        month, day = sorted((first, second))
        return _iso(year, month, day) if day > 12 or day == month else _iso(year, 0, 0)
    return _in_words(text)


def read_unix_time(text: str) -> str | None:
    """The day, in UTC, of a count of seconds or milliseconds since 1970. Services send 0 for "unknown"."""
    if not (count := _UNIX_TIME.fullmatch(text.strip())):
        return None
    seconds = int(count[1]) // 1000 if len(count[1]) > 10 else int(count[1])
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()


def _instant(text: str) -> str | None:
    try:
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
    # Midnight on 1 January in Rome is meant as that day, and must not become the year before.
    same_day = moment.date().isoformat() == text[:10]
    return f"{moment:%Y-%m-%dT%H:%M:%S}Z" if same_day and 1000 <= moment.year < 3000 else None


def _iso(year: int, month: int, day: int) -> str | None:
    # Catalogues write 0001 and 9999 for "unknown".
    if not 100 <= year < 3000:
        return None
    if not 1 <= month <= 12:
        return f"{year:04}"
    if not 1 <= day <= calendar.monthrange(year, month)[1]:
        return f"{year:04}-{month:02}"
    return date(year, month, day).isoformat()


def _in_words(text: str) -> str | None:
    year = _ANY_YEAR.search(text)
    if year is None:
        return None
    months = (_months().get(spelling_key(word), 0) for word in _WORD.findall(text))
    day = _DAY.search(text)
    return _iso(int(year[1]), next(filter(None, months), 0), int(day[0]) if day else 0)


@cache
def _months() -> dict[str, int]:
    return {
        spelling_key(name): number
        for language in ("nl", "it", "de", "pt", "fr", "es", "en")
        for names in (get_month_names("abbreviated", locale=language), get_month_names(locale=language))
        for number, name in names.items()
    }


@lru_cache(maxsize=8192)
def date_span(normal: str) -> Span | None:
    """The first and the last second of the year, month, day or instant."""
    try:
        start = datetime.fromisoformat(normal + "-01-01"[len(normal) - 4 :]).replace(tzinfo=UTC)
        if len(normal) == 4:
            end = datetime(start.year + 1, 1, 1, tzinfo=UTC)
        elif len(normal) == 7:
            end = start + timedelta(days=calendar.monthrange(start.year, start.month)[1])
        else:
            end = start + (timedelta(days=1) if len(normal) == 10 else timedelta(seconds=1))
    except (ValueError, OverflowError):
        return None
    return start.timestamp(), end.timestamp() - 1
