"""SCORM, Common Cartridge and other IMS content packages: what kind one is, and the record of the whole."""

import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from urllib.parse import unquote

from mappings.archives import ArchiveError, Limits, Zip
from mappings.dialect import local_name
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element, XmlError, parse_repairing

MANIFEST = "imsmanifest.xml"

PackageError = ArchiveError

# ILOX's `package in` parameter, by what the manifest's namespaces and schema version say. The first match wins.
_KINDS = (
    (r"imsccv1p[1-9]", "imscc_v1p1"),
    (r"/imscc/|common cartridge", "imscc_v1p0"),
    (r"adlcp_v1p3|scorm (?:cam 1\.3|2004)", "scorm_v2004"),
    (r"adlcp_rootv1p2|scorm 1\.2", "scorm_v1p2"),
    (r"adl_cp_rootv1p1|scorm 1\.1", "scorm_v1p1"),
    (r"imsqti_v2p1", "imsqti_v2p1"),
    (r"imsqti_v2p0", "imsqti_v2p0"),
    (r"imscp_rootv1p1p2", "imscp_v1p1p2"),
    (r"", "imscp_v1p1"),
)


@dataclass(frozen=True, slots=True)
class Package:
    """Both are None for a zip that has no manifest."""

    kind: str | None
    record: Record | None


def read_package(source: Path | IO[bytes], rulebook: Rulebook, limits: Limits | None = None) -> Package:
    """Raises PackageError for a zip that is damaged, expands without bound or names a path outside itself."""
    if isinstance(source, Path):
        with source.open("rb") as file:
            return read_package(file, rulebook, limits)
    return package_in(Zip(source, limits or Limits()), rulebook)


def package_in(archive: Zip, rulebook: Rulebook) -> Package:
    # People zip the folder in place of its contents, and on Windows the case of a name does not matter.
    names = {name.lower(): name for name in archive.names if not name.startswith("__MACOSX/")}
    manifests = [name for name in names if posixpath.basename(name) == MANIFEST and name.count("/") <= 1]
    if MANIFEST not in manifests and len(manifests) != 1:
        return Package(None, None)
    manifest = min(manifests, key=len)

    def beside(name: str) -> bytes | None:
        found = names.get(posixpath.join(posixpath.dirname(manifest), name.lower()))
        return None if found is None else archive.read(found)

    return read_manifest(_parse(archive.read(names[manifest]), MANIFEST), beside, rulebook)


def _parse(data: bytes, name: str) -> Element:
    try:
        return parse_repairing(data, max_bytes=len(data)).root
    except XmlError as error:
        raise PackageError(f"{name}: {error}") from None


def _children(node: Element, *names: str) -> list[Element]:
    found = [node]
    for name in names:
        found = [child for parent in found for child in parent if local_name(child.tag) == name]
    return found


def read_manifest(manifest: Element, beside: Callable[[str], bytes | None], rulebook: Rulebook) -> Package:
    """`beside` gives a file of the package by its path from the manifest, or None if there is none.

    The record is the manifest's own, or else its organisation's, or else that of its only described resource.
    With none of these, the organisation's title is all that the package says of itself.
    """
    schema = [
        " ".join((e.text or "").split())
        for n in ("schema", "schemaversion")
        for e in _children(manifest, "metadata", n)
    ]
    signs = " ".join([*manifest.nsmap.values(), *schema]).lower()
    kind = next(name for pattern, name in _KINDS if re.search(pattern, signs))
    of_resources = _children(manifest, "resources", "resource", "metadata")
    for holder in (
        *_children(manifest, "metadata"),
        *_children(manifest, "organizations", "organization", "metadata"),
        *(of_resources if len(of_resources) == 1 else ()),
    ):
        if record := _record(holder, beside, rulebook):
            return Package(kind, record)
    titles = [title.text or "" for title in _children(manifest, "organizations", "organization", "title")]
    titled = rulebook.record({"Title": titles[:1]})
    if not titled.by_concept:
        return Package(kind, None)
    # Written out and read back, so that it has a source to be stored by, like any other record.
    return Package(kind, rulebook.read(rulebook.write(titled, "lom").element))


def _record(holder: Element, beside: Callable[[str], bytes | None], rulebook: Rulebook) -> Record | None:
    for child in holder:
        if local_name(child.tag) == "location" and child.text and child.text.strip():
            name = posixpath.normpath(unquote(child.text.strip()).replace("\\", "/"))
            if name.startswith(("/", "..")):
                raise PackageError(f"the manifest names a path outside the package: {child.text.strip()!r}")
            data = beside(name)
            child = child if data is None else _parse(data, name)
        if record := next(iter(rulebook.records_within(child)), None):
            return record
    return None
