"""Numbers and age ranges: `4.5`, `12-16`, `18-`."""

import math
import re

from mappings.concepts import Span

_NUMBER = re.compile(r"\d{1,9}(?:[.,]\d{1,9})?", re.ASCII)
_AGE = re.compile(r"(?<!\d)\d{1,3}(?!\d)", re.ASCII)
_AND_OVER = re.compile(
    r"\+|>|-\s*u?$|\b(?:over|older|up$|from|m[aá]s|mais|mayor\w*|partir|desde|plus|vanaf)\b"
)
_AND_UNDER = re.compile(r"<|^u?\s*-|\b(?:under|younger|up to|hasta|menor\w*|menos|até|moins|tot)\b")
_ONLY_AGES = re.compile(r"(?:[\d\s,+<>u-]|–|\b(?:ages?|years?|old|to|and|over|a|de|años|anos|ans|edad)\b)+:?")


def normalise_number(text: str) -> str | None:
    number = _NUMBER.search(text)
    return f"{float(number[0].replace(',', '.')):.9f}".rstrip("0").rstrip(".") if number else None


def normalise_ages(text: str) -> str | None:
    """`10 - 11 anos`, `16+`, `18-U` and `8,9,10` are all understood."""
    text = text.strip().lower()
    ages = [int(age) for age in _AGE.findall(text)]
    if not ages:
        return None
    low, high = min(ages), max(ages)
    if low < high:
        return f"{low}-{high}"
    if _AND_UNDER.search(text):
        return f"0-{high}" if high else "0"
    return f"{low}-" if _AND_OVER.search(text) else str(low)


def recognise_ages(text: str) -> str | None:
    """Only a text that is about ages and nothing else: `Grade 5 teachers` is not one."""
    return normalise_ages(text) if len(text) < 80 and _ONLY_AGES.fullmatch(text.lower()) else None


def number_span(normal: str) -> Span | None:
    low, dash, high = normal.partition("-")
    try:
        return float(low), float(high) if high else math.inf if dash else float(low)
    except ValueError:
        return None
