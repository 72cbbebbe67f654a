"""Licences: one address for each Creative Commons licence, and its family, such as `cc-by-sa`.

A teacher acts on the licence, so it is never read as freer than it is. Every condition that a statement names
counts, however it is spelt, and a name that is only partly understood gives no licence at all.
"""

import re
from functools import lru_cache
from unicodedata import normalize
from urllib.parse import unquote

from mappings.concepts import spelling_key

_DASHES = re.compile(r"[-_\u2010-\u2015\u2212\ufe63\uff0d]")
_ADDRESS = re.compile(
    r"creativecommons\.org/(licenses|publicdomain)/([a-z+]+(?:- ?[a-z+]+)*)"
    r"(?:/(\d\.\d)(?:/([a-z]{2,3})(?![\w.]))?)?"
)
_WHOLE_ADDRESS = re.compile(r"https?://\S+", re.IGNORECASE)
_CODE = re.compile(r"\b(?:cc)?by(?=\b|nc|nd|sa)((?:[ ,/+&.(-]*(?:(?:nc|nd|sa){1,3}\b|v?\d\.?\d\b))*)")
_VERSION = re.compile(r"(\d)\.?(\d)")
_CREATIVE_COMMONS = re.compile(
    r"creative[ -]?commons|\bcc(?:\b|by|0)|^by\b(?:-|$)|^attribution \d\.\d"
    r"|^(?:attribution|attribuzione|atribuci[oó]n|atribuição|reconocimiento|reconeixement|naamsvermelding"
    r"|namensnennung) ?-"
)
_ZERO = re.compile(r"\bcc[ -]?(?:0|zero)\b|creative commons zero")
_PUBLIC_DOMAIN = ("publicdomain", "dominiopublico", "domainepublic", "publiekdomein", "gemeinfrei")
# As spelling keys, in English, Spanish, Portuguese, French, Dutch, German, Italian and Catalan.
_ELEMENTS = {
    "by": "attribu[tz]ion|atribuci|atribuic|reconocimiento|paternite|naamsvermelding|namensnennung|reconeixement",
    "nc": "non?comm?ercial|(?:uso)?naocomercial|(?:sin|sem)(?:uso|fines|fins)comercia|pasdutilisationcommerciale"
    "|nietcommercieel|(?:nicht|keine)kommerziell|notforcommercial",
    "nd": "noderiv|sin(?:obras?)?derivad|sem(?:obras?)?deriva|vedadaacriacao|pasdemodification|geenafgeleide"
    "|keinebearbeitung|nonoperederivate|senseobr[ae]s?derivad",
    "sa": "sharealike|compartirigual|comparti(?:lha|lhamento|lhar)igual|partilhanos(?:mesmos|termos)"
    "|m[ie]smalicen|licenciamientoreciproco|partage(?:des|dans|alidentique)|gelijkdelen|condividiallostessomodo"
    "|(?:weitergabeunter)?gleichenbedingungen",
}
_ELEMENT = re.compile("|".join(_ELEMENTS.values()))
# A licence's name is its elements with dashes between them. This finds the words that follow each dash.
_AFTER_A_DASH = re.compile(r"(?<!\bcc)(?<!commons)-(?=([^\d(.,;:]{1,60}))")
_NO_CONDITION = re.compile(r"by|nc|nd|sa|v$|$|licen|lizenz|international|unported|generic|http|www")
# The statement is about the record and not the object, or it denies or doubts the licence that it names.
_DISCLAIMED = re.compile(
    r"\b(?:metadat(?:a|en|os)|metadados|métadonnées)\b(?! and| y | e | et | und )[^.;]{0,120}(?:\bcc|creative)"
    r"|\bnot (?:\w+ ){0,2}(?:under (?:a |an |the )?)?(?:cc\b|creative commons)"
    r"|^public domain\b.{0,40}\b(?:unknown|undetermined|not determined|unclear|not evaluated)|^public domain ?\?"
)
_LONGEST, _LONGEST_REMEMBERED = 2000, 5000


def normalise_licence_address(text: str) -> str | None:
    if not _WHOLE_ADDRESS.fullmatch(text) or "purl.org/coar/" in text:
        return None
    return find_licence_address(text) or text


def find_licence_address(text: str) -> str | None:
    """The Creative Commons address that a statement quotes, or that a code such as `CC BY 4.0` stands for."""
    text, family = _plain(text), find_licence(text)
    for address in _ADDRESS.finditer(text):
        if _family_at(address) == family:
            parts = (part.replace(" ", "") for part in address.groups() if part)
            return f"https://creativecommons.org/{'/'.join(parts)}/"
    code = _CODE.search(text) if family and family.startswith("cc-by") and text.startswith("cc") else None
    if family and code and (version := _VERSION.search(code[1])):
        return f"https://creativecommons.org/licenses/{family[3:]}/{version[1]}.{version[2]}/"
    return None


def find_licence(text: str) -> str | None:
    """The family of the licence that a statement names, with every condition that it names anywhere."""
    return _licence_in(text) if len(text) > _LONGEST_REMEMBERED else _remembered(text)


def _licence_in(text: str) -> str | None:
    text = _plain(text)
    addressed = [_family_at(address) for address in _ADDRESS.finditer(text)]
    words = _WHOLE_ADDRESS.sub(" ", text)[:_LONGEST] if addressed else text[:_LONGEST]
    is_creative_commons = bool(addressed or _CREATIVE_COMMONS.search(words))
    if not (is_creative_commons or spelling_key(words[:40]).startswith(_PUBLIC_DOMAIN)):
        return None
    if None in addressed or _DISCLAIMED.search(text[:_LONGEST]):
        return None
    if not is_creative_commons:
        return "public-domain"
    key = spelling_key(words)
    codes = [code for code in _CODE.finditer(words) if _is_code(code, words)]
    named = [element for element, spellings in _ELEMENTS.items() if re.search(spellings, key)]
    conditions = [*(each for each in addressed if each and each.startswith("cc-by")), *(c[1] for c in codes)]
    if not conditions and (addressed or _ZERO.search(words)) and named in ([], ["by"]):
        return addressed[0] if addressed else "cc0"
    # An address or a code with conditions is the whole name, whatever words stand beside it.
    is_whole = any(re.search("cc-by|nc|nd|sa", each) for each in conditions)
    if not (conditions or named) or (not is_whole and _has_unknown_element(words)):
        return None
    return _family(" ".join(conditions + named))


# A repository gives most of its records the same statement.
_remembered = lru_cache(maxsize=256)(_licence_in)


def _plain(text: str) -> str:
    """In plain lower case, with one kind of dash: word processors and link editors rewrite hyphens."""
    return _DASHES.sub("-", normalize("NFKC", unquote(text)).lower())


def _is_code(code: re.Match[str], text: str) -> bool:
    """Whether this "by" is the licence's, and not the English word."""
    after_cc = text[: code.start()].rstrip(" -").endswith(("cc", "commons")) or code[0].startswith("cc")
    return after_cc or code[0] == text or bool(re.search("nc|nd|sa", code[1]))


def _has_unknown_element(text: str) -> bool:
    """Whether the name goes on, after a dash, with words that are no element that is known here."""
    first = next((at for at, word in _words(text) if word in ("by", "ccby") or _ELEMENT.match(word)), 0)
    name = re.split(r"[\d(.;]| - (?=\S+ \S+ \S+ \S+ \S+ \S)", text[first:])[0]
    # Its own words may have a dash in them, as "non-commercial" has.
    name = re.sub(r"\b(non?|não|niet|nicht|share)-", r"\1", name)
    parts = (spelling_key(after[1]) for after in _AFTER_A_DASH.finditer(name))
    return not all(_ELEMENT.match(part) or _NO_CONDITION.match(part) for part in parts)


def _words(text: str) -> list[tuple[int, str]]:
    return [(word.start(), spelling_key(word[0])) for word in re.finditer(r"\w+", text)]


def _family_at(address: re.Match[str]) -> str | None:
    """None for a retired licence, such as Sampling, that has no family today."""
    name = address[2].replace(" ", "")
    if address[1] == "publicdomain" or name == "publicdomain":
        return "cc0" if name == "zero" else "public-domain"
    return _family(name) if re.fullmatch(r"(?:-?(?:by|nc|nd|sa))+", name) else None


def _family(elements: str) -> str:
    kept = [element for element in ("nc", "nd", "sa") if element in elements]
    # No licence has both of the last two, and "no derivatives" is the stricter.
    return "-".join(["cc-by", *(kept[:2] if "nc" in kept else kept[:1])])
