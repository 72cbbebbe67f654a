"""The name and the organisation in a vCard.

Most vCards in real records are not ones that a strict parser takes: XML tools indent them or put them on
one line. So properties are found by name, and vobject is called on for cards with an encoding of their own.
"""

import re
from functools import lru_cache

_NAMES = (
    "BEGIN|END|VERSION|FN|N|ORG|ORGNAME|EMAIL|URL|TEL|ADR|TITLE|ROLE|REV|UID|NOTE|NICKNAME|BDAY|LABEL|LOGO"
    r"|PHOTO|PRODID|CATEGORIES|KIND|GEO|TZ|SOURCE|NAME|PROFILE|CLASS|X-[\w-]{1,40}"
)
_PROPERTY = rf"({_NAMES})(?:;[^:\n]{{0,100}})?:"
_AT_LINE_START = re.compile(rf"^[ \t]{{0,200}}{_PROPERTY}", re.IGNORECASE | re.MULTILINE)
_AFTER_SPACE = re.compile(rf"(?:^|\s|\\n){_PROPERTY}", re.IGNORECASE)
# A whole line, with no escape but of a comma, followed by a line that begins another property.
_USUAL_NAME = re.compile(r"\n[ \t]{0,200}FN:([^\\\n]*+(?:\\,[^\\\n]*+)*+)\n[ \t]{0,200}[A-Z][A-Z-]{0,40}[:;]")
_FOLD = re.compile(r"\r?\n[ \t](?![ \t])")
_ESCAPE = re.compile(r"\\(.)")
_COMPONENT = re.compile(r"(?<!\\);")
_SPECIAL = re.compile(r"[\\;,]")


def read_name(text: str) -> str:
    """The first half of `read_vcard`, at a tenth of the cost for a card that is laid out as usual."""
    return _usual_name(text) or read_vcard(text)[0]


def read_organisation(text: str) -> str:
    return read_vcard(text)[1] if "org" in text.lower() else ""


def _usual_name(text: str) -> str | None:
    line = _USUAL_NAME.search(text)
    return " ".join(line[1].replace("\\,", ",").split()) if line else None


@lru_cache(maxsize=1024)
def read_vcard(text: str) -> tuple[str, str]:
    """The agent's name, and its organisation if that is something else. Plain text is taken as a name."""
    if "vcard" not in text[:40].lower():
        return " ".join(text.split()), ""
    found = _decoded(text) if "quoted-printable" in text.lower() else None
    found = found or _properties(text)
    organisation = ". ".join(_components(found.get("ORG") or found.get("ORGNAME", "")))
    name = (
        _usual_name(text) or _unescape(found.get("FN", "")) or ", ".join(_components(found.get("N", ""))[:2])
    )
    if not name:
        return organisation, ""
    return name, "" if organisation == name else organisation


def _properties(text: str) -> dict[str, str]:
    parts = (_AT_LINE_START if text.strip().count("\n") > 1 else _AFTER_SPACE).split(text)
    found: dict[str, str] = {}
    for name, content in zip(parts[1::2], parts[2::2], strict=True):
        found.setdefault(name.upper(), _FOLD.sub("", content))
    return found


def _decoded(text: str) -> dict[str, str] | None:
    import vobject

    try:
        card = vobject.readOne("\n".join(line.strip() for line in text.splitlines()), allowQP=True)
        return {
            "FN": _escape(card.fn.value),
            "ORG": ";".join(card.org.value if "org" in card.contents else ()),
        }
    except (vobject.base.VObjectError, AttributeError, LookupError, StopIteration, TypeError, ValueError):
        return None


def _components(content: str) -> list[str]:
    return [part for part in map(_unescape, _COMPONENT.split(content)) if part]


def _unescape(content: str) -> str:
    return " ".join(_ESCAPE.sub(lambda match: " " if match[1] in "nN" else match[1], content).split())


def _escape(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text)


@lru_cache(maxsize=4096)
def write_vcard(name: str, organisation: str = "") -> str:
    """Version 3.0 requires N. Only a name written `Family, Given` says how it divides."""
    family, _, given = name.partition(", ")
    lines = ["BEGIN:VCARD", "VERSION:3.0", f"N:{_escape(family)};{_escape(given)};;;", f"FN:{_escape(name)}"]
    if organisation:
        lines.append(f"ORG:{_escape(organisation)}")
    return "\n".join([*lines, "END:VCARD"])
