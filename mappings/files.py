"""Records from wherever people keep them: a folder, a saved response, a package, an archive or a spreadsheet."""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from mappings.amb import read_amb, resources_in
from mappings.archives import ArchiveError, Limits, Zip, is_tar, unpacked
from mappings.dialect import local_name
from mappings.jsonform import from_json
from mappings.packages import MANIFEST, Package, package_in, read_manifest
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element, XmlError, parse_repairing, response_in
from mappings.salvage import parse_salvaging, unescaped_record
from mappings.spreadsheets.problems import Problem
from mappings.spreadsheets.rows import read_rows, tables_in
from mappings.spreadsheets.sheets import WORKBOOK_STARTS, SpreadsheetError
from mappings.spreadsheets.tables import Choices, Table

_METADATA = (".xml", ".json", ".jsonld", ".lom", ".mods", ".rdf")
_ARCHIVES = (".zip", ".imscc", ".pif", ".tar", ".tgz", ".gz")
_SEPARATED = (".csv", ".tsv")
# Office documents are zips too, and their own properties are no record.
_OFFICE_MEMBERS = frozenset({"[Content_Types].xml", "META-INF/manifest.xml"})
# A CSV file is read row by row, so it may be this many times as long as a file that is parsed whole.
_LONGER_CSV = 4
# A package in an archive is read. An archive in that is not, so that nesting cannot multiply the limits.
_DEEPEST = 2


@dataclass(frozen=True, slots=True)
class Found:
    """A record that was read, with where it came from and any repairs that it needed."""

    # The file, with the member and the position in it where there are several.
    origin: str
    record: Record
    # From an OAI-PMH header.
    identifier: str | None = None
    # ILOX's name for the kind of package that the record describes.
    package: str | None = None
    repairs: tuple[str, ...] = ()
    # Of a spreadsheet's row, or of the sheet that it begins.
    problems: tuple[Problem, ...] = ()


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A file or record that could not be read, and why."""

    origin: str
    reason: str
    # For a spreadsheet's row, the reason with its place.
    problem: Problem | None = None


Outcome = Found | Unreadable
OnDeleted = Callable[[str], object]


def read_records(
    path: Path | str,
    rulebook: Rulebook,
    limits: Limits | None = None,
    on_deleted: OnDeleted | None = None,
    columns: Choices | None = None,
) -> Iterator[Outcome]:
    """Read every record in a file or folder. A bad one yields an `Unreadable`, and the rest go on.

    `on_deleted` is given the identifier of each record that an OAI-PMH response marks as deleted.
    `columns` says what a spreadsheet's headings mean. Spreadsheets in a folder or an archive are not read.
    """
    return _Walk(rulebook, limits or Limits(), on_deleted, columns or {}).path(Path(path))


def records_in(
    data: bytes,
    origin: str,
    rulebook: Rulebook,
    limits: Limits | None = None,
    on_deleted: OnDeleted | None = None,
    columns: Choices | None = None,
) -> Iterator[Outcome]:
    """Like `read_records`, for a file's bytes. `origin` names the file in the results."""
    return _Walk(rulebook, limits or Limits(), on_deleted, columns or {}).stream(io.BytesIO(data), origin, 0)


def records_of(tables: list[Table], origin: str, rulebook: Rulebook) -> Iterator[Outcome]:
    """The record in each row of a spreadsheet's tables. Raises `SpreadsheetError`, as `read_rows` does."""
    for row in read_rows(tables, rulebook):
        if row.record is None:
            yield Unreadable(origin, str(row.problems[0]), row.problems[0])
        else:
            place = f"{row.sheet}!{row.number}" if row.sheet else row.number
            yield Found(f"{origin}#{place}", row.record, problems=row.problems)


def _hidden(name: str) -> bool:
    return any((part.startswith(".") and part != ".") or part == "__MACOSX" for part in name.split("/"))


def _child(node: Element, name: str) -> Element | None:
    return next((child for child in node if local_name(child.tag) == name), None)


@dataclass(frozen=True, slots=True)
class _Walk:
    rulebook: Rulebook
    limits: Limits
    on_deleted: OnDeleted | None
    columns: Choices = field(default_factory=dict)

    def path(self, path: Path) -> Iterator[Outcome]:
        try:
            if path.is_dir():
                yield from self._or_nothing(
                    self._folder(path), str(path), "the folder holds no metadata files"
                )
            else:
                with path.open("rb") as file:
                    source = file if file.seekable() else io.BytesIO(file.read(self.limits.file_bytes + 1))
                    yield from self.stream(source, str(path), 0, path.parent)
        except OSError as error:
            yield Unreadable(str(path), error.strerror or str(error))

    @staticmethod
    def _or_nothing(outcomes: Iterator[Outcome], origin: str, reason: str) -> Iterator[Outcome]:
        yield next(outcomes, Unreadable(origin, reason))
        yield from outcomes

    def _folder(self, folder: Path) -> Iterator[Outcome]:
        try:
            entries = sorted(entry for entry in folder.iterdir() if not _hidden(entry.name))
        except OSError as error:
            yield Unreadable(str(folder), error.strerror or str(error))
            return
        # An unpacked package is one object, and its other XML files are its content.
        for entry in [entry for entry in entries if entry.name.lower() == MANIFEST] or entries:
            if entry.is_dir():
                yield from () if entry.is_symlink() else self._folder(entry)
            elif entry.name.lower().endswith(_METADATA + _ARCHIVES):
                yield from self.path(entry)

    def stream(
        self, file: IO[bytes], origin: str, depth: int, folder: Path | None = None
    ) -> Iterator[Outcome]:
        head = file.read(512)
        file.seek(0)
        zipped, tarred = head.startswith(b"PK"), head.startswith(b"\x1f\x8b") or is_tar(head)
        try:
            if not zipped and not tarred and origin.lower().endswith(_SEPARATED):
                yield from self._spreadsheet(file, origin, _LONGER_CSV * self.limits.file_bytes)
            elif not zipped and head.startswith(WORKBOOK_STARTS):
                yield from self._spreadsheet(file, origin, self.limits.file_bytes)
            elif not zipped and not tarred:
                yield from self._document(file.read(self.limits.file_bytes + 1), origin, folder)
            elif depth >= _DEEPEST:
                yield Unreadable(origin, "archives are nested too deeply")
            else:
                members = self._zip(file, origin, depth) if zipped else self._tar(file, origin, depth)
                yield from self._or_nothing(
                    members, origin, "the archive holds no manifest and no metadata files"
                )
        except (ArchiveError, XmlError, SpreadsheetError) as error:
            yield Unreadable(origin, str(error))

    def _spreadsheet(self, file: IO[bytes], origin: str, largest: int) -> Iterator[Outcome]:
        if file.seek(0, io.SEEK_END) > largest:
            raise SpreadsheetError(f"the file is longer than the limit of {largest:,} bytes")
        file.seek(0)
        return records_of(tables_in(file.read(), self.columns), origin, self.rulebook)

    def _zip(self, file: IO[bytes], origin: str, depth: int) -> Iterator[Outcome]:
        archive = Zip(file, self.limits)
        package = package_in(archive, self.rulebook)
        if package.kind:
            yield self._of_package(package, origin)
            return
        if not _OFFICE_MEMBERS.isdisjoint(archive.names):
            yield from self._spreadsheet(file, origin, self.limits.file_bytes)
            return
        for name in archive.names:
            if name.lower().endswith(_METADATA + _ARCHIVES) and not _hidden(name):
                try:
                    yield from self.stream(io.BytesIO(archive.read(name)), f"{origin}/{name}", depth + 1)
                except ArchiveError as error:
                    yield Unreadable(f"{origin}/{name}", str(error))

    def _tar(self, file: IO[bytes], origin: str, depth: int) -> Iterator[Outcome]:
        for name, data in unpacked(file, self.limits, _METADATA + _ARCHIVES):
            if not _hidden(name):
                yield from self.stream(io.BytesIO(data), f"{origin}/{name}" if name else origin, depth + 1)

    @staticmethod
    def _of_package(package: Package, origin: str) -> Outcome:
        if package.record is None:
            reasons = ("the package's manifest has no metadata and no title", *package.notes)
            return Unreadable(origin, "; it was ".join(reasons))
        return Found(origin, package.record, package=package.kind, repairs=package.notes)

    def _document(self, data: bytes, origin: str, folder: Path | None) -> Iterator[Outcome]:
        if len(data) > self.limits.file_bytes:
            yield Unreadable(origin, f"the file is longer than the limit of {self.limits.file_bytes:,} bytes")
            return
        first = data.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1]
        if first in (b"{", b"["):
            yield from self._json(data, origin)
            return
        if not first:
            yield Unreadable(origin, "the file is empty")
            return
        if first != b"<" and response_in(data) is None:
            yield from self._unnamed_csv(data, origin)
            return
        root, repairs, broken = parse_salvaging(data, max_bytes=self.limits.file_bytes)
        if local_name(root.tag) == "manifest":
            package = read_manifest(root, lambda name: self._beside(folder, name), self.rulebook)
            yield self._of_package(package, origin)
            return
        outcomes = list(self._within(root, origin))
        yield from (Unreadable(origin, f"{each.identifier or 'a record'}: {each.reason}") for each in broken)
        # A response with no hits, or with deletions only, is rightly empty.
        is_response = (
            local_name(root.tag) in ("oai-pmh", "searchretrieveresponse")
            or _child(root, "header") is not None
        )
        if not outcomes and not is_response:
            yield Unreadable(origin, self._unknown(root))
        for position, outcome in enumerate(outcomes, 1):
            placed = replace(outcome, origin=f"{origin}#{position}") if len(outcomes) > 1 else outcome
            yield replace(placed, repairs=repairs) if isinstance(placed, Found) else placed

    def _unnamed_csv(self, data: bytes, origin: str) -> Iterator[Outcome]:
        """A file whose name does not say CSV is taken for it if it has a column of titles, or several columns."""
        tables: list[Table] = []
        with suppress(SpreadsheetError):
            tables = tables_in(data, self.columns)
        if any(table.has_titles or len(table.headings) > 1 for table in tables):
            return records_of(tables, origin, self.rulebook)
        return iter([Unreadable(origin, "the file does not begin as XML, JSON or an archive")])

    def _beside(self, folder: Path | None, name: str) -> bytes | None:
        if (
            folder is None
            or not (folder / name).is_file()
            or not (folder / name).resolve().is_relative_to(folder.resolve())
        ):
            return None
        with (folder / name).open("rb") as file:
            return file.read(self.limits.file_bytes)

    def _unknown(self, element: Element) -> str:
        return f"<{local_name(element.tag)}> holds no record in a known standard ({', '.join(self.rulebook.standards)})"

    def _within(self, node: Element, origin: str) -> Iterator[Outcome]:
        name = local_name(node.tag)
        if name == "record" and (header := _child(node, "header")) is not None:
            yield from self._harvested(node, header, origin)
        elif standard := self.rulebook.detect(node):
            yield Found(origin, self.rulebook.read(node, standard.name))
        elif name == "error" and node.get("code") not in (None, "noRecordsMatch"):
            yield Unreadable(
                origin, f"the response is the error {node.get('code')}: {(node.text or '').strip()}"
            )
        elif name == "diagnostic":
            yield Unreadable(
                origin,
                "the response is a diagnostic: " + " ".join(" ".join(map(str, node.itertext())).split()),
            )
        elif name == "recorddata":
            yield self._packed(node, origin)
        else:
            for child in node:
                yield from self._within(child, origin)

    def _packed(self, data: Element, origin: str) -> Outcome:
        """An SRU record, which may be packed as a string."""
        try:
            inner = data if len(data) else parse_repairing((data.text or "").encode()).root
        except XmlError as error:
            return Unreadable(origin, str(error))
        record = next(iter(self.rulebook.records_within(inner)), None)
        return Found(origin, record) if record else Unreadable(origin, self._unknown(inner))

    def _harvested(self, node: Element, header: Element, origin: str) -> Iterator[Outcome]:
        named, metadata = _child(header, "identifier"), _child(node, "metadata")
        identifier = None if named is None else (named.text or "").strip() or None
        if header.get("status") == "deleted":
            if self.on_deleted and identifier:
                self.on_deleted(identifier)
        elif (
            metadata is None or (content := metadata if len(metadata) else unescaped_record(metadata)) is None
        ):
            yield Unreadable(origin, f"the record {identifier} has no metadata")
        elif record := next(iter(self.rulebook.records_within(content)), None):
            yield Found(origin, record, identifier)
        else:
            yield Unreadable(origin, self._unknown(metadata[0] if len(metadata) else content))

    def _json(self, data: bytes, origin: str) -> Iterator[Outcome]:
        try:
            parsed = json.loads(data.decode("cp1252") if _is_windows_text(data) else data)
        except (ValueError, RecursionError) as error:
            yield Unreadable(origin, f"not well-formed JSON: {error}")
            return
        items = [
            (read_amb if resources else from_json, item)
            for document in (parsed if isinstance(parsed, list) else [parsed])
            for resources in [resources_in(document)]
            for item in resources or [document]
        ]
        for position, (read, item) in enumerate(items, 1):
            place = f"{origin}#{position}" if len(items) > 1 else origin
            try:
                yield Found(place, read(item, self.rulebook))
            except ValueError as error:
                yield Unreadable(place, str(error))


def _is_windows_text(data: bytes) -> bool:
    try:
        data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return True
    return False
