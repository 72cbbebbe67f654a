"""The languages of the pages. Each is one gettext catalogue: in locales/, or in the operator's site folder."""

import gettext
from collections.abc import Container
from functools import cache
from pathlib import Path

from babel import Locale, UnknownLocaleError

from gateway.http.negotiation import qualities_in
from gateway.web.catalogues import compiled, read_catalogue

LANGUAGES = {"en": "English", "es": "Español", "fr": "Français", "pt": "Português"}
SOURCE_LANGUAGE = "en"
LOCALES = Path(__file__).with_name("locales")
# The context of the entries that name vocabularies' terms and concepts, whose source is the mapping rules.
TERM = "term"


@cache
def translations(language: str) -> gettext.NullTranslations:
    """The translations that the gateway ships for a language, if any."""
    file = LOCALES / f"{language}.po"
    if not file.is_file():
        return gettext.NullTranslations()
    return compiled(read_catalogue(file.read_text("utf-8"), language))


def own_name(language: str) -> str | None:
    """What a language's speakers call it, or None if the code is no language with known dates and numbers."""
    try:
        name = Locale.parse(language).get_language_name() or language
    except (ValueError, UnknownLocaleError):
        return None
    return name[:1].upper() + name[1:]


def primary(tag: str | None) -> str:
    """The language of a tag such as `es-AR` or `ES_es`."""
    return (tag or "").strip().lower().replace("_", "-").partition("-")[0]


def offered(tag: str | None, languages: Container[str] = LANGUAGES) -> str | None:
    """Our language for a tag, if we have one."""
    return primary(tag) if primary(tag) in languages else None


def negotiate(accept_language: str, languages: Container[str] = LANGUAGES) -> str:
    """The best of our languages for an Accept-Language header, or else English."""
    best, best_weight = SOURCE_LANGUAGE, 0.0
    for tag, weight in qualities_in(accept_language).items():
        if (language := offered(tag, languages)) and weight > best_weight:
            best, best_weight = language, weight
    return best
