"""Reads a `.po` file, and refuses the mistakes that would garble a text or make a page fail."""

import gettext
import io
import re

from babel.messages.catalog import Catalog, Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import PoFileError, PoFileParser

_PLACEHOLDER = re.compile(r"%(?:\(\w+\).|.|$)", re.DOTALL)
# Babel drops a text's first and last characters without seeing whether they are its quotation marks.
_LINE = re.compile(
    r'(msgctxt|msgid|msgid_plural|msgstr|msgstr\[[0-9]\]|)\s*("(?:[^"\\\0-\x08]|\\[^\0-\x08])*")\s*(?:#.*)?'
)
_MAY_FOLLOW = {
    "msgctxt": ("msgid",),
    "msgid": ("msgstr", "msgid_plural"),
    "msgid_plural": ("msgstr[]",),
    "msgstr": ("msgid", "msgctxt"),
    "msgstr[]": ("msgid", "msgctxt", "msgstr[]"),
}
_PLURAL_FORMS = re.compile(r"^Plural-Forms:.*", re.IGNORECASE | re.MULTILINE)
_PLURAL_COUNT = re.compile(r"nplurals\s*=\s*([1-6])\s*;\s*plural\s*=([^;]+)", re.IGNORECASE)
_TRIED_COUNTS = 200


class CatalogueError(ValueError):
    """A `.po` file cannot be used. The message names the cause, but not the file."""


class _Catalogue(Catalog):
    """Keeps only finished entries. Compiling would fill an empty one with English, and hide the shipped text."""

    def __setitem__(self, id: str | tuple[str, ...] | list[str], message: Message) -> None:
        if not id:
            # No other header matters, since the file's name gives its language and its text is decoded already.
            if header := _PLURAL_FORMS.search(str(message.string)):
                self.mime_headers = [("Plural-Forms", _checked_plural_forms(header[0]))]
        elif all(_forms(message.string)) and not message.fuzzy:
            first = self.get(id, message.context)
            if first and first.string != message.string:
                raise CatalogueError(
                    f"lines {first.lineno} and {message.lineno} translate one text; keep one"
                )
            if unknown := _unknown_placeholders(message):
                raise CatalogueError(
                    f"line {message.lineno} has {min(unknown)}, which its English text lacks; "
                    "write a percent sign as %%"
                )
            super().__setitem__(id, message)


def read_catalogue(text: str, language: str) -> Catalog:
    """The entries in the text of a `.po` file, without those that are empty or marked fuzzy."""
    catalogue = _Catalogue(locale=language, fuzzy=False)
    try:
        PoFileParser(catalogue, abort_invalid=True).parse(_lines(text))
    except PoFileError as error:
        # Babel's message ends with the line's number, counted from 0.
        raise CatalogueError(f"line {error.lineno + 1}: {str(error).rpartition(' on ')[0]}") from None
    return catalogue


def _lines(text: str) -> list[str]:
    """The same number of lines, checked and in the one form that Babel reads. Only flags are kept of the comments."""
    lines: list[str] = []
    previous, flags_at = "msgstr", None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("#~") and flags_at is not None:
            lines[flags_at] = ""  # they were an obsolete entry's
        if not line or line.startswith("#"):
            flags_at = len(lines) if line.startswith("#,") else flags_at
            lines.append(line if line.startswith("#,") else "")
            continue
        if (found := _LINE.fullmatch(line)) is None:
            raise CatalogueError(
                f"line {number} is not gettext: {line[:60]}; "
                'put each text between straight quotation marks, and write one inside it as \\"'
            )
        if keyword := re.sub("[0-9]", "", found[1]):
            if keyword not in _MAY_FOLLOW[previous]:
                raise CatalogueError(f"line {number} has {found[1]} in place of {_MAY_FOLLOW[previous][0]}")
            previous, flags_at = keyword, None
        lines.append(f"{found[1]} {found[2]}")
    return lines


def _checked_plural_forms(header: str) -> str:
    found = _PLURAL_COUNT.search(header)
    try:
        if found and max(map(gettext.c2py(found[2]), range(_TRIED_COUNTS))) < int(found[1]):
            return f"nplurals={found[1]}; plural={found[2]};"
    except (ValueError, ZeroDivisionError):
        pass
    raise CatalogueError("its Plural-Forms header cannot be read; remove it to use the language's usual one")


def _unknown_placeholders(message: Message) -> set[str]:
    """A placeholder that the English text lacks would make its page fail."""
    known, used = (
        {found for form in _forms(each) for found in _PLACEHOLDER.findall(form)}
        for each in (message.id, message.string)
    )
    return used - known - {"%%"}


def _forms(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    return tuple(text) if isinstance(text, tuple | list) else (text or "",)


def remove_unknown(catalogue: Catalog, known: Catalog) -> list[int | None]:
    """Remove the entries for texts that `known` lacks, and return their lines. Those with a context stay."""
    texts = {each.id for each in known}
    unknown = [each for each in catalogue if each.id not in texts and not each.context]
    for each in unknown:
        catalogue.delete(each.id)
    return [each.lineno for each in unknown]


def compiled(catalogue: Catalog) -> gettext.GNUTranslations:
    """The catalogue in the form that the pages look texts up in."""
    written = io.BytesIO()
    write_mo(written, catalogue)
    written.seek(0)
    return gettext.GNUTranslations(written)
