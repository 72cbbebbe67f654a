"""Read a depositor's record, and add to it without writing it anew, which would lose what no rule maps."""

from copy import deepcopy
from pathlib import Path

from lxml import etree

from gateway.model.deposit_refusals import Cause, DepositRefused
from mappings.packages import PackageError, read_package
from mappings.record import Record
from mappings.rulebook import Rulebook, UnknownStandard
from mappings.safexml import Element, XmlError, parse_xml


def read_record(xml: str | bytes, rulebook: Rulebook, max_bytes: int) -> Record:
    """Raises `DepositRefused` unless the XML is a record in a known standard."""
    try:
        root = parse_xml(xml, max_bytes=max_bytes)
        # With no namespace and no content, as in `<lom/>`, only the root's name tells the standard.
        return rulebook.read(
            root, _name(root) if len(root) == 0 and _name(root) in rulebook.standards else None
        )
    except (XmlError, UnknownStandard) as error:
        raise DepositRefused(Cause.BAD_RECORD, f"the record cannot be read: {error}") from None


def xml_of(record: Record, rulebook: Rulebook) -> tuple[bytes, str]:
    """The record's own XML and its standard. One that was built from values is written in LOM."""
    if record.source is None:
        return etree.tostring(rulebook.write(record, "lom").element, encoding="utf-8"), "lom"
    return etree.tostring(record.source, encoding="utf-8", with_tail=False), record.standard


def package_label(path: Path, rulebook: Rulebook) -> str:
    """What a ZIP file's manifest says that it is, as a format such as `SCORM 1.2`. Empty if it does not say."""
    try:
        return read_package(path, rulebook).label
    except (PackageError, OSError):
        return ""


def extended(record: Record, addition: Record, rulebook: Rulebook) -> Record:
    """The record with those values of `addition` that it lacks."""
    new = {
        concept: fresh
        for concept, values in addition.by_concept.items()
        if (fresh := [v for v in values if not v.derived and v.normal not in record.normals(concept)])
    }
    if not new:
        return record
    standard = rulebook.standards.get(record.standard)
    if record.source is None or standard is None or standard.embeds or not standard.is_written:
        held = {
            concept: [v for v in values if not v.derived] for concept, values in record.by_concept.items()
        }
        merged = {concept: [*held.get(concept, ()), *new.get(concept, ())] for concept in held | new}
        built = rulebook.record(merged)
        return (
            rulebook.read(rulebook.write(built, standard.name).element)
            if standard and standard.embeds
            else built
        )
    # Simple Dublin Core has no place for some terms that its qualified form, read alike, has.
    fullest = next((each for each in rulebook.standards.values() if each.extends == standard.name), standard)
    shared = {rule.path[0].name.lower() for rule in standard.rules if rule.each > 0}
    root = deepcopy(record.source)
    present = {_name(child): child for child in root}
    for part in rulebook.write(rulebook.record(new), fullest.name).element:
        if _name(part) in shared and _name(part) in present:
            present[_name(part)].extend(part)
        else:
            root.append(part)
    return rulebook.read(root)


def _name(element: Element) -> str:
    return etree.QName(element).localname.lower()
