"""Splits a cell into its values, and checks them by the rules that will read them."""

import re
from collections.abc import Iterable
from functools import cache

from mappings.cleaning import clean
from mappings.converters.identifiers import address_of
from mappings.dialect import Dialect
from mappings.places import Place
from mappings.rulebook import Rulebook
from mappings.safexml import ILLEGAL_CHARACTERS
from mappings.spreadsheets.columns import Column

STANDARD = "row"

_BLANKS = frozenset({"", "-", "–", "—", "?", "n/a", "#n/a", "n/d", "#n/d", "null"})
_BETWEEN_LINES = re.compile(r"[\r\n|]+")
_BETWEEN_ADDRESSES = re.compile(r"[\r\n]+|[\s;,|](?=https?://)", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)", re.ASCII)
_MONTHS = 12


@cache
def places_by_column(rulebook: Rulebook) -> dict[str, Place]:
    """The rules that read each column. `id` has none, since it only tells rows apart."""
    standard = rulebook.standards[STANDARD]
    return {
        name: Place(
            [r for r in standard.rules if r.steps[0].name == name], rulebook.concepts, Dialect(standard)
        )
        for name in {rule.steps[0].name for rule in standard.rules}
    }


def values_in(cell: str, column: Column) -> list[str]:
    """The cell's texts. One that stands for nothing, such as `n/a`, is left out."""
    cell = ILLEGAL_CHARACTERS.sub(" ", cell)
    if column.holds in ("text", "date"):
        parts = [cell]
    elif column.holds == "addresses":
        parts = [part.rstrip(" ;,|") for part in _BETWEEN_ADDRESSES.split(cell)]
    else:
        # Cleaned before the split, since an HTML entity ends in a semicolon.
        parts = [part for line in _BETWEEN_LINES.split(cell) for part in clean(line).split(";")]
        if column.holds == "terms" or (column.holds == "words" and len(parts) == 1):
            parts = [piece for part in parts for piece in part.split(",")]
    return [text for part in parts if (text := " ".join(part.split())).lower() not in _BLANKS]


def fault_in(text: str, column: Column, rulebook: Rulebook) -> str | None:
    """The kind of `Problem` that one value has, if any."""
    if column.holds == "addresses":
        return None if address_of(text) else "address"
    if column.holds not in ("terms", "date") and column.name != "age":
        return None
    taken = places_by_column(rulebook)[column.name].divide(text)
    if not taken:
        return column.name if column.name in ("date", "language", "age") else "unknown term"
    if column.holds == "date":
        return "day or month" if len(taken[0].normal) == len("2024") and _DAY_AND_MONTH.match(text) else None
    terms = rulebook.concepts[taken[0].rule.concept].terms
    return "unknown term" if terms and taken[0].normal not in terms else None


def day_comes_first(dates: Iterable[str]) -> bool | None:
    """Whether a column writes 15/03/2024 and not 03/15/2024. None if no date shows it, or they disagree."""
    written = filter(None, (_DAY_AND_MONTH.match(date.strip()) for date in dates))
    orders = {int(date[1]) > _MONTHS for date in written if max(int(date[1]), int(date[2])) > _MONTHS}
    return orders.pop() if len(orders) == 1 else None


def in_iso_order(date: str, day_first: bool | None) -> str:
    """A date such as 01/02/2024 with its year first, if its column's order is known."""
    written = _DAY_AND_MONTH.match(date)
    if written is None or day_first is None:
        return date
    day, month = (written[1], written[2]) if day_first else (written[2], written[1])
    return f"{written[3]}-{int(month):02}-{int(day):02}"
