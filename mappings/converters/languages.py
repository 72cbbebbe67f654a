"""Languages, however they are spelled, as ISO 639-3 codes."""

import re
from functools import cache, lru_cache

import langcodes
from babel import Locale, UnknownLocaleError

from mappings.concepts import last_segment, spelling_key

_NO_LANGUAGE = frozenset({"und", "zxx", "mis", "mul"})
_TAG = re.compile(r"([a-z]{2,3})(?:[-_][a-z0-9]{1,8})*")
# In `pt BR` and `Español AR` the capitals are a country, and not Breton or Arabic.
_REGION = re.compile(r"(?<=[a-z]) [A-Z]{2}$")
# The languages in which records name other languages. Each language is also known by its own name.
_NAMING_LANGUAGES = ("en", "es", "pt", "fr", "de", "it", "nl")


@lru_cache(maxsize=4096)
def normalise_language(text: str) -> str | None:
    """`en-US`, `EN`, `fre`, `Español` and `http://id.loc.gov/vocabulary/iso639-2/fre` are all understood."""
    text = last_segment(_REGION.sub("", text.strip()).lower())
    tag = _TAG.fullmatch(text)
    if tag and langcodes.tag_is_valid(tag[1]):
        return _alpha3(tag[1])
    if text.startswith("x-") or len(text) < 3:
        return None
    named = _codes_by_name().get(spelling_key(text.partition("(")[0]))
    return _alpha3(named) if named else None


def split_joined_codes(text: str) -> list[str]:
    """Older MARC records run codes together, as in `engfre`. Any other text comes back whole."""
    codes = [text[at : at + 3] for at in range(0, min(len(text), 60), 3)]
    # Four in ten of all three-letter words are some language's code, so only well-known ones count.
    known = (normalise_language(code) if len(code) == 3 else None for code in codes)
    return codes if text and all(each and language_name(each) != each for each in known) else [text]


def _alpha3(tag: str) -> str | None:
    try:
        code = langcodes.Language.get(tag).to_alpha3()
    except LookupError:
        return None
    return None if code in _NO_LANGUAGE else code


@cache
def _codes_by_name() -> dict[str, str]:
    names = {"castellano": "es"}
    for naming in _NAMING_LANGUAGES:
        for tag, name in Locale(naming).languages.items():
            if len(tag) <= 3:
                names.setdefault(spelling_key(name), tag)
    for tag in (
        "ca",
        "gl",
        "eu",
        "ru",
        "pl",
        "cs",
        "tr",
        "sv",
        "da",
        "no",
        "fi",
        "el",
        "hu",
        "ro",
        "zh",
        "ja",
    ):
        names.setdefault(spelling_key(Locale(tag).languages[tag]), tag)
    return names


@lru_cache(maxsize=1024)
def shortest_code(code: str) -> str:
    """ISO 639-1 where the language has such a code: `spa` is `es`."""
    return langcodes.Language.get(code).language or code


@lru_cache(maxsize=1024)
def bibliographic_code(code: str) -> str:
    """ISO 639-2/B, as libraries write: `fra` is `fre`."""
    return langcodes.Language.get(code).to_alpha3(variant="B")


@lru_cache(maxsize=1024)
def language_name(code: str, shown_in: str = "en") -> str:
    try:
        return str(Locale(shown_in).languages.get(shortest_code(code), code))
    except (UnknownLocaleError, ValueError):
        return code


def language_spellings(code: str) -> tuple[str, ...]:
    """The codes and names under which records commonly state the language."""
    shortest = shortest_code(code)
    return shortest, code, bibliographic_code(code), language_name(code), language_name(code, shortest)
