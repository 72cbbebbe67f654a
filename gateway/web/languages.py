"""The languages of the pages. Each is one gettext catalogue in locales/, compiled when first used."""

import gettext
import io
from functools import cache
from pathlib import Path

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

from gateway.http.negotiation import qualities_in

LANGUAGES = {"en": "English", "es": "Español"}
SOURCE_LANGUAGE = "en"
LOCALES = Path(__file__).with_name("locales")


@cache
def translations(language: str) -> gettext.NullTranslations:
    if language == SOURCE_LANGUAGE:
        return gettext.NullTranslations()
    compiled = io.BytesIO()
    with (LOCALES / f"{language}.po").open("rb") as catalogue:
        write_mo(compiled, read_po(catalogue, locale=language))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


def offered(tag: str | None) -> str | None:
    """Our language for a tag such as `es-AR` or `ES_es`, if we have one."""
    primary = (tag or "").strip().lower().replace("_", "-").partition("-")[0]
    return primary if primary in LANGUAGES else None


def negotiate(accept_language: str) -> str:
    """The best of our languages for an Accept-Language header, or else English."""
    best, best_weight = SOURCE_LANGUAGE, 0.0
    for tag, weight in qualities_in(accept_language).items():
        if (language := offered(tag)) and weight > best_weight:
            best, best_weight = language, weight
    return best
