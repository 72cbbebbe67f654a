"""Holds an uploaded file until it is deposited or imported, in a folder that all nodes share."""

import asyncio
import hashlib
import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError
from cachetools import LRUCache

from gateway.accounts import Caller, Role, hashed
from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.outgoing.model import Attachment
from gateway.deposit.receiver import DepositReceiver
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.settings import Settings
from gateway.store.text import storable
from gateway.translatable import N_

_WAIT_SECONDS = 86_400
_WAITING_PER_ACCOUNT = 10
_MOST_PARTS = 200
_PIECE = 256 * 1024
_TOKEN = re.compile("[0-9a-f]{32}")
NOT_WAITING = N_("The file is no longer waiting here. Choose it again.")


@dataclass(slots=True)
class Received:
    """A multipart form that has been read: its fields, and the token of its file."""

    fields: dict[str, list[bytes]] = field(default_factory=dict)
    token: str = ""
    """Names the form's file, if it had one, to `Uploads.path`."""
    filename: str = ""

    def texts(self, name: str) -> list[str]:
        texts = [value.decode(errors="replace") for value in self.fields.get(name, ())]
        storable(*texts)
        return texts


def largest_form(settings: Settings) -> int:
    """The most bytes that a deposit form's request may have."""
    return settings.deposit.max_file_bytes + 2 * settings.deposit.max_record_bytes


def is_token(text: str) -> bool:
    return _TOKEN.fullmatch(text) is not None


def token_of(sha256: str) -> str:
    """The token under which a file waits once it is `kept`."""
    return sha256[:32]


def _prefix(account: str) -> str:
    return hashed(account)[:16]


class Uploads:
    """Stores uploads under tokens. Each account keeps its ten newest, for a day."""

    def __init__(self, node: Node) -> None:
        self._settings = node.settings.deposit
        self._folder = node.part(DepositReceiver).folder.root / "waiting"
        self._depositor = node.part(Depositor)
        # Measuring a file reads all of it, and a form is checked at every pause in typing.
        self._measured: LRUCache[tuple[Path, str], Attachment] = LRUCache(256)

    async def receive(
        self,
        request: web.Request,
        caller: Caller,
        before_file: Callable[[Received], None] | None = None,
        role: Role = Role.DEPOSITOR,
        max_file_bytes: int | None = None,
    ) -> Received:
        """Read a multipart form, streaming its part named `file` to disk. `before_file` may refuse it."""
        caller.require(role)
        if request.content_type != "multipart/form-data":
            raise Refusal(415, "Send the form as multipart/form-data.")
        received = Received()
        try:
            largest = max_file_bytes or self._settings.max_file_bytes
            await self._read_parts(request, caller, received, before_file, largest)
        except BaseException as error:
            await self.discard(caller, received.token)
            if isinstance(error, TimeoutError):
                raise Refusal(
                    408, f"The upload sent nothing for {self._settings.stall_seconds:g} seconds."
                ) from None
            if isinstance(
                error,
                ValueError | LookupError | AssertionError | HttpProcessingError | web.RequestPayloadError,
            ):
                raise Refusal(400, f"The form cannot be read: {error}") from None
            raise
        return received

    async def path(self, caller: Caller, token: str) -> Path:
        """The caller's upload with this token. Raises a 410 `Refusal` if it is gone."""
        if not is_token(token) or not await asyncio.to_thread(self._path(caller, token).is_file):
            raise Refusal(410, NOT_WAITING)
        return self._path(caller, token)

    async def kept(self, caller: Caller, token: str) -> str:
        """Give an upload the token of its content, by which its deposit finds it again, and return that token."""
        path = await self.path(caller, token)

        def rename() -> str:
            with path.open("rb") as file:
                lasting = token_of(hashlib.file_digest(file, "sha256").hexdigest())
            path.replace(self._path(caller, lasting))
            return lasting

        return await asyncio.to_thread(rename)

    async def attachment(self, caller: Caller, token: str, name: str) -> Attachment | None:
        """The caller's waiting file, checked and measured. None if it is no longer waiting."""
        path = self._path(caller, token)
        if not (is_token(token) and await asyncio.to_thread(path.is_file)):
            return None
        with suppress(FileNotFoundError):
            if (path, name) not in self._measured:
                self._measured[path, name] = await self._depositor.attach(caller, path, name)
        return self._measured.get((path, name))

    async def discard(self, caller: Caller, token: str) -> None:
        if is_token(token):
            await asyncio.to_thread(self._path(caller, token).unlink, missing_ok=True)

    async def erase(self, account: str) -> int:
        """Remove the account's waiting files, and return their number."""
        return await asyncio.to_thread(self._sweep, f"{_prefix(account)}-*", 0)

    async def sweep_forever(self) -> None:
        while True:
            await asyncio.to_thread(self._sweep, "*", None)
            await asyncio.sleep(3600)

    async def _read_parts(
        self,
        request: web.Request,
        caller: Caller,
        received: Received,
        before_file: Callable[[Received], None] | None,
        largest: int,
    ) -> None:
        reader, room = await request.multipart(), 2 * self._settings.max_record_bytes
        for _ in range(_MOST_PARTS):
            part = await asyncio.wait_for(reader.next(), self._settings.stall_seconds)
            if not isinstance(part, BodyPartReader):
                return
            if part.name == "file" and part.filename:
                if received.token:
                    raise Refusal(400, "Send one file; put several in a zip archive.")
                if before_file:
                    before_file(received)
                storable(part.filename)
                received.token, received.filename = (
                    secrets.token_hex(16),
                    re.split(r"[/\\]", part.filename)[-1],
                )
                await self._store(part, caller, received.token, largest)
                continue
            value = bytearray()
            while piece := await self._piece(part):
                value += piece
                if (room := room - len(piece)) < 0:
                    raise Refusal(
                        413, f"A record may have at most {self._settings.max_record_bytes:,} bytes."
                    )
            received.fields.setdefault(part.name or "", []).append(bytes(value))
        raise Refusal(413, f"A form may have at most {_MOST_PARTS} parts.")

    async def _store(self, part: BodyPartReader, caller: Caller, token: str, largest: int) -> None:
        await asyncio.to_thread(self._sweep, self._path(caller, "*").name, _WAITING_PER_ACCOUNT - 1)
        await asyncio.to_thread(self._folder.mkdir, parents=True, exist_ok=True)
        room = largest
        with await asyncio.to_thread(self._path(caller, token).open, "wb") as file:
            while piece := await self._piece(part):
                if (room := room - len(piece)) < 0:
                    raise Refusal(413, f"A file may have at most {largest:,} bytes.")
                await asyncio.to_thread(file.write, piece)

    async def _piece(self, part: BodyPartReader) -> bytes:
        async with asyncio.timeout(self._settings.stall_seconds):
            while not part.at_eof():
                if piece := await part.read_chunk(_PIECE):
                    return piece
        return b""

    def _path(self, caller: Caller, token: str) -> Path:
        return self._folder / f"{_prefix(caller.name or '')}-{token}"

    def _sweep(self, pattern: str, most: int | None) -> int:
        """Remove the files that have waited too long, and all but the `most` newest. Returns their number."""
        ages = []
        for file in self._folder.glob(pattern):
            with suppress(FileNotFoundError):
                ages.append((time.time() - file.stat().st_mtime, file))
        unwanted = [file for age, file in sorted(ages)[:most] if age > _WAIT_SECONDS]
        unwanted += [] if most is None else [file for _, file in sorted(ages)[most:]]
        for file in unwanted:
            file.unlink(missing_ok=True)
        return len(unwanted)
