"""The operations of the SWORD 2.0 profile, on the deposits."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from urllib.parse import unquote

from aiohttp import web

from gateway.accounts import Caller, Role
from gateway.deposit.holdings import Holdings, is_identifier, new_identifier
from gateway.deposit.media import ZIP_TYPE
from gateway.deposit.model import HeldFile, HeldRecord, Upload
from gateway.deposit.proposals import propose
from gateway.deposit.quota import Quota
from gateway.deposit.receiver import DepositReceiver
from gateway.doors.files import file_response
from gateway.doors.sword import documents
from gateway.doors.sword.bodies import BodyReader, Submission, flag
from gateway.doors.sword.documents import Container, MediationRefused, xml_response
from gateway.doors.sword.zipping import zipped
from gateway.http.caller import base_url, caller_of
from gateway.http.door import Handler
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.node import Node
from gateway.protocols.sword.terms import BINARY, ENTRY_TYPE, FEED_TYPE, SIMPLE_ZIP, atom
from gateway.refusal import Refusal

_STATUSES = {
    Cause.NOT_YOURS: 403,
    Cause.BAD_CONTENT: 415,
    Cause.BAD_CHECKSUM: 412,
    Cause.TOO_LARGE: 413,
    Cause.NO_SPACE: 507,
    Cause.LOCKED: 409,
}
_FEED_PAGE = 50


@dataclass(frozen=True, slots=True)
class SwordRequest:
    """An authenticated request, with ways to find the deposit and files that its address names."""

    request: web.Request
    caller: Caller
    base_url: str

    def held(self, holdings: Holdings) -> HeldRecord:
        held = holdings.record(self.request.match_info["key"])
        if held is None:
            raise Refusal(404, "There is no such deposit.")
        holdings.require_own(held)
        return held

    def files(self, holdings: Holdings, held: HeldRecord) -> list[HeldFile]:
        """All of the container's, or the one that the address names."""
        named = self.request.match_info.get("file")
        files = [file for file in holdings.files_of(held) if named in (None, file.key)]
        if named and not files:
            raise Refusal(404, "This deposit has no such file.")
        return files

    def container(self, holdings: Holdings, held: HeldRecord) -> Container:
        files = [(file, file.upload) for file in self.files(holdings, held) if file.upload]
        return Container(held, holdings.read(held), files, self.base_url)


Operation = Callable[[SwordRequest], Awaitable[web.StreamResponse]]


def _attach(holdings: Holdings, held: HeldRecord, upload: Upload | None) -> None:
    if upload:
        holdings.link(holdings.save_file(new_identifier(), upload), held)


def _detach(holdings: Holdings, held: HeldRecord, files: list[HeldFile]) -> None:
    """A file stays for any other record that SPI has associated with it."""
    for file in files:
        holdings.unlink(file, held)
        if not holdings.records_of(file):
            holdings.delete_file(file)


class SwordOperations:
    """One method for each operation of the profile. `handler` wraps one for a route."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._intake = node.part(DepositReceiver)

    def handler(self, operation: Operation) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            caller = await caller_of(request)
            caller.require(Role.DEPOSITOR)
            # The service document is where a client learns that there is no mediation.
            if request.headers.get("On-Behalf-Of", caller.name) != caller.name and operation != self.service:
                raise MediationRefused
            try:
                return await operation(SwordRequest(request, caller, base_url(request)))
            except DepositRefused as refusal:
                raise Refusal(_STATUSES.get(refusal.cause, 400), str(refusal)) from None

        return handle

    async def service(self, asked: SwordRequest) -> web.Response:
        settings = self._node.settings
        document = documents.service_document(asked.base_url, settings.oai.repository_name, settings.deposit)
        return xml_response(document, "application/atomsvc+xml")

    async def listing(self, asked: SwordRequest) -> web.Response:
        number = asked.request.query.get("page", "1")
        if not (number.isascii() and number.isdigit() and len(number) < 9 and int(number) > 0):
            raise Refusal(400, "page must be a number from 1.")
        page, address = int(number), f"{asked.base_url}/sword/deposits"

        def write(holdings: Holdings) -> web.Response:
            latest = holdings.latest_records(_FEED_PAGE + 1, (page - 1) * _FEED_PAGE)
            following = [
                atom.link(rel="next", href=f"{address}?page={page + 1}") for _ in latest[_FEED_PAGE:]
            ]
            containers = (asked.container(holdings, held) for held in latest[:_FEED_PAGE])
            entries = (documents.receipt(container, holdings.rulebook) for container in containers)
            return xml_response(
                documents.feed(address, "Deposits", time.time(), *following, *entries), FEED_TYPE
            )

        return await self._intake.look(asked.caller, write)

    async def create(self, asked: SwordRequest) -> web.Response:
        in_progress = flag(asked.request, "In-Progress")
        quota = await self._intake.look(asked.caller, lambda holdings: holdings.quota(asked.caller.name))
        submission = await BodyReader(self._node, asked.request, quota).read()
        record, upload = submission.record, submission.upload
        if record is None and upload is not None:
            path = self._intake.folder.path(upload.blob.name)
            record = (await propose(path, upload.name, self._node.rulebook)).record
        if record is None:
            raise Refusal(400, "The request has no body: send a file, an Atom entry, or both.")
        slug = unquote(asked.request.headers.get("Slug", ""))

        def add(holdings: Holdings) -> HeldRecord:
            identifier = slug if is_identifier(slug) and not holdings.record_named(slug) else new_identifier()
            held = holdings.save_record(
                identifier, record, in_progress=in_progress, proposed=not submission.record
            )
            _attach(holdings, held, upload)
            return held

        container = await self._change(asked, add, submission)
        return await self._receipt(container, 201, container.edit)

    async def receipt(self, asked: SwordRequest) -> web.Response:
        return await self._receipt(await self._container(asked))

    async def statement(self, asked: SwordRequest) -> web.Response:
        container = await self._container(asked)
        if asked.request.match_info["form"] == "atom":
            return xml_response(documents.atom_statement(container), FEED_TYPE)
        body = await asyncio.to_thread(documents.ore_statement, container)
        return web.Response(body=body, content_type=documents.RDF_TYPE)

    async def replace(self, asked: SwordRequest) -> web.Response:
        in_progress = flag(asked.request, "In-Progress")
        submission = await self._submission(asked)

        def replace(holdings: Holdings) -> HeldRecord:
            if submission.record is None:
                raise DepositRefused(
                    Cause.BAD_RECORD, "send an Atom entry here; a file alone goes to the EM-IRI"
                )
            held = holdings.save_record(
                asked.held(holdings).identifier, submission.record, in_progress=in_progress
            )
            if submission.upload:
                _detach(holdings, held, holdings.files_of(held))
                _attach(holdings, held, submission.upload)
            return held

        return await self._receipt(await self._change(asked, replace, submission))

    async def add(self, asked: SwordRequest) -> web.Response:
        """With an empty body, this only completes the deposit."""
        in_progress = flag(asked.request, "In-Progress")
        submission = await self._submission(asked)

        def add(holdings: Holdings) -> HeldRecord:
            held = asked.held(holdings)
            if submission.record:
                holdings.add_to_record(held, submission.record)
            holdings.set_in_progress(held, in_progress)
            _attach(holdings, held, submission.upload)
            return asked.held(holdings)

        container = await self._change(asked, add, submission)
        return await self._receipt(
            container, *((201, container.media) if submission.upload else (200, container.edit))
        )

    async def delete(self, asked: SwordRequest) -> web.Response:
        def delete(holdings: Holdings) -> None:
            held = asked.held(holdings)
            _detach(holdings, held, holdings.files_of(held))
            holdings.delete_record(held)

        await self._intake.change(asked.caller, asked.base_url, delete)
        return web.Response(status=204)

    async def content(self, asked: SwordRequest) -> web.StreamResponse:
        uploads = [upload for _, upload in (await self._container(asked)).files]
        default = BINARY if "file" in asked.request.match_info else SIMPLE_ZIP
        wanted, path_of = (
            asked.request.headers.get("Accept-Packaging", default).strip(),
            self._intake.folder.path,
        )
        if len(uploads) == 1 and wanted in (BINARY, uploads[0].packaging):
            (only,) = uploads
            whole = file_response(path_of(only.blob.name), only.name, only.media_type, only.blob.sha256)
            whole.headers["Packaging"] = wanted
            return whole
        if wanted != SIMPLE_ZIP:
            raise Refusal(406, f"This content can be had as {SIMPLE_ZIP}.")
        disposition = 'attachment; filename="deposit.zip"'
        response = web.StreamResponse(
            headers={"Content-Type": ZIP_TYPE, "Packaging": SIMPLE_ZIP, "Content-Disposition": disposition}
        )
        await response.prepare(asked.request)
        if asked.request.method != "HEAD":
            pieces = zipped([(upload.name, path_of(upload.blob.name)) for upload in uploads])
            while (piece := await asyncio.to_thread(next, pieces, None)) is not None:
                await response.write(piece)
        return response

    async def replace_content(self, asked: SwordRequest) -> web.Response:
        submission = await self._submission(asked, file_only=True)

        def replace(holdings: Holdings) -> HeldRecord:
            held = asked.held(holdings)
            files = asked.files(holdings, held)
            if "file" in asked.request.match_info:
                holdings.save_file(files[0].identifier, submission.upload)
            else:
                _detach(holdings, held, files)
                _attach(holdings, held, submission.upload)
            return held

        await self._change(asked, replace, submission)
        return web.Response(status=204)

    async def add_content(self, asked: SwordRequest) -> web.Response:
        submission = await self._submission(asked, file_only=True)

        def add(holdings: Holdings) -> HeldRecord:
            held = asked.held(holdings)
            _attach(holdings, held, submission.upload)
            return held

        container = await self._change(asked, add, submission)
        added, upload = next(pair for pair in container.files if pair[1] == submission.upload)
        is_package = upload.packaging != BINARY
        return await self._receipt(container, 201, container.media + ("" if is_package else f"/{added.key}"))

    async def delete_content(self, asked: SwordRequest) -> web.Response:
        def delete(holdings: Holdings) -> None:
            held = asked.held(holdings)
            _detach(holdings, held, asked.files(holdings, held))

        await self._intake.change(asked.caller, asked.base_url, delete)
        return web.Response(status=204)

    async def _container(self, asked: SwordRequest) -> Container:
        return await self._intake.look(
            asked.caller, lambda holdings: asked.container(holdings, asked.held(holdings))
        )

    async def _submission(self, asked: SwordRequest, *, file_only: bool = False) -> Submission:
        """Checks who owns the container before reading, so that a refusal does not wait for a whole upload."""

        def quota_of(holdings: Holdings) -> Quota:
            held = asked.held(holdings)
            replaced = asked.files(holdings, held) if asked.request.method == "PUT" else []
            # A file whose content is replaced keeps its owner.
            owner = replaced[0].account if "file" in asked.request.match_info else asked.caller.name
            return holdings.quota(owner, replaced)

        quota = await self._intake.look(asked.caller, quota_of)
        return await BodyReader(self._node, asked.request, quota).read(file_only=file_only)

    async def _change(
        self, asked: SwordRequest, work: Callable[[Holdings], HeldRecord], submission: Submission
    ) -> Container:
        return await self._intake.change(
            asked.caller,
            asked.base_url,
            lambda holdings: asked.container(holdings, work(holdings)),
            uploads=submission.uploads,
        )

    async def _receipt(self, container: Container, status: int = 200, location: str = "") -> web.Response:
        entry = await asyncio.to_thread(documents.receipt, container, self._node.rulebook)
        return xml_response(entry, ENTRY_TYPE, status, location)
