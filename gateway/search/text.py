"""`mappings.words.split` as one string of bytes, which can be searched and compared without a list of words."""

import re

from mappings.words import split

_WORDS = [b"".join(word.encode() for word in split(chr(code))) for code in range(256)]
# Latin-1 characters that fold to nothing or to one ASCII byte. The soft hyphen vanishes, so it is not one.
_SIMPLE = {
    code: word or b" "
    for code, word in enumerate(_WORDS)
    if code != 0xAD
    and split(f"x{chr(code)}x") == ((b"x%sx" % (word or b" ")).decode().split())
    and len(word) < 2
}
_TABLE = b"".join(_SIMPLE.get(code, b"\x80") for code in range(256))
_TYPOGRAPHY = re.compile("[\u2010-\u201f\u2022\u2026]")


def spaced(text: str) -> bytes:
    """The folded words, apart by one space or more."""
    try:
        latin = text.encode("latin-1")
    except UnicodeEncodeError:
        try:
            latin = _TYPOGRAPHY.sub(" ", text).encode("latin-1")
        except UnicodeEncodeError:
            return " ".join(split(text)).encode()
    folded = latin.translate(_TABLE)
    if folded.isascii():
        return folded
    folded = latin.replace(b"\xdf", b"ss").translate(_TABLE)
    return folded if folded.isascii() else " ".join(split(text)).encode()
