"""A file's name and media type, from what its sender says and from its first bytes."""

import mimetypes
import re
import unicodedata

UNKNOWN_TYPE = "application/octet-stream"
ZIP_TYPE = "application/zip"
PDF_TYPE = "application/pdf"

_MEDIA_TYPE = re.compile(r"[a-z0-9][a-z0-9!#$&^_.+-]{0,126}/[a-z0-9][a-z0-9!#$&^_.+-]{0,126}")
_SIGNATURES = {
    b"%PDF-": PDF_TYPE,
    b"PK\x03\x04": ZIP_TYPE,
    b"PK\x05\x06": ZIP_TYPE,
    b"\x1f\x8b\x08": "application/gzip",
    b"\x89PNG\r\n": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"GIF8": "image/gif",
}
_LONGEST_NAME = 200


def declared_type(text: str) -> str | None:
    """The media type in a Content-Type header. None if it is malformed or says only "some bytes"."""
    bare = text.partition(";")[0].strip().lower()
    return bare if _MEDIA_TYPE.fullmatch(bare) and bare != UNKNOWN_TYPE else None


def sniffed_type(head: bytes) -> str | None:
    """The media type that a file's first bytes give away."""
    return next((kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)), None)


def media_type_of(name: str, declared: str, head: bytes) -> str:
    """The name goes before the bytes, since a .docx or an .epub begins like any ZIP."""
    by_name, compression = mimetypes.guess_type(f"/{name}")
    return declared_type(declared) or (None if compression else by_name) or sniffed_type(head) or UNKNOWN_TYPE


def file_name(given: str, media_type: str) -> str:
    """The last part of whatever path the sender gave, with nothing in it that could steer a header or a shell."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", given))[-1]
    name = "".join(character for character in last if character.isprintable()).strip(" .")
    if not name:
        return "resource" + (mimetypes.guess_extension(media_type) or "")
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 20] + name[-20:]


def is_accepted(media_type: str, ranges: tuple[str, ...]) -> bool:
    """Whether any of the media ranges, such as `image/*`, covers the type."""
    bare = {each.partition(";")[0].strip().lower() for each in ranges}
    return not bare.isdisjoint({"*/*", media_type, media_type.partition("/")[0] + "/*"})
