"""Prints a PDF's own properties as JSON, by concept.

Run as a program, under a cap on memory and time: a damaged PDF makes pypdf read all of it, and a hostile one
can keep it busy.
"""

import contextlib
import json
import re
import resource
import sys
from pathlib import Path
from typing import Any

from pypdf import PdfReader

_MEMORY = 160 * 2**20
# What word processors put where the author gave no title.
_NO_TITLE = re.compile(
    r"untitled|sin título|microsoft \w+ - .*|.*\.(docx?|odt|rtf|tex|dvi|pdf|pptx?|indd)", re.I
)


def _split(text: object, separators: str) -> list[str]:
    return [part for part in map(str.strip, re.split(separators, str(text or ""))) if part]


def _xmp(reader: PdfReader, name: str) -> list[str]:
    """A broken XMP packet must not cost the document's other properties."""
    with contextlib.suppress(Exception):
        found: Any = getattr(reader.xmp_metadata, name) or []
        return [
            text.strip() for text in (found.values() if isinstance(found, dict) else found) if text.strip()
        ]
    return []


def properties_of(reader: PdfReader) -> dict[str, list[str]]:
    information: Any = reader.metadata or {}

    def stated(name: str, separators: str = r"\0") -> list[str]:
        return _split(information[name] if name in information else "", separators)  # noqa: SIM401

    titles = _xmp(reader, "dc_title") or stated("/Title")
    creators = [
        name for text in _xmp(reader, "dc_creator") or stated("/Author") for name in _split(text, ";")
    ]
    root = reader.root_object
    return {
        "Title": [title for title in titles if not _NO_TITLE.fullmatch(title)],
        "Creator": creators,
        "Abstract": _xmp(reader, "dc_description") or stated("/Subject"),
        "Keyword": _xmp(reader, "dc_subject") or stated("/Keywords", "[;,]"),
        "Language": _xmp(reader, "dc_language") or _split(root["/Lang"] if "/Lang" in root else "", ","),  # noqa: SIM401
        "Publisher": _xmp(reader, "dc_publisher"),
    }


if __name__ == "__main__":
    with contextlib.suppress(ValueError, OSError):  # macOS refuses this limit
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    with Path(sys.argv[1]).open("rb") as file:
        json.dump(properties_of(PdfReader(file)), sys.stdout)
