"""The named converters that rule files may call, and the normal forms that concepts may take.

Start at the tables `CONVERTERS` and `NORMAL_FORMS`. The other modules hold the functions that they name.
"""

import mimetypes
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from mappings.cleaning import clean
from mappings.concepts import Kind, Span
from mappings.converters import dates, identifiers, languages, licences, numbers, packages
from mappings.converters.markup import html_text
from mappings.converters.vcards import read_name, read_organisation, read_vcard, write_vcard
from mappings.value import Value


@dataclass(frozen=True, slots=True)
class Converter:
    """Translates between a value and its text in a record, such as a name and its vCard."""

    help: str
    # The text in a record -> the value's text, or None if there is no value in it.
    read: Callable[[str], str | None] | None = None
    # A value -> the text to write, or None if it cannot be written here.
    write: Callable[[Value], str | None] | None = None
    # The text in a record -> `Value.owner`.
    read_owner: Callable[[str], str | None] | None = None
    # The owner's text as written so far, and a value -> that text with the value in it, or None.
    amend: Callable[[str, Value], str | None] | None = None


_MEDIA_TYPE = re.compile(r"\b(?:application|audio|font|image|message|model|multipart|text|video)/[\w.+-]+")
# The name ends at a full stop that does not follow an initial.
_NAME_END = re.compile(r"(?<!\b[A-Z])\. ")
_CATALOGUE_PUNCTUATION = re.compile(r"(?:[/:;,=]|(?<=\w{3})\.|(?<=\))\.)\Z")


@cache
def _types_by_extension() -> dict[str, str]:
    # A new instance holds Python's own table only, and so is the same on every machine.
    office = "application/vnd.openxmlformats-officedocument."
    return mimetypes.MimeTypes().types_map[True] | {
        ".docx": office + "wordprocessingml.document",
        ".pptx": office + "presentationml.presentation",
        ".xlsx": office + "spreadsheetml.sheet",
        ".odt": "application/vnd.oasis.opendocument.text",
        ".epub": "application/epub+zip",
    }


def extensions_of(wanted: str) -> list[str]:
    return [extension[1:] for extension, named in _types_by_extension().items() if named == wanted]


def media_type(text: str) -> str | None:
    text = text.lower()
    found = _MEDIA_TYPE.search(text)
    return found[0] if found else _types_by_extension().get("." + text.lstrip("."))


def _format(text: str) -> str | None:
    """A media type, or else a kind of package such as `SCORM 1.2`, since most of those have no media type."""
    found = media_type(text)
    return found or (kind.label if (kind := packages.kind_named(text)) else None)


def _split_affiliation(text: str) -> tuple[str | None, str]:
    text = " ".join(text.split())
    end = _NAME_END.search(text) or re.search(r"\. ", text)
    return (text[: end.start()] or None, text[end.end() :]) if end else (None, text.removeprefix(". "))


def _add_organisation(card: str, value: Value) -> str | None:
    name, organisation = read_vcard(card)
    return None if organisation else write_vcard(name, value.text)


def _with_zone(value: Value) -> str:
    return value.normal.replace("Z", ".0Z")


def _bare_doi(value: Value) -> str | None:
    if not value.normal.startswith("doi:"):
        return None
    start = value.text.find("10.")
    return value.text[start:] if value.text[start:].lower() == value.normal[4:] else value.normal[4:]


CONVERTERS = {
    "vcard": Converter("an agent's name in a vCard", read_name, lambda value: write_vcard(value.text)),
    "vcard-organisation": Converter(
        "the organisation in an agent's vCard",
        read_organisation,
        read_owner=read_name,
        amend=_add_organisation,
    ),
    "name-then-affiliation": Converter(
        "`Name. Affiliation`",
        lambda text: _split_affiliation(text)[1],
        lambda value: f"{value.owner or ''}. {value.text}",
        read_owner=lambda text: _split_affiliation(text)[0],
    ),
    "language-shortest": Converter(
        "writes ISO 639-1 where there is such a code",
        write=lambda value: languages.shortest_code(value.normal),
    ),
    "language-bibliographic": Converter(
        "writes ISO 639-2/B", write=lambda value: languages.bibliographic_code(value.normal)
    ),
    "year": Converter("writes a date's year", write=lambda value: value.normal[:4]),
    "unix-time": Converter("reads seconds or milliseconds since 1970 as a date", dates.read_unix_time),
    "date-with-fraction": Converter("writes a time zone after a fraction of a second", write=_with_zone),
    "doi": Converter("writes a DOI without its resolver, and no other identifier", write=_bare_doi),
    "handle": Converter("reads `11336/42` as a handle", identifiers.mark_handle),
    "standard-number": Converter(
        "reads the ISBN or ISSN that begins a text", identifiers.mark_standard_number
    ),
    "known-identifier": Converter(
        "writes only a DOI, handle, ISBN, ISSN, URL or URN",
        write=lambda value: value.text if identifiers.scheme_of(value.text) else None,
    ),
    "identifier-scheme": Converter(
        "as a source: `DOI`, `Handle`, `ISBN`, `ISSN`, `URL` or `URN`",
        write=lambda value: identifiers.scheme_of(value.text),
    ),
    "address": Converter(
        "writes only a well-formed address",
        write=lambda value: identifiers.well_formed_address(value.text),
    ),
    "link": Converter(
        "writes an identifier as the address where a browser finds it, and nothing if it has none",
        write=lambda value: identifiers.address_of(value.text),
    ),
    "catalogue-text": Converter(
        "drops the punctuation that ends a catalogue field",
        lambda text: _CATALOGUE_PUNCTUATION.sub("", clean(text)).rstrip(),
    ),
    "heading": Converter(
        "drops the comma that ends a name before its dates", lambda text: text.rstrip(", \n\t")
    ),
    "licence": Converter("a licence's family, from its address or its name", licences.find_licence),
    "licence-address": Converter("a Creative Commons address within a text", licences.find_licence_address),
    "html": Converter("reads the text of HTML, without its tags", html_text),
    "after-colon": Converter("what follows the first `: `", lambda text: text.partition(": ")[2]),
}


@dataclass(frozen=True, slots=True)
class NormalForm:
    """How a concept's values are normalised for comparison. `span` gives the range of a date or number."""

    kind: Kind
    normalise: Callable[[str], str | None]
    # Stricter than `normalise`, for a place that several concepts share.
    recognise: Callable[[str], str | None] | None = None
    span: Callable[[str], Span | None] = lambda _: None


def _same(text: str) -> str:
    return text


NORMAL_FORMS = {
    "text": NormalForm(Kind.TEXT, _same),
    "vocabulary": NormalForm(Kind.VOCABULARY, _same),
    "media-type": NormalForm(Kind.VOCABULARY, lambda text: _format(text) or text.lower(), _format),
    "licence": NormalForm(Kind.VOCABULARY, lambda text: licences.find_licence(text) or text.lower()),
    "language": NormalForm(Kind.LANGUAGE, languages.normalise_language),
    "identifier": NormalForm(Kind.IDENTIFIER, identifiers.normalise_identifier),
    "licence-address": NormalForm(Kind.IDENTIFIER, licences.normalise_licence_address),
    "date": NormalForm(Kind.DATE, dates.normalise_date, span=dates.date_span),
    "number": NormalForm(Kind.NUMBER, numbers.normalise_number, span=numbers.number_span),
    "ages": NormalForm(Kind.NUMBER, numbers.normalise_ages, numbers.recognise_ages, numbers.number_span),
}
