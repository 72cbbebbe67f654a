"""Cleaned text is fit for XML, and the quick test for damage misses nothing that cleaning would change."""

from mappings.cleaning import clean, may_be_damaged
from mappings.safexml import ILLEGAL_CHARACTERS

SEEDS = [
    text.encode()
    for text in (
        '<p class="a">H<sub>2</sub>O</p><br/> a<b and c>d <jats:italic>x</jats:italic>',
        "&amp;eacute; &lt;i&gt;a&lt;/i&gt; &#x1;&#xD800;&#160; R&D",
        "EducaciÃ³n â€œSÃOâ€\x9d \x93a\x94",
        "\x88The \x89end <<El >>fin ¬Der¬ so\xadft\u200b \u202eabc\ufeff",
    )
]


def run(data: bytes) -> None:
    text = data.decode(errors="replace")
    cleaned = clean(text)
    assert not ILLEGAL_CHARACTERS.search(cleaned)
    assert cleaned == " ".join(cleaned.split())
    assert may_be_damaged(text) or cleaned == text.strip()
