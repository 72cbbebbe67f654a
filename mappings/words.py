"""What a word is: the splitting, folding and stemming shared by matching, ranking and indexing.

Text is folded before it is stemmed, so two spellings that differ only in case or accents always agree.
"""

import re
import threading
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import snowballstemmer

# Han, kana and Thai are written without spaces, so each character is a word and a term is their phrase.
_UNSPACED = "\u0e01-\u0e4e\u3041-\u30fa\u3400-\u4dbf\u4e00-\u9fff"
# Indic vowel signs are marks, which `\w` leaves out, but they belong to their word.
_VOWEL_SIGNS = "\u0900-\u0963\u0970-\u0df3"
_ACCENTS = "\u00ad\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u1ab0-\u1aff\u1dc0-\u1dff"
_WORD = re.compile(f"[{_UNSPACED}]|(?:[^\\W_{_UNSPACED}]+|[{_VOWEL_SIGNS}{_ACCENTS}]+)+")
_ACCENT = re.compile(f"[{_ACCENTS}]")
# Letters whose stroke or ligature Unicode does not decompose.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})

_STEMMER_CODES = {
    "arabic": "ar ara",
    "armenian": "hy hye arm",
    "basque": "eu eus baq",
    "catalan": "ca cat",
    "danish": "da dan",
    "dutch": "nl nld dut",
    "english": "en eng",
    "estonian": "et est",
    "finnish": "fi fin",
    "french": "fr fra fre",
    "german": "de deu ger",
    "greek": "el ell gre",
    "hindi": "hi hin",
    "hungarian": "hu hun",
    "indonesian": "id ind",
    "irish": "ga gle",
    "italian": "it ita",
    "lithuanian": "lt lit",
    "norwegian": "no nb nn nor nob nno",
    "portuguese": "pt por",
    "romanian": "ro ron rum",
    "russian": "ru rus",
    "serbian": "sr srp",
    "spanish": "es spa",
    "swedish": "sv swe",
    "tamil": "ta tam",
    "turkish": "tr tur",
}
STEMMERS = tuple(_STEMMER_CODES)
_STEMMER_BY_CODE = {code: name for name, codes in _STEMMER_CODES.items() for code in (name, *codes.split())}


class _Stemmers(threading.local):
    """A Snowball stemmer serves one thread at a time."""

    def __init__(self) -> None:
        self.by_name: dict[str, Any] = {}


_stemmers = _Stemmers()


def _fold_any(text: str) -> str:
    folded = _ACCENT.sub("", unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold()))
    return folded if folded.isascii() else unicodedata.normalize("NFC", folded.translate(_PLAIN_LETTERS))


def _latin_1_table(convert: Callable[[str], str]) -> bytes:
    """For `bytes.translate`. A character that does not become one ASCII character becomes a byte beyond ASCII."""
    converted = (convert(chr(byte)) for byte in range(256))
    return bytes(ord(each) if len(each) == 1 and each.isascii() else 0xFF for each in converted)


def _letter_or_space(character: str) -> str:
    folded = _fold_any(character)
    return folded if not folded or _WORD.search(folded) else " "


# Most Western text is Latin-1, which one table folds and splits several times faster than Unicode's rules do.
_FOLDED = _latin_1_table(_fold_any)
_FOLDED_WORDS = _latin_1_table(_letter_or_space)


def _by_table(text: str, table: bytes) -> str | None:
    """None if the table does not cover every character."""
    latin_1 = text.encode("latin-1", "ignore")
    if len(latin_1) == len(text) and (converted := latin_1.translate(table)).isascii():
        return converted.decode()
    return None


def fold(text: str) -> str:
    """The text in lower case and without accents."""
    return text.lower() if text.isascii() else _by_table(text, _FOLDED) or _fold_any(text)


def split(text: str) -> list[str]:
    """The folded words of the text, in order."""
    if not text.isascii():
        if spaced := _by_table(text, _FOLDED_WORDS):
            return spaced.split()
        if not (text := _fold_any(text)).isascii():
            return _WORD.findall(text)
    return text.encode().translate(_FOLDED_WORDS).decode().split()


def whole(text: str) -> str:
    """The form in which whole values compare: folded, with single spaces."""
    return " ".join(fold(text).split())


@lru_cache(maxsize=1024)
def stemmer_name(language: str | None) -> str | None:
    """The entry of `STEMMERS` for an ISO 639 code, a BCP 47 tag or such an entry itself."""
    return _STEMMER_BY_CODE.get(re.split("[-_]", language.strip().lower())[0]) if language else None


def stem(words: Sequence[str], language: str | None) -> list[str]:
    """The stems of folded words. In an unknown language, words are their own stems."""
    name = stemmer_name(language)
    if name is None:
        return list(words)
    stemmer = _stemmers.by_name.get(name)
    if stemmer is None:
        stemmer = _stemmers.by_name[name] = snowballstemmer.stemmer(name)
        # PyStemmer's cache thrashes on a real vocabulary.
        stemmer.maxCacheSize = 0
    stemmed: list[str] = stemmer.stemWords(words)
    return stemmed if all(stemmed) else [root or word for root, word in zip(stemmed, words, strict=True)]


def stems(text: str, language: str | None) -> list[str]:
    return stem(split(text), language)


def spans(text: str) -> Iterator[tuple[int, int, str]]:
    """Each folded word with its start and end in the original text, for highlighting."""
    for found in _WORD.finditer(text):
        for word in split(found.group()):
            yield found.start(), found.end(), word
