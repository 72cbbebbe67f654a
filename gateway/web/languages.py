"""The languages of the pages. Each is one gettext catalogue: in locales/, or in the operator's site folder."""

import gettext
import io
import re
from collections.abc import Container, Iterator
from functools import cache
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.catalog import Catalog, Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import PoFileError, read_po

from gateway.http.negotiation import qualities_in

LANGUAGES = {"en": "English", "es": "Español", "fr": "Français", "pt": "Português"}
SOURCE_LANGUAGE = "en"
LOCALES = Path(__file__).with_name("locales")
# The context of the entries that name vocabularies' terms and concepts, whose source is the mapping rules.
TERM = "term"

_PLACEHOLDER = re.compile(r"%(?:\(\w+\).|.|$)")
_CHARSET = re.compile(r"charset=[\w-]+", re.IGNORECASE)


class CatalogueError(ValueError):
    """A `.po` file cannot be used. The message names the cause, but not the file."""


@cache
def translations(language: str) -> gettext.NullTranslations:
    """The translations that the gateway ships for a language, if any."""
    file = LOCALES / f"{language}.po"
    return compiled(file.read_text("utf-8"), language) if file.is_file() else gettext.NullTranslations()


def compiled(text: str, language: str) -> gettext.GNUTranslations:
    """The translations in the text of a `.po` file. Entries that are empty or marked fuzzy are left out."""
    # The text is decoded already, so the character set that its header names no longer holds.
    source = io.BytesIO(_CHARSET.sub("charset=utf-8", text, count=1).encode())
    try:
        catalogue = read_po(source, locale=language, abort_invalid=True)
    except PoFileError as error:
        raise CatalogueError(f"line {error.lineno + 1} is not gettext: {error.line.strip()[:60]}") from None
    if mistake := next(_mistakes(catalogue), None):
        raise CatalogueError(mistake)
    written = io.BytesIO()
    write_mo(written, _finished(catalogue))
    written.seek(0)
    try:
        return gettext.GNUTranslations(written)
    except ValueError as error:
        raise CatalogueError(f"its Plural-Forms header cannot be read: {error}") from None


def _finished(catalogue: Catalog) -> Catalog:
    """Drop empty entries. Compiling would fill them with English, and hide the shipped translation."""
    for message in [each for each in catalogue if each.id and not all(_forms(each.string))]:
        catalogue.delete(message.id, message.context)
    return catalogue


def _mistakes(catalogue: Catalog) -> Iterator[str]:
    """A placeholder that the English text lacks would make its page fail."""
    for message in catalogue:
        if message.id and not message.fuzzy and (unknown := _unknown_placeholders(message)):
            yield f"line {message.lineno} has {min(unknown)}, which its English text lacks; write a percent sign as %%"


def _unknown_placeholders(message: Message) -> set[str]:
    known, used = (set(_PLACEHOLDER.findall(" ".join(_forms(each)))) for each in (message.id, message.string))
    return used - known - {"%%"}


def _forms(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    return tuple(text) if isinstance(text, tuple | list) else (text or "",)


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
