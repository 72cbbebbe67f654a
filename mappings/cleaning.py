"""Mends the text of a value: HTML and entities left in it, a wrong decoding, and marks that nobody should see."""

import re
from functools import lru_cache

from mappings.safexml import ILLEGAL_CHARACTERS

# These run on within a word or a sentence. The others part the words on their two sides.
_INLINE = (
    "a|abbr|b|big|bold|cite|code|del|em|ext-link|font|i|ins|italic|mark|s|sc|scp|small|span|strike|strong|sub|sup|tt"
    "|u|underline|(?:mml|o|st1):[a-z]{1,20}"  # MathML, and what Word adds
)
_BLOCK = (
    "blockquote|body|br|caption|center|dd|div|dl|dt|figcaption|figure|h[1-6]|head|hr|html|img|li|list|list-item|ol|p"
    "|pre|sec|section|table|tbody|td|th|thead|title|tr|ul"
)
# A browser shows nothing of these. The lookaheads keep the time linear when they are never closed.
_UNSHOWN = re.compile(
    r"<!--(?:(?!<!--).)*?-->|<style\b(?:(?!<style\b).)*?</style>", re.IGNORECASE | re.DOTALL
)
# Only these tags are removed, and only with well-formed attributes, so that `a<b and c>d` stays as it is.
_TAG = re.compile(
    rf"""</?(?:jats:)?(?:({_INLINE})|{_BLOCK})(?:\s+[\w:-]+=(?:"[^"<>]*"|'[^'<>]*'|[^\s"'<>]+))*\s*/?>""",
    re.IGNORECASE,
)
# A tag that is only mentioned, as in a lesson on HTML, has no end tag.
_SIGN_OF_HTML = re.compile(
    rf"</(?:jats:)?(?:{_INLINE}|{_BLOCK})>|<br ?/>|<(?<=\S<)br>|<(?<=\A<)p>", re.IGNORECASE
)
# Catalogues put these around a title's first word, to keep it out of the sorting.
_SORTING_MARKS = re.compile(
    r"[\x88\x98]([^\x88\x98]{1,20}?)[\x89\x9c]|<<(\w{1,5}['’]? ?)>>|¬(\w{1,5}['’]? ?)¬"
)
# Soft hyphens, zero-width spaces and direction marks. Joiners stay, since Persian and emoji need them.
_INVISIBLE = re.compile(
    "[\x7f\x81\x8d\x8f\x90\x98\x9d\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
)
# In "SÃO" and "Âge" these letters are followed by plain ones. ftfy is too slow to ask about each such word.
_MISDECODED = re.compile("[ÃÂÐ][^A-Za-z]|â€")
_ENTITY = re.compile(r"&#?[0-9A-Za-z]{1,24};")
# Text can have been escaped several times over. This many are undone.
_MOST_LAYERS = 4
_LONGEST_REMEMBERED = 300


def may_be_damaged(text: str) -> bool:
    """Quick, and true for every text that `clean` would change, apart from spaces at its ends."""
    return "  " in text or not text.isprintable() or may_hold_markup(text)


def may_hold_markup(text: str) -> bool:
    """Far quicker on a long text, since it overlooks spacing and invisible characters."""
    return (
        ("&" in text and _ENTITY.search(text) is not None)
        or ("<" in text and ">" in text)
        or (not text.isascii() and ("¬" in text or _may_be_misdecoded(text)))
    )


def _may_be_misdecoded(text: str) -> bool:
    """Whether it has the start of common UTF-8, read as Latin-1. The pattern is slower than the looks before it."""
    return ("Ã" in text or "Â" in text or "Ð" in text or "€" in text) and _MISDECODED.search(text) is not None


def clean(text: str) -> str:
    """Plain text with single spaces. Cleaning it again changes nothing."""
    if not may_be_damaged(text):
        return text.strip()
    # Most such texts only have line breaks.
    if not may_be_damaged(spaced := " ".join(text.split())):
        return spaced
    text = text.strip()
    for _ in range(_MOST_LAYERS):
        text, before = _without_one_layer(text), text
        if text == before:
            break
    return " ".join((text if text.isprintable() else ILLEGAL_CHARACTERS.sub(" ", text)).split())


# ftfy takes longer over one text than the rest of a record does, and a damaged keyword or name recurs.
@lru_cache(maxsize=1024)
def _decoded_again(text: str) -> str:
    import ftfy

    return ftfy.fix_encoding(text, fix_c1_controls=False)


def _without_one_layer(text: str) -> str:
    import ftfy  # here, since it takes a tenth of a second and most commands never need it

    if _may_be_misdecoded(text):
        text = (_decoded_again if len(text) < _LONGEST_REMEMBERED else _decoded_again.__wrapped__)(text)
    if "<" in text and ">" in text and _SIGN_OF_HTML.search(text):
        text = _TAG.sub(lambda tag: "" if tag[1] else " ", _UNSHOWN.sub("", text))
    if "&" in text:
        text = ftfy.fixes.unescape_html(text)
    if "<<" in text or "¬" in text or not text.isprintable():
        text = _SORTING_MARKS.sub(lambda marked: marked[marked.lastindex or 0], text)
        # The control characters that are left are Windows' quotes and dashes, read as Latin-1.
        text = ftfy.fixes.fix_c1_controls(_INVISIBLE.sub("", text))
    return text
