"""One depositor's view of the deposits, within one transaction.

Files and records are held apart and linked, as SPI has it; a SWORD container is a record with its files.
Whatever changes a record or its files also changes its published form, in the same transaction.
"""

import secrets
import time
import uuid
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, Row, delete, insert, select, update

from gateway.accounts import SHELL, Caller
from gateway.deposit.access import embargo_end_of, is_own, rights_of
from gateway.deposit.describing import extended, package_label, xml_of
from gateway.deposit.folder import Blob, FileFolder
from gateway.deposit.media import UNKNOWN_TYPE, ZIP_TYPE
from gateway.deposit.model import HeldFile, HeldRecord, Upload
from gateway.deposit.quota import Quota, bytes_held
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.model.members import DEPOSITS
from gateway.records.model import Applied, Incoming, record_key
from gateway.records.writing import erase_records, put_records
from gateway.settings.deposit import DepositSettings
from gateway.store.schema import upsert
from gateway.store.tables.deposits import deposit_links as links
from gateway.store.tables.deposits import deposited_files as files
from gateway.store.tables.deposits import deposited_records as records
from mappings.profiles import check
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import parse_xml

_LONGEST_IDENTIFIER = 500


def new_identifier() -> str:
    return uuid.uuid4().urn


def is_identifier(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_IDENTIFIER and text.isprintable() and text == text.strip()


def require_identifier(text: str, cause: Cause) -> None:
    if not is_identifier(text):
        raise DepositRefused(cause, f"an identifier is one line of 1 to {_LONGEST_IDENTIFIER} characters")


def download_url(base_url: str, file: HeldFile) -> str:
    return f"{base_url}/files/{file.key}/{quote(file.upload.name if file.upload else '', safe='')}"


class Holdings:
    """The deposited files and records, as one caller may read and change them.

    `DepositReceiver.change` makes one for each transaction, and calls `publish` at its end.
    """

    def __init__(
        self,
        connection: Connection,
        rulebook: Rulebook,
        settings: DepositSettings,
        caller: Caller,
        base_url: str = "",
        session: str | None = None,
        folder: FileFolder | None = None,
    ) -> None:
        self._folder = folder
        self.connection, self.rulebook, self.caller = connection, rulebook, caller
        self._settings, self._base_url, self._session = settings, base_url, session
        self._changed: set[str] = set()
        # The bytes that this transaction adds to each account's files.
        self._growth: Counter[str | None] = Counter()
        # Blobs that nothing names once this transaction commits.
        self.discarded: list[str] = []

    def record(self, key: str) -> HeldRecord | None:
        row = self.connection.execute(select(records).filter_by(key=key)).first()
        return HeldRecord(**row._mapping) if row else None

    def record_named(self, identifier: str) -> HeldRecord | None:
        return self.record(record_key(DEPOSITS, identifier))

    def latest_records(self, limit: int, skip: int) -> list[HeldRecord]:
        own = (
            select(records)
            if self.caller.is_operator
            else select(records).filter_by(account=self.caller.name)
        )
        latest = own.order_by(records.c.updated.desc(), records.c.key).limit(limit).offset(skip)
        return [HeldRecord(**row._mapping) for row in self.connection.execute(latest)]

    def file(self, key: str) -> HeldFile | None:
        return next(map(_file, self.connection.execute(select(files).filter_by(key=key)).all()), None)

    def file_named(self, identifier: str) -> HeldFile | None:
        named = select(files).filter_by(identifier=identifier)
        return next(map(_file, self.connection.execute(named).all()), None)

    def files_of(self, record: HeldRecord) -> list[HeldFile]:
        linked = select(files).join(links).where(links.c.record == record.key)
        return list(map(_file, self.connection.execute(linked.order_by(files.c.updated, files.c.key))))

    def records_of(self, file: HeldFile) -> list[HeldRecord]:
        linked = select(records).join(links).where(links.c.file == file.key)
        return [HeldRecord(**row._mapping) for row in self.connection.execute(linked)]

    def read(self, held: HeldRecord) -> Record:
        return self.rulebook.read(parse_xml(held.xml), held.standard)

    def require_own(self, held: HeldFile | HeldRecord) -> None:
        if not is_own(self.caller, held):
            raise DepositRefused(Cause.NOT_YOURS, f"{held.identifier} was deposited by another account")

    def _change(self, record: HeldRecord) -> None:
        self.require_own(record)
        if record.lock_holder not in (None, self._session) and (record.locked_until or 0) > time.time():
            raise DepositRefused(Cause.LOCKED, f"{record.identifier} is locked by another SPI session")
        self._changed.add(record.key)

    def save_record(
        self, identifier: str, record: Record, *, in_progress: bool = False, proposed: bool = False
    ) -> HeldRecord:
        """Add the record, or replace the caller's own of that identifier."""
        require_identifier(identifier, Cause.BAD_RECORD_IDENTIFIER)
        key = record_key(DEPOSITS, identifier)
        if earlier := self.record(key):
            self._change(earlier)
        xml, standard = xml_of(record, self.rulebook)
        if len(xml) > (limit := self._settings.max_record_bytes):
            raise DepositRefused(Cause.TOO_LARGE, f"the record is longer than the limit of {limit:,} bytes")
        values = {"xml": xml, "standard": standard, "proposed": proposed, "in_progress": in_progress}
        values |= {
            "rights": rights_of(record),
            "embargo_ends": embargo_end_of(record),
            "updated": time.time(),
        }
        added = upsert(self.connection, records).values(
            key=key, identifier=identifier, account=self.caller.name, **values
        )
        saved = added.on_conflict_do_update(index_elements=["key"], set_=values).returning(records)
        self._changed.add(key)
        return HeldRecord(**self.connection.execute(saved).one()._mapping)

    def add_to_record(self, held: HeldRecord, addition: Record, *, in_progress: bool = False) -> HeldRecord:
        record = addition if held.proposed else extended(self.read(held), addition, self.rulebook)
        return self.save_record(held.identifier, record, in_progress=in_progress)

    def set_in_progress(self, record: HeldRecord, in_progress: bool) -> None:
        self._update(record, in_progress=in_progress, updated=time.time())

    def lock(self, record: HeldRecord) -> None:
        self._update(
            record, lock_holder=self._session, locked_until=time.time() + self._settings.lock_seconds
        )

    def unlock(self, record: HeldRecord) -> None:
        self._update(record, lock_holder=None, locked_until=None)
        if (record.locked_until or 0) <= time.time():
            raise DepositRefused(Cause.NOT_LOCKED, f"{record.identifier} is not locked")

    def _update(self, record: HeldRecord, **values: object) -> None:
        self._change(record)
        self.connection.execute(update(records).filter_by(key=record.key).values(values))

    def delete_record(self, record: HeldRecord) -> None:
        self._change(record)
        self.connection.execute(delete(records).filter_by(key=record.key))

    def save_file(self, identifier: str, upload: Upload | None) -> HeldFile:
        """Add the file, or replace the content of the caller's own of that identifier."""
        require_identifier(identifier, Cause.BAD_RESOURCE_IDENTIFIER)
        values: dict[str, Any] = {
            "name": "",
            "media_type": UNKNOWN_TYPE,
            "packaging": "",
            "updated": time.time(),
        }
        if upload:
            values |= asdict(upload.blob)
            values |= {"blob": upload.blob.name, "name": upload.name}
            values |= {"media_type": upload.media_type, "packaging": upload.packaging}
        if earlier := self.file_named(identifier):
            self._discard(earlier)
            key = earlier.key
            self.connection.execute(update(files).filter_by(key=key).values(values))
        else:
            key = secrets.token_hex(12)
            self.connection.execute(
                insert(files).values(key=key, identifier=identifier, account=self.caller.name, **values)
            )
        owner = earlier.account if earlier else self.caller.name
        self._growth[owner] += upload.blob.size if upload else 0
        return HeldFile(key, identifier, owner, upload, values["updated"])

    def delete_file(self, file: HeldFile) -> None:
        self._discard(file)
        self.connection.execute(delete(files).filter_by(key=file.key))

    def _discard(self, file: HeldFile) -> None:
        self.require_own(file)
        for record in self.records_of(file):
            self._change(record)
        if file.upload:
            self.discarded.append(file.upload.blob.name)
            self._growth[file.account] -= file.upload.blob.size

    def quota(self, account: str | None, replaced: Iterable[HeldFile] = ()) -> Quota:
        """What the shell deposited, or an erased account left, has none."""
        if not account or account == SHELL.name or not self._settings.quota_bytes:
            return Quota()
        freed = sum(file.upload.blob.size for file in replaced if file.upload and file.account == account)
        return Quota(self._settings.quota_bytes, bytes_held(self.connection, account), freed)

    def require_quotas(self) -> None:
        """Asked when the work is done, so that what it replaced no longer counts."""
        for account, growth in self._growth.items():
            if growth > 0:
                quota = self.quota(account)
                Quota(quota.limit, quota.used - growth).require_room(growth)

    def link(self, file: HeldFile, record: HeldRecord) -> None:
        self.require_own(file)
        self._change(record)
        if file.upload is None:
            raise DepositRefused(Cause.NOT_RETRIEVED, f"{file.identifier} has not been fetched yet")
        link = upsert(self.connection, links).values(file=file.key, record=record.key)
        self.connection.execute(link.on_conflict_do_nothing())
        if len(self.files_of(record)) > (limit := self._settings.max_files):
            raise DepositRefused(Cause.TOO_LARGE, f"a record may describe at most {limit} files")

    def unlink(self, file: HeldFile, record: HeldRecord) -> None:
        self.require_own(file)
        self._change(record)
        if not self.connection.execute(delete(links).filter_by(file=file.key, record=record.key)).rowcount:
            raise DepositRefused(
                Cause.NOT_ASSOCIATED, f"{record.identifier} does not describe {file.identifier}"
            )

    def republish(self, key: str) -> None:
        """Have `publish` write a record's published form again, though the record has not changed."""
        self._changed.add(key)

    def publish(self) -> Applied:
        """Bring the record store in line with what this transaction changed."""
        applied = Applied()
        for key in sorted(self._changed):
            held = self.record(key)
            if held is None or held.in_progress:
                applied += erase_records(self.connection, [key])
            else:
                applied += put_records(self.connection, DEPOSITS, [self._published(held)])
            self.connection.execute(update(records).filter_by(key=key).values(base_url=self._base_url))
        return applied

    def _published(self, held: HeldRecord) -> Incoming:
        """The depositor's record, with the addresses of its files, so that whoever finds it can fetch them."""
        stored = [file for file in self.files_of(held) if file.upload]
        uploads = [file.upload for file in stored if file.upload]
        formats = sorted({upload.media_type for upload in uploads} - {UNKNOWN_TYPE})
        addition = {
            "Location": [download_url(self._base_url, file) for file in stored],
            "Format": [*formats, self._package_label(uploads)],
        }
        record = extended(self.read(held), self.rulebook.record(addition), self.rulebook)
        if profile := self._settings.profile:
            findings = check(record, self.rulebook, profile)
            if broken := [f"{each.rule}: {each.message}" for each in findings if each.severity == "error"]:
                message = f"the record does not meet the profile {profile}. {' '.join(broken)}"
                raise DepositRefused(Cause.BAD_RECORD, message)
        return Incoming(held.identifier, *xml_of(record, self.rulebook))

    def _package_label(self, uploads: Iterable[Upload]) -> str:
        """A record's formats are not tied to its addresses, so a label must be true of each of its ZIP files."""
        if self._folder is None:
            return ""
        paths = (self._folder.path(each.blob.name) for each in uploads if each.media_type == ZIP_TYPE)
        labels = {package_label(path, self.rulebook) for path in paths}
        return labels.pop() if len(labels) == 1 else ""


def _file(row: Row[Any]) -> HeldFile:
    upload = None
    if row.blob:
        upload = Upload(
            Blob(row.blob, row.size, row.md5, row.sha256), row.name, row.media_type, row.packaging
        )
    return HeldFile(row.key, row.identifier, row.account, upload, row.updated)
