"""The manifestation under which each of a record's addresses belongs."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from mappings.converters import media_type
from mappings.converters.identifiers import address_of
from mappings.converters.packages import PackageKind, kind_named
from mappings.reader import Stated
from mappings.record import Values
from mappings.value import Value

_EXTENSION = re.compile(r"\w+://[^/]+/[^?#]*\.([a-zA-Z]\w{1,4}|3gp|7z)(?:$|[?#])")
_ARCHIVES = frozenset({"zip", "imscc", "pif"})
_SCRIPTS = frozenset({"php", "jsp", "asp", "aspx", "cgi", "pl", "py", "do"})
MOST_ADDRESSES = 20

# A collection repeats a few formats in all of its records.
_kind_in_format = lru_cache(maxsize=256)(kind_named)


class Placement(NamedTuple):
    """An address, with the name and parameter of its manifestation."""

    name: str
    parameter: str | None
    uri: str


def placements(values: Values) -> list[Placement]:
    """The object's addresses, then its pictures. Identifiers serve as addresses only if no location does."""
    formats = values.get("Format", ())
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


def is_archive(uri: str) -> bool:
    """Whether the address ends as a package's file does."""
    return _extension(uri) in _ARCHIVES


def _of_object(uri: str, normal: str, formats: Sequence[Value]) -> Placement:
    stated = next((value.normal for value in formats if "/" in value.normal), None)
    if normal.startswith(("doi:", "hdl:")):
        return Placement("landing page", stated, uri)
    if kinds := _package_kinds(uri, formats):
        # A record that names two versions does not say which of them is at this address.
        terms = {kind.term for kind in kinds if kind.version}
        return Placement("package in", terms.pop() if len(terms) == 1 else None, uri)
    return Placement("experience", _by_extension(uri) or stated, uri)


def _package_kinds(uri: str, formats: Sequence[Value]) -> list[PackageKind]:
    """What the address, or else the record's formats, say of the package there. Empty if it is no package."""
    extension = _extension(uri)
    # `scorm-1.2.pdf`, and the `index.html` of an unpacked course, are not packages.
    if extension and extension not in _ARCHIVES and extension != "xml":
        return []
    path, _, query = uri.partition("://")[2].partition("/")[2].partition("?")
    # A page's path may well be about SCORM, so only a file's path counts, or a parameter that asks for a version.
    own = kind_named(unquote(path)) if extension else None
    asked = kind_named(unquote(query)) if query else None
    own = asked if asked and asked.term else own
    stated = [kind for value in formats if (kind := _kind_in_format(value.text))]
    if own:
        stated = [own] if own.version else [own, *(kind for kind in stated if kind.family == own.family)]
    elif not extension and any(value.normal == "text/html" for value in formats):
        return []
    # Only QTI comes as one XML file.
    return [kind for kind in stated if extension != "xml" or kind.family == "imsqti"]


def _extension(uri: str) -> str | None:
    """A script's extension says nothing of what it serves."""
    found = _EXTENSION.match(uri)
    return None if found is None or found[1].lower() in _SCRIPTS else found[1].lower()


def _by_extension(uri: str) -> str | None:
    extension = _extension(uri)
    return media_type(extension) if extension else None
