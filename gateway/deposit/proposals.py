"""Metadata proposed from a file itself: a package's manifest, a PDF's properties, or else its name."""

import asyncio
import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from gateway.deposit.media import PDF_TYPE, UNKNOWN_TYPE, ZIP_TYPE, media_type_of, sniffed_type
from gateway.deposit.receiver import head_of
from mappings.packages import PackageError, read_package
from mappings.record import Record
from mappings.rulebook import Rulebook
from sqi.soap.envelope import xml_safe

_PDF_READER = Path(__file__).with_name("pdf_properties.py")
_PDF_SECONDS = 20
_LONGEST_TEXT, _MOST_VALUES = 10_000, 100


@dataclass(frozen=True, slots=True)
class Proposal:
    """A first record for a file, for the depositor to correct."""

    record: Record
    # Where it came from, and why not from somewhere better.
    basis: str


async def propose(path: Path, name: str, rulebook: Rulebook) -> Proposal:
    """There is always one, since a file that says nothing of itself still has a name."""
    head = await asyncio.to_thread(head_of, path)
    values: dict[str, list[str]] = {}
    basis = "the file's name"
    if sniffed_type(head) == ZIP_TYPE:
        try:
            package = await asyncio.to_thread(read_package, path, rulebook)
        except PackageError as error:
            basis += f" ({error})"
        else:
            if package.record is not None:
                return Proposal(package.record, ", ".join(("the package's manifest", *package.notes)))
    elif sniffed_type(head) == PDF_TYPE:
        found = await _pdf_properties(path)
        values = {concept: texts for concept, texts in (found or {}).items() if texts}
        if found is None:
            basis += " (the PDF is damaged or encrypted)"
        elif values:
            basis = "the PDF's properties"
    values.setdefault("Title", [re.sub(r"[_\s]+", " ", Path(name).stem).strip() or name])
    if (media_type := media_type_of(name, "", head)) != UNKNOWN_TYPE:
        values["Format"] = [media_type]
    bounded = {
        concept: [xml_safe(text[:_LONGEST_TEXT]) for text in texts[:_MOST_VALUES]]
        for concept, texts in values.items()
    }
    return Proposal(rulebook.record(bounded), basis)


async def _pdf_properties(path: Path) -> dict[str, list[str]] | None:
    reader = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", _PDF_READER, path),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
    )
    try:
        output, _ = await asyncio.wait_for(reader.communicate(), _PDF_SECONDS)
    except TimeoutError:
        return None
    finally:
        if reader.returncode is None:
            reader.kill()
            await reader.wait()
    return json.loads(output) if reader.returncode == 0 else None
