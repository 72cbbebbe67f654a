"""The query's words marked in a record's text, in the same forms and stems that matched them."""

from collections.abc import Sequence

from markupsafe import Markup, escape

from mappings.query.plurals import folded_forms
from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.words import spans, split, stem

# A match this far into a long text is not looked for.
_SCANNED = 5000
_LEAD_IN = 60


def highlighted(text: str, words: Sequence[str], language: str | None, width: int) -> Markup:
    """About `width` characters of `text`, from its start or else around the first match."""
    text = " ".join(text[:_SCANNED].split())
    matches = _matches(text, words, language)
    start = 0
    if matches and matches[0][1] > width:
        start = text.rfind(" ", 0, max(0, matches[0][0] - _LEAD_IN)) + 1
    end = len(text)
    if end > start + width:
        space = text.rfind(" ", start + width // 2, start + width)
        end = space if space > 0 else start + width
    pieces, place = [Markup("… " if start else "")], start
    for begin, finish in matches:
        if begin >= place and finish <= end:
            pieces += [escape(text[place:begin]), Markup("<mark>{}</mark>").format(text[begin:finish])]
            place = finish
    return Markup().join([*pieces, text[place:end], "…" if end < len(text) else ""])


def _matches(text: str, words: Sequence[str], language: str | None) -> list[tuple[int, int]]:
    folded = [part for word in words for part in split(word)]
    # Marking every "de" and "of" hides the words that matter.
    meaningful = [word for word in folded if word not in FOLDED_SMALL_WORDS] or folded
    wanted = set(stem([form for word in meaningful for form in folded_forms(word)], language))
    found = list(spans(text)) if wanted else []
    stems = stem([word for _, _, word in found], language)
    return [(start, end) for (start, end, _), each in zip(found, stems, strict=True) if each in wanted]
