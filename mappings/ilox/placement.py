"""The manifestation under which each of a record's addresses belongs."""

import re
from typing import NamedTuple

from mappings.converters import media_type
from mappings.converters.identifiers import address_of
from mappings.reader import Stated
from mappings.record import Values
from mappings.value import Value

_EXTENSION = re.compile(r"\w+://[^/]+/[^?#]*\.(\w{2,4})(?:$|[?#])")
_PACKAGES = (
    (re.compile(r"scorm\W*(?:v?1[._p]?2)"), "scorm_v1p2"),
    (re.compile(r"scorm\W*v?2004"), "scorm_v2004"),
    (re.compile(r"\.imscc(?:$|[?#\s])|imsccv1p1"), "imscc_v1p1"),
)
_SCRIPTS = frozenset({"php", "jsp", "asp", "aspx", "cgi", "pl", "py", "do"})
MOST_ADDRESSES = 20


class Placement(NamedTuple):
    name: str
    parameter: str | None
    uri: str


def placements(values: Values) -> list[Placement]:
    formats = [value.normal for value in values.get("Format", ())]
    addresses: dict[str, str] = {}
    for concept in ("Location", "Identifier"):
        addresses = addresses or {
            v.normal: uri for v in values.get(concept, ()) if (uri := address_of(v.text))
        }
    placed = [_of_object(uri, normal, formats) for normal, uri in list(addresses.items())[:MOST_ADDRESSES]]
    for value in values.get("Thumbnail", ()):
        kind = _by_extension(value.text) or ""
        placed.append(Placement("thumbnail", kind if kind.startswith("image/") else None, value.text))
    return placed + [Placement("preview", None, value.text) for value in values.get("Preview", ())]


def add_manifestations(values: Stated) -> None:
    """So that a query finds a record by the manifestations that it will be shown with."""
    placed = placements(values)
    for concept, at in (("ManifestationName", 0), ("ManifestationParameter", 1)):
        if texts := {text: None for placement in placed if (text := placement[at])}:
            values.setdefault(concept, [Value(text, text, derived=True) for text in texts])


def _of_object(uri: str, normal: str, formats: list[str]) -> Placement:
    hints = " ".join([uri, *formats]).lower()
    if "sc" in hints and (package := next((name for sign, name in _PACKAGES if sign.search(hints)), None)):
        return Placement("package in", package, uri)
    stated = formats[0] if formats else None
    if normal.startswith(("doi:", "hdl:")):
        return Placement("landing page", stated, uri)
    return Placement("experience", _by_extension(uri) or stated, uri)


def _by_extension(uri: str) -> str | None:
    extension = _EXTENSION.match(uri)
    return None if extension is None or extension[1].lower() in _SCRIPTS else media_type(extension[1])
