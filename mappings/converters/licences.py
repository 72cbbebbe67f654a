"""Licences: one address for each Creative Commons licence, and its family, such as `cc-by-sa`."""

import re

from mappings.concepts import spelling_key

_ADDRESS = re.compile(
    r"creativecommons\.org/(licenses|publicdomain)/([a-z-]+)(?:/(\d\.\d)(?:/([a-z]{2,3})(?![\w.]))?)?",
    re.IGNORECASE,
)
_WHOLE_ADDRESS = re.compile(r"https?://\S+", re.IGNORECASE)
_CODE = re.compile(r"\bby((?:[ _-]+(?:nc|nd|sa)\b)*)(?:[ _-]+v?(\d)\.?(\d)\b)?")
_CREATIVE_COMMONS = re.compile(r"creative ?commons|\bcc\b|^by\b(?:-|$)|^attribution-|^atribuci[oó]n-")
_ZERO = re.compile(r"\bcc[ -]?(?:0|zero)\b|creative commons zero")
_PUBLIC_DOMAIN = ("publicdomain", "dominiopublico", "domainepublic")
# As spelling keys, in English, Spanish, Portuguese, French, Dutch and German.
_ELEMENTS = {
    "by": "attribution|atribuci|atribuic|reconocimiento|paternite|naamsvermelding|namensnennung",
    "nc": "non?comm?ercial|naocomercial|pasdutilisationcommerciale|nietcommercieel|nichtkommerziell",
    "nd": "noderiv|sin(?:obras?)?derivad|semderiva|pasdemodification|geenafgeleide|keinebearbeitung",
    "sa": "sharealike|compartirigual|compartilhaigual|mismalicencia|partage|gelijkdelen|gleichenbedingungen",
}
_LONGEST = 2000


def normalise_licence_address(text: str) -> str | None:
    if not _WHOLE_ADDRESS.fullmatch(text) or "purl.org/coar/" in text:
        return None
    return find_licence_address(text) or text


def find_licence_address(text: str) -> str | None:
    """The Creative Commons address that a statement quotes, or that a code such as `CC BY 4.0` stands for."""
    if match := _ADDRESS.search(text):
        return "https://creativecommons.org/" + "".join(f"{part.lower()}/" for part in match.groups() if part)
    text = text[:_LONGEST].lower()
    if text.startswith("cc") and (code := _CODE.search(text)) and code[2]:
        return f"https://creativecommons.org/licenses/{_family(code[1])[3:]}/{code[2]}.{code[3]}/"
    return None


def find_licence(text: str) -> str | None:
    if match := _ADDRESS.search(text):
        name = match[2].lower()
        return "cc0" if name == "zero" else _family(name) if name.startswith("by") else "public-domain"
    text = text[:_LONGEST].lower()
    if _ZERO.search(text):
        return "cc0"
    if not _CREATIVE_COMMONS.search(text):
        return "public-domain" if spelling_key(text).startswith(_PUBLIC_DOMAIN) else None
    code = _CODE.search(text)
    if code and code[1]:
        return _family(code[1])
    key = spelling_key(text)
    named = [element for element, words in _ELEMENTS.items() if re.search(words, key)]
    return _family(" ".join(named)) if named or re.search(r"\bcc[ _-]by\b|^by$", text) else None


def _family(elements: str) -> str:
    kept = [element for element in ("nc", "nd", "sa") if element in elements]
    return "-".join(["cc-by", *(kept[:2] if len(kept) > 2 or "nc" in kept else kept[:1])])
