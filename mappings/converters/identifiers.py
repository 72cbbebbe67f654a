"""Identifiers in one form per scheme, so that copies of an object can be told by equality."""

import re
from functools import lru_cache
from urllib.parse import quote, unquote

from stdnum import isbn, issn

_DOI = re.compile(r"(?:(?:info:|urn:)?doi[:/ ]\s*)?(10\.\d{4,9}(?:\.\d+)*/\S+)", re.IGNORECASE)
_HANDLE = re.compile(r"(?:info:hdl/|(?:urn:)?hdl:|handle:)\s*(\d[\d.]*/\S+)", re.IGNORECASE)
_BARE_HANDLE = re.compile(r"\d[\d.]*/\S+")
_DSPACE_HANDLE = re.compile(r"/handle/(\d[\d.]*/[\w.-]+)(?:$|\?)")
_BOOK_OR_SERIAL = re.compile(
    r"(?:urn:)?(?:e-?)?(isbn|issn)?(?:-1[03])?[:\s]*(\d[\d -]{6,15}[\dx])(?: ?\(.*\))?", re.IGNORECASE
)
_TRACKING = re.compile(r"(?:utm_\w+|jsessionid|phpsessid)=", re.IGNORECASE)
_URI = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]*://[\w.-]+(?::\d{1,5})?)((?:[/?#].*)?)")
_STRAY_PERCENT = re.compile(r"%(?![0-9a-fA-F]{2})")
_UNSAFE = re.compile(r"""[ "<>\\^`{|}\[\]#]""")
# How the normal forms begin of identifiers that nobody registered. They are not unique, and lead nowhere.
PLACEHOLDERS = (
    # Every DSpace has the first of these prefixes until it is configured, and people type the others.
    *(f"hdl:{prefix}/" for prefix in ("123456789", "1234567890", "12345678", "1234567", "123456", "12345")),
    *("hdl:0/", "hdl:00", "hdl:xxx", "doi:10.0000", "doi:10.xxx"),
    "doi:10.5072/",  # DataCite's test prefix, and Dataverse's default
    "isbn:9780000000002",  # ten zeros, which pass the check digit
    "urn:uuid:00000000-0000-0000-0000-000000000000",
    *(f"url:localhost:8080/{path}handle/" for path in ("", "xmlui/", "jspui/")),  # DSpace's default address
)
_SCHEMES = {"doi": "DOI", "hdl": "Handle", "isbn": "ISBN", "issn": "ISSN", "url": "URL", "urn": "URN"}
_RESOLVERS = {"doi": "https://doi.org/", "hdl": "https://hdl.handle.net/"}


# A record often gives one address twice, and is then asked for it again.
@lru_cache(maxsize=256)
def normalise_identifier(text: str) -> str:
    scheme, found, rest = text.partition("://")
    if found and scheme.lower() in ("http", "https"):
        return _address(rest)
    if match := _DOI.fullmatch(text):
        return "doi:" + match[1].lower()
    if match := _HANDLE.fullmatch(text):
        return "hdl:" + match[1].lower()
    if match := _BOOK_OR_SERIAL.fullmatch(text):
        return _book_or_serial(match[1], match[2]) or text
    if text[:4].lower() == "www.":
        return _address(text)
    return text.lower() if text[:4].lower() == "urn:" else text


def _address(address: str) -> str:
    host, _, path = address.partition("/")
    host = host.lower().removeprefix("www.")
    if ":" in host:
        host = host.removesuffix(":80").removesuffix(":443")
    if "#" in path and "#/" not in path and "#!" not in path:
        path = path.partition("#")[0]
    if "%" in path:
        path = unquote(path)
    if "?" in path:
        path, _, query = path.partition("?")
        kept = "&".join(part for part in query.split("&") if part and not _TRACKING.match(part))
        path = f"{path}?{kept}" if kept else path
    path = path.rstrip("/")
    if host in ("doi.org", "dx.doi.org") and path.startswith("10."):
        return "doi:" + path.lower()
    if host == "hdl.handle.net" and path:
        return "hdl:" + path.partition("?")[0].lower()
    if "handle/" in path and (match := _DSPACE_HANDLE.search("/" + path)):
        handle = "hdl:" + match[1].lower()
        return f"url:{host}/{path}" if handle.startswith(PLACEHOLDERS) else handle
    return f"url:{host}/{path}" if path else "url:" + host


@lru_cache(maxsize=4096)
def _book_or_serial(label: str | None, number: str) -> str | None:
    # One plain number in eleven passes a check digit by chance, so a short one needs a label or hyphens.
    if not label and "-" not in number and len(number) != 13:
        return None
    if len(number) > 9 and isbn.is_valid(number):
        return "isbn:" + str(isbn.compact(number, convert=True))
    if (label or number[4] == "-") and issn.is_valid(number):
        return "issn:" + str(issn.format(number))
    return None


def scheme_of(text: str) -> str | None:
    """`DOI`, `Handle`, `ISBN`, `ISSN`, `URL` or `URN`: what the text is, as it is spelled."""
    if text[:8].lower().startswith(("http://", "https://")):
        return "URL"
    prefix, colon, _ = normalise_identifier(text).partition(":")
    return _SCHEMES.get(prefix) if colon else None


def mark_handle(text: str) -> str:
    """A bare handle is only known as one from its place in a record, so it is marked before it leaves."""
    return "hdl:" + text if _BARE_HANDLE.fullmatch(text) else text


def mark_standard_number(text: str) -> str | None:
    """So is an ISBN of ten digits with no hyphens. What follows it, such as `(pbk.)`, is dropped."""
    number = re.match(r"[\dXx-]{8,17}", text)
    if number is None:
        return None
    return "ISBN " + number[0] if len(number[0]) == 10 and isbn.is_valid(number[0]) else number[0]


def address_of(text: str) -> str | None:
    """Where a browser finds the identified thing. Always http or https."""
    normal = normalise_identifier(text)
    if normal.startswith(PLACEHOLDERS):
        return None
    if text[:8].lower().startswith(("http://", "https://")):
        return text
    prefix, _, rest = normal.partition(":")
    if prefix in _RESOLVERS:
        return _RESOLVERS[prefix] + rest
    return "http://" + text if text[:4].lower() == "www." else None


def well_formed_address(text: str) -> str | None:
    """The address with the characters that a URI cannot hold escaped, or None if it is not an address."""
    match = _URI.fullmatch(text)
    if match is None:
        return None
    path, mark, fragment = _STRAY_PERCENT.sub("%25", match[2]).partition("#")
    return match[1] + _UNSAFE.sub(_escaped, path) + mark + _UNSAFE.sub(_escaped, fragment)


def _escaped(match: re.Match[str]) -> str:
    return quote(match[0])
