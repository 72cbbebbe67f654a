"""Check a record against one repository's rules, and write it as that repository will receive it. Blocks."""

import hashlib
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from gateway.deposit.access import OPEN, embargo_end_of, rights_of
from gateway.deposit.archives import check_archive
from gateway.deposit.describing import extended, package_label
from gateway.deposit.folder import CHUNK, too_large
from gateway.deposit.media import UNKNOWN_TYPE, ZIP_TYPE, file_name, is_accepted, media_type_of
from gateway.deposit.outgoing.model import Attachment, Destination, Parcel, Preparation, Problem
from gateway.deposit.receiver import archive_limits, head_of
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.model.members import RegisteredTarget
from gateway.protocols.sword.entries import deposit_entry
from gateway.protocols.sword.servers import EPRINTS_KEEPS, is_dspace, is_eprints
from gateway.protocols.sword.service import collection_of
from gateway.settings.deposit import DepositSettings
from mappings.profiles import check
from mappings.record import Record
from mappings.rulebook import Rulebook
from registry.descriptions import SpiDescription, SwordCollection, SwordDescription
from sqi.spi.interfaces import dialect_at

# A SOAP call is built in memory, several times over.
_LARGEST_BY_VALUE = 64 * 2**20
_GLOBAL_SCHEMES = ("doi:", "hdl:", "isbn:", "urn:")


def attachment_of(path: Path, name: str, settings: DepositSettings) -> Attachment:
    """Raises `DepositRefused` for a file that this gateway would not take itself."""
    size, head = path.stat().st_size, head_of(path)
    if size > settings.max_file_bytes:
        raise too_large(settings.max_file_bytes)
    if not head:
        raise DepositRefused(Cause.BAD_CONTENT, "the file is empty")
    check_archive(path, archive_limits(settings))
    md5, sha256 = hashlib.md5(usedforsecurity=False), hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(CHUNK):
            md5.update(chunk)
            sha256.update(chunk)
    media_type = media_type_of(name, "", head)
    return Attachment(
        path, file_name(name, media_type), media_type, size, md5.hexdigest(), sha256.hexdigest()
    )


def with_format(record: Record, attachment: Attachment | None, rulebook: Rulebook) -> Record:
    """The record with the file's media type, if it states no format, and with the kind of a package."""
    if attachment is None or attachment.media_type == UNKNOWN_TYPE:
        return record
    formats = [] if record.values("Format") else [attachment.media_type]
    if attachment.media_type == ZIP_TYPE:
        formats.append(package_label(attachment.path, rulebook) if attachment.at_hand else attachment.package)
    return extended(record, rulebook.record({"Format": formats}), rulebook)


def _shared_identifier(record: Record, attachment: Attachment | None) -> list[str]:
    """Each repository gives its copy an address of its own, so the copies need one name to be found as one work."""
    if attachment is None or any(
        normal.startswith(_GLOBAL_SCHEMES) for normal in record.normals("Identifier")
    ):
        return []
    return [uuid.uuid5(uuid.NAMESPACE_URL, f"sha-256:{attachment.sha256}").urn]


def prepare(
    record: Record,
    attachment: Attachment | None,
    target: RegisteredTarget,
    destination: Destination,
    rulebook: Rulebook,
) -> tuple[Preparation, Parcel | None]:
    """There is a parcel unless the repository's entry names a standard or profile that is not known here."""
    standard = rulebook.standard_named(destination.standard or record.standard or "qdc")
    profile = destination.profile
    if standard is None or (profile and profile not in rulebook.profiles):
        unknown = f"profile {profile!r}" if standard else f"standard {destination.standard!r}"
        problem = Problem(
            "registry-entry", "error", f"Its registry entry names the {unknown}, which is not known."
        )
        return Preparation(destination, "", (problem,), (), ()), None
    by_sword = isinstance(target.description, SwordDescription)
    collection = (
        collection_of(target.description) if isinstance(target.description, SwordDescription) else None
    )
    # An Atom entry carries qualified terms, which hold more than the fifteen elements do.
    form = "qdc" if by_sword and standard.name == "dc" else standard.name
    # The rules are checked on what the depositor said: the identifier added here must not satisfy one.
    missing, added = rulebook.write(record, form).missing, _shared_identifier(record, attachment)
    named = extended(record, rulebook.record({"Identifier": added}), rulebook)
    written = rulebook.write(named, form)
    # This gateway's own collection takes any standard, so there a record stays as it is.
    shown = written.element if destination.standard or named.source is None else named.source
    received, xml = rulebook.read(shown), etree.tostring(shown, encoding="unicode", with_tail=False)
    lost = [str(loss) for loss in written.lost] if shown is written.element else []
    if collection and is_eprints(collection):
        lost += _lost_at_eprints(received)
    if by_sword:
        shown = deposit_entry(received, rulebook, "urn:uuid:…", time.time())
    problems = (
        *(
            Problem(f.rule, f.severity, f.message, f.concept or "")
            for f in check(record, rulebook, profile or None)
        ),
        *(Problem("required-by-schema", "error", str(need), need.concept) for need in missing),
        *_record_problems(record, received, standard.label),
        *_file_problems(attachment, target),
        *(_restriction_by_hand(record, collection) if collection and attachment else ()),
    )
    derived = [
        f"{concept}: {v.text}" for concept, values in record.by_concept.items() for v in values if v.derived
    ]
    derived += (f"Identifier: {identifier}" for identifier in added)
    document = etree.tostring(shown, encoding="unicode", pretty_print=True)
    preparation = Preparation(destination, document, problems, tuple(derived), tuple(lost))
    return preparation, Parcel(received, xml, hashlib.sha256(xml.encode()).hexdigest(), attachment)


def _lost_at_eprints(received: Record) -> list[str]:
    kept = {name for concept in EPRINTS_KEEPS for name in (concept, *received.concepts[concept].narrower)}
    stated = (name for name, values in received.by_concept.items() if not all(v.derived for v in values))
    left_out = ", ".join(name for name in stated if name not in kept)
    return [f"EPrints' Atom import leaves out {left_out}; add them there"] if left_out else []


def _restriction_by_hand(record: Record, collection: SwordCollection) -> Iterator[Problem]:
    restricted = rights_of(record) != OPEN or (embargo_end_of(record) or 0) > time.time()
    if restricted and (is_eprints(collection) or is_dspace(collection)):
        message = (
            "This repository notes a restriction but does not apply it; ask its staff to close the file."
        )
        yield Problem("restriction-kept", "warning", message, "Rights")


def _record_problems(record: Record, received: Record, label: str) -> Iterator[Problem]:
    if not record.values("Title"):
        yield Problem("title-required", "error", "A deposit needs a title.", "Title")
    rights, embargo_ends = rights_of(record), embargo_end_of(record)
    embargoed = embargo_ends is not None and embargo_ends > time.time()
    kept_date = embargo_end_of(received) == embargo_ends
    if rights_of(received) == OPEN and (rights != OPEN or (embargoed and not kept_date)):
        message = (
            f"{label} would not carry this restriction, so the repository would take the object for open."
        )
        yield Problem("restriction-kept", "error", message, "Rights")
    elif embargoed and not kept_date:
        message = (
            f"{label} cannot mark a date as the embargo's end; tell the repository when to open the file."
        )
        yield Problem("restriction-kept", "warning", message, "DateEmbargoed")


def _takes(collection: SwordCollection, media_type: str) -> bool:
    # EPrints lists its importers, and `application/octet-stream` for any other file.
    accepts = collection.accepts
    return not accepts or UNKNOWN_TYPE in accepts or is_accepted(media_type, accepts)


def _file_problems(attachment: Attachment | None, target: RegisteredTarget) -> Iterator[Problem]:
    description = target.description
    if isinstance(description, SwordDescription):
        collection, limit = collection_of(description), description.max_upload_kilobytes
        if collection is None:
            yield Problem("collection", "error", "Its service document lists no collection to deposit in.")
        elif attachment and not _takes(collection, attachment.media_type):
            accepted = ", ".join(collection.accepts)
            yield Problem(
                "file-type", "error", f"It takes {accepted}, and the file is {attachment.media_type}."
            )
        if attachment and limit and attachment.size > limit * 1024:
            yield Problem("file-size", "error", f"It takes files of up to {limit:,} kB.")
    elif isinstance(description, SpiDescription) and attachment:
        by_value_only = (description.dialect or dialect_at(target.locations[0])) != "cen"
        if by_value_only and attachment.size > _LARGEST_BY_VALUE:
            message = f"ARIADNE's SPI takes a file only by value, which ends at {_LARGEST_BY_VALUE:,} bytes."
            yield Problem("file-size", "error", message)
