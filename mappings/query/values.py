"""What of a record a condition looks at. The evaluator and the indexes both read records through this."""

import re
from collections.abc import Container, Iterator

from mappings.record import Record, Value
from mappings.safexml import Element
from mappings.words import whole

_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_VCARD = re.compile(r"begin:\s*vcard", re.IGNORECASE)
_VCARD_SYNTAX = re.compile(
    r"(?i:(?:begin|end):\s*vcard|version:\s*[\d.]+)|\\n|\b[A-Z]{1,10}(?:;[\w=,;-]{1,80})?:"
)


def texts_of(value: Value) -> tuple[str, ...]:
    """A taxon is found by its code as well as by its name."""
    return (value.text, value.code) if value.code else (value.text,)


def keys_of(value: Value) -> tuple[str, ...]:
    return (value.normal, whole(value.code)) if value.code else (value.normal,)


def full_text(record: Record) -> list[tuple[str, str | None]]:
    """What a keyword is looked for in, with each text's language.

    That is every stated value, and every other text of the source, since no rule reads all of a record.
    Repairs neither add to it nor take from it.
    """
    record = record.original
    language = record.language
    found = dict.fromkeys(
        (text, value.language or language)
        for values in record.by_concept.values()
        for value in values
        if not value.derived
        for text in texts_of(value)
    )
    return list(found | unread_texts(record, {text for text, _language in found}))


def unread_texts(record: Record, stated: Container[str]) -> dict[tuple[str, str | None], None]:
    """The source's distinct texts, in order and but for those `stated`, each with its language."""
    texts = () if record.source is None else source_texts(record.source, stated)
    normalise, language = record.concepts["Language"].normalise, record.language
    return {(text, (tag and normalise(tag)) or language): None for text, tag in texts}


def source_texts(source: Element, stated: Container[str] = ()) -> Iterator[tuple[str, str | None]]:
    """Each text at or below a node, but for those `stated`, with its language tag."""
    for element in source.iter():
        for text in (element.text, None if element is source else element.tail):
            if not text or text in stated or text.isspace():
                continue
            # Otherwise "version" or "end" would find every record that names an author in a vCard.
            words = _VCARD_SYNTAX.sub(" ", text) if ":" in text and _VCARD.search(text) else text
            if (words := " ".join(words.split())) not in stated:
                yield words, element.get(_XML_LANG) or element.get("language")
