"""SCORM, Common Cartridge and other IMS content packages: what kind one is, and the record of the whole."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from urllib.parse import unquote

from lxml import etree

from mappings.archives import ArchiveError, Limits, Zip
from mappings.converters.packages import PackageKind, kind_named
from mappings.dialect import local_name
from mappings.ilox.placement import is_archive
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element, XmlError, parse_repairing

MANIFEST = "imsmanifest.xml"

PackageError = ArchiveError

_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
# The one namespace of a package that does not spell its version.
_FIRST_CARTRIDGE = "http://www.imsglobal.org/xsd/imscc/imscp_v1p1"


@dataclass(frozen=True, slots=True)
class Package:
    """What a package says of itself. `kind` and `record` are None for a zip that has no manifest."""

    kind: str | None
    """LODE's term, or only its family, such as `imscc`, if the manifest states no version that has a term."""
    record: Record | None
    label: str = ""
    """The kind as a record's format, such as `SCORM 1.2`."""
    notes: tuple[str, ...] = ()
    """One sentence for each metadata file that the manifest names, and that gave no record."""


def read_package(source: Path | IO[bytes], rulebook: Rulebook, limits: Limits | None = None) -> Package:
    """Raises PackageError for a zip that is damaged, expands without bound or names a path outside itself."""
    if isinstance(source, Path):
        with source.open("rb") as file:
            return read_package(file, rulebook, limits)
    return package_in(Zip(source, limits or Limits()), rulebook)


def package_in(archive: Zip, rulebook: Rulebook) -> Package:
    """As `read_package`, for a zip that is open already."""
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
    kind, notes = _kind_of(manifest), list[str]()
    of_resources = _children(manifest, "resources", "resource", "metadata")
    holders = (
        *_children(manifest, "metadata"),
        *_children(manifest, "organizations", "organization", "metadata"),
        *(of_resources if len(of_resources) == 1 else ()),
    )
    described = next(filter(None, (_record(holder, beside, rulebook, notes) for holder in holders)), None)
    record = _with_format(described, kind, rulebook) if described else _from_title(manifest, rulebook)
    return Package(kind.term or kind.family, record, kind.label, tuple(dict.fromkeys(notes)))


def _kind_of(manifest: Element) -> PackageKind:
    """By the most exact statement first: one namespace serves several versions of content packaging."""
    schema = (
        each.text or ""
        for name in ("schema", "schemaversion")
        for each in _children(manifest, "metadata", name)
    )
    namespaces = ("imscc_v1p0" if each == _FIRST_CARTRIDGE else each for each in manifest.nsmap.values())
    named = kind_named(
        " ".join(" ".join(schema).split()),
        *manifest.get(_SCHEMA_LOCATION, "").split()[1::2],
        *namespaces,
        *dict.fromkeys(each.get("type", "") for each in _children(manifest, "resources", "resource")),
    )
    return named or PackageKind("imscp")


def _with_format(record: Record, kind: PackageKind, rulebook: Rulebook) -> Record:
    """A record that gives the package's own address gains its kind as a format, which ILOX then names."""
    assert record.source is not None
    locations = _children(record.source, "technical", "location")
    if not any(is_archive((each.text or "").strip()) for each in locations):
        return record
    stated = etree.Element(etree.QName(etree.QName(locations[0]).namespace, "format"))
    stated.text = kind.label
    # LOM's formats come before its size and locations.
    technical = _children(record.source, "technical")[0]
    technical.insert(len(_children(record.source, "technical", "format")), stated)
    return rulebook.read(record.source, record.standard)


def _from_title(manifest: Element, rulebook: Rulebook) -> Record | None:
    titles = [title.text or "" for title in _children(manifest, "organizations", "organization", "title")]
    titled = rulebook.record({"Title": titles[:1]})
    # Written out and read back, so that it has a source to be stored by, like any other record.
    return rulebook.read(rulebook.write(titled, "lom").element) if titled.by_concept else None


def _record(
    holder: Element, beside: Callable[[str], bytes | None], rulebook: Rulebook, notes: list[str]
) -> Record | None:
    """The record in a `metadata` element, or in a file that it names. A file that gives none is added to `notes`."""
    for child in holder:
        named = (child.text or "").strip() if local_name(child.tag) == "location" else ""
        root = _metadata_file(named, beside) if named else child
        if root is not None and (record := next(iter(rulebook.records_within(root)), None)):
            return record
        if named:
            fault = "is absent from the package" if root is None else "holds no record in a known standard"
            notes.append(f"read without the metadata file {named[:200]}, which {fault}")
    return None


def _metadata_file(named: str, beside: Callable[[str], bytes | None]) -> Element | None:
    name = posixpath.normpath(unquote(named).replace("\\", "/"))
    if name.startswith(("/", "..")):
        raise PackageError(f"the manifest names a path outside the package: {named!r}")
    data = beside(name)
    return None if data is None else _parse(data, name)
