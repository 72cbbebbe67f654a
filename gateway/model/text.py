"""`mappings.words.split` as one string of bytes, which can be searched and compared without a list of words."""

import codecs
import re
from functools import lru_cache

from mappings.words import split

_NOT_ASCII = re.compile("[^\x00-\x7f]+")


def _in_context(characters: str) -> str:
    """What these characters become inside a word: letters that join it, with a space wherever it breaks."""
    return " ".join(split(f"x{characters}x"))[1:-1]


_remembered = lru_cache(maxsize=2048)(_in_context)
_FOLDED = [_in_context(chr(code)).encode() for code in range(256)]
# The few that do not become one byte, such as ß, stay as they are.
_FROM_LATIN_1 = bytes(folded[0] if len(folded) == 1 else code for code, folded in enumerate(_FOLDED))
_ASCII = bytes(range(128))
_FROM_UTF_8 = _FROM_LATIN_1[:128] + bytes(range(128, 256))


def _run(found: re.Match[str]) -> str:
    return _remembered(found[0]) if len(found[0]) < 16 else _in_context(found[0])


def _fold_stray(error: UnicodeError) -> tuple[str, int]:
    """Lets the codec pass over a curly quote or a lone accented letter. Other scripts fail it at once."""
    assert isinstance(error, UnicodeEncodeError)
    if error.end - error.start > 3:
        raise error
    return _remembered(error.object[error.start : error.end]), error.end


codecs.register_error("lodegate.fold", _fold_stray)


def spaced(text: str) -> bytes:
    """The folded words in UTF-8, apart by one space or more."""
    try:
        folded = text.encode("latin-1", "lodegate.fold").translate(_FROM_LATIN_1)
        if folded.isascii():
            return folded
        for code in set(folded.translate(None, _ASCII)):
            if not _FOLDED[code].isascii():
                break
            folded = folded.replace(bytes([code]), _FOLDED[code])
        else:
            return folded
    except UnicodeEncodeError:
        pass
    return _NOT_ASCII.sub(_run, text).encode().translate(_FROM_UTF_8)
