"""Read a SWORD request's body: an Atom entry, a file, or both in a multipart message. A file is streamed."""

import asyncio
import base64
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from dataclasses import dataclass
from email.message import Message
from typing import TypeVar
from urllib.parse import unquote

from aiohttp import BodyPartReader, MultipartReader, web
from aiohttp.http import HttpProcessingError

from gateway.deposit.folder import too_large
from gateway.deposit.model import Upload
from gateway.deposit.quota import Quota
from gateway.deposit.receiver import DepositReceiver
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.node import Node
from gateway.protocols.sword.entries import read_entry
from gateway.protocols.sword.terms import BINARY, SIMPLE_ZIP
from gateway.refusal import Refusal
from mappings.record import Record

T = TypeVar("T")

PACKAGINGS = (SIMPLE_ZIP, BINARY)
_PIECE = 256 * 1024
_ATOM_TYPE = "application/atom+xml"
_NOT_BASE64 = re.compile(rb"[^A-Za-z0-9+/=]")


@dataclass(slots=True)
class Submission:
    """What one request brought: a record, a file, both or neither."""

    record: Record | None = None
    upload: Upload | None = None

    @property
    def uploads(self) -> list[Upload]:
        return [self.upload] if self.upload else []


def flag(request: web.Request, name: str) -> bool:
    """A header that is true or false, such as In-Progress."""
    value = request.headers.get(name, "false").strip().lower()
    if value not in ("true", "false"):
        raise Refusal(400, f"{name} must be true or false.")
    return value == "true"


def _disposition(headers: Mapping[str, str], parameter: str) -> str:
    """Read as mail is: clients leave spaces unquoted, and some leave out `attachment;`."""
    message = Message()
    header = headers.get("Content-Disposition", "").encode(errors="surrogateescape")
    try:
        text = header.decode()
    except UnicodeDecodeError:
        text = header.decode("latin-1")
    message["Content-Disposition"] = f"attachment; {text}"
    try:
        found = [value for name, value in message.get_params([], "Content-Disposition") if name == parameter]
    except TypeError:  # how the mail parser fails on `name*=` beside `name*1=`
        raise Refusal(
            400, "Content-Disposition gives one parameter both whole and in numbered parts."
        ) from None
    for value in found:
        if isinstance(value, tuple):  # RFC 5987, as (charset, language, bytes in Latin-1)
            return value[2].encode("latin-1", "replace").decode(errors="replace")
    # The profile wants ASCII, so clients percent-encode the rest.
    return unquote(found[0]) if found else ""


class BodyReader:
    """Reads one request's body into a `Submission`, within the depositor's quota."""

    def __init__(self, node: Node, request: web.Request, quota: Quota) -> None:
        self._node, self._request, self._quota = node, request, quota
        self._intake = node.part(DepositReceiver)
        self._settings = node.settings.deposit

    async def read(self, *, file_only: bool = False) -> Submission:
        """At a media address whatever comes is a file, even an Atom document."""
        request, submission = self._request, Submission()
        pieces = self._pieces(lambda: request.content.read(_PIECE))
        try:
            if request.content_type == "multipart/related" and not file_only:
                await self._read_parts(submission)
            elif file_only or _disposition(request.headers, "filename"):
                if (request.content_length or 0) > self._settings.max_file_bytes:
                    raise too_large(self._settings.max_file_bytes)
                self._quota.require_room(request.content_length or 0)
                submission.upload = await self._file(request.headers, pieces)
            elif request.content_type == _ATOM_TYPE and request.content_length != 0 and request.body_exists:
                submission.record = await self._entry(pieces)
            elif await anext(pieces, None):
                raise _no_file_name()
        except BaseException as error:
            await self._intake.folder.remove(*(upload.blob.name for upload in submission.uploads))
            if isinstance(error, web.RequestPayloadError | HttpProcessingError | ValueError | AssertionError):
                raise Refusal(400, f"The request's body cannot be read: {error}") from None
            raise
        return submission

    async def _read_parts(self, submission: Submission) -> None:
        parts = MultipartReader(self._request.headers, self._request.content)
        while part := await self._in_time(parts.next):
            name = _disposition(part.headers, "name")
            if not isinstance(part, BodyPartReader):
                raise Refusal(400, "A part of a multipart deposit cannot be multipart itself.")
            if name == "atom" and submission.record is None:
                submission.record = await self._entry(self._content_of(part))
            elif name == "payload" and submission.upload is None:
                headers = part.headers.copy()
                headers.setdefault("Packaging", self._request.headers.get("Packaging", BINARY))
                submission.upload = await self._file(headers, self._content_of(part))
            else:
                break
        if part or submission.record is None or submission.upload is None:
            raise Refusal(400, 'A multipart deposit has two parts, named "atom" and "payload".')

    async def _content_of(self, part: BodyPartReader) -> AsyncIterator[bytes]:
        encoding = part.headers.get("Content-Transfer-Encoding", "binary").strip().lower()
        if encoding not in ("binary", "8bit", "7bit", "base64"):
            raise Refusal(400, "A part's Content-Transfer-Encoding must be binary or base64.")
        held, received = b"", 0
        while not part.at_eof():
            piece = await self._in_time(lambda: part.read_chunk(_PIECE))
            received += len(piece)
            if received > 2 * self._settings.max_file_bytes + _PIECE:
                raise too_large(self._settings.max_file_bytes)
            if encoding == "base64":
                held += _NOT_BASE64.sub(b"", piece)
                whole = len(held) // 4 * 4
                piece, held = base64.b64decode(held[:whole]), held[whole:]
            yield piece
        if held:
            raise Refusal(400, "A part's base64 is cut short.")

    async def _pieces(self, read: Callable[[], Awaitable[bytes]]) -> AsyncIterator[bytes]:
        while piece := await self._in_time(read):
            yield piece

    async def _in_time(self, read: Callable[[], Awaitable[T]]) -> T:
        try:
            async with asyncio.timeout(self._settings.stall_seconds):
                return await read()
        except TimeoutError:
            raise Refusal(408, f"Nothing arrived for {self._settings.stall_seconds:g} seconds.") from None

    async def _entry(self, pieces: AsyncIterator[bytes]) -> Record:
        body, limit = bytearray(), self._settings.max_record_bytes
        async for piece in pieces:
            body += piece
            if len(body) > limit:
                raise DepositRefused(
                    Cause.TOO_LARGE, f"the entry is longer than the limit of {limit:,} bytes"
                )
        return await asyncio.to_thread(read_entry, bytes(body), self._node.rulebook, limit)

    async def _file(self, headers: Mapping[str, str], pieces: AsyncIterator[bytes]) -> Upload:
        name, packaging = _disposition(headers, "filename"), headers.get("Packaging", BINARY).strip()
        if not name:
            raise _no_file_name()
        if packaging not in PACKAGINGS:
            raise DepositRefused(Cause.BAD_CONTENT, f"the packagings are {' and '.join(PACKAGINGS)}")
        media_type = headers.get("Content-Type", "")
        # curl's default, which says nothing of the file.
        declared = "" if media_type == "application/x-www-form-urlencoded" else media_type
        return await self._intake.receive(
            pieces,
            name,
            declared,
            packaging=packaging,
            must_be_zip=packaging == SIMPLE_ZIP,
            checksums=headers,
        )


def _no_file_name() -> Refusal:
    return Refusal(
        400,
        f"A file needs `Content-Disposition: attachment; filename=NAME`, and an entry the type {_ATOM_TYPE}.",
    )
