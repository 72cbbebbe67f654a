"""How a file goes to a SWORD server so that it keeps its name and its bytes."""

import asyncio
import base64
import hashlib
import math
import secrets
import tempfile
import zipfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from gateway.deposit.folder import chunks_of
from gateway.deposit.media import ZIP_TYPE
from gateway.deposit.outgoing.model import Attachment
from gateway.protocols.sword.servers import is_dspace
from gateway.protocols.sword.terms import SIMPLE_ZIP
from registry.descriptions import SwordCollection

_BYTES_IN_A_BASE64_LINE = 57


def _disposition(name: str) -> str:
    """The name quoted, in UTF-8. No stock server decodes `%C3%AD`, and DSpace keeps a `filename*` as it is spelled."""
    quoted = name.replace("\\", "\\\\").replace('"', '\\"')
    return f'attachment; filename="{quoted}"'


def _headers(name: str, media_type: str, size: int, md5: str) -> dict[str, str]:
    # No Packaging header means Binary. EPrints refuses one that names Binary, though it advertises it.
    return {
        "Content-Type": media_type,
        "Content-Length": str(size),
        "Content-MD5": md5,
        "Content-Disposition": _disposition(name),
    }


def _zipped(attachment: Attachment, path: Path) -> dict[str, str]:
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        archive.write(attachment.path, attachment.name)
    with path.open("rb") as file:
        md5 = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
    return _headers(path.name, ZIP_TYPE, path.stat().st_size, md5) | {"Packaging": SIMPLE_ZIP}


@asynccontextmanager
async def upload_of(
    attachment: Attachment, collection: SwordCollection
) -> AsyncIterator[tuple[Path, dict[str, str]]]:
    """The file to send, and its headers.

    DSpace reads a header as Latin-1, which garbles a UTF-8 name. So a name beyond ASCII goes to it inside a
    ZIP, which it unpacks.
    """
    if attachment.name.isascii() or not (is_dspace(collection) and SIMPLE_ZIP in collection.packagings):
        yield (
            attachment.path,
            _headers(attachment.name, attachment.media_type, attachment.size, attachment.md5),
        )
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "deposit.zip")
        yield path, await asyncio.to_thread(_zipped, attachment, path)


def _base64_lines(data: bytes) -> bytes:
    return base64.encodebytes(data).replace(b"\n", b"\r\n")


def multipart_of(entry: bytes, attachment: Attachment) -> tuple[dict[str, str], AsyncIterator[bytes]]:
    """The headers and body of one request that holds both an entry and its file.

    The parts are in Base64, since EPrints' MIME parser adds line breaks to a raw part that has long lines.
    """
    boundary = secrets.token_hex(16)

    def head(*headers: str) -> bytes:
        return "\r\n".join((f"--{boundary}", *headers, "Content-Transfer-Encoding: base64", "", "")).encode()

    before = head("Content-Type: application/atom+xml") + _base64_lines(entry)
    before += head(
        f"Content-Type: {attachment.media_type}", f"Content-Disposition: {_disposition(attachment.name)}"
    )
    after = f"--{boundary}--\r\n".encode()

    async def body() -> AsyncIterator[bytes]:
        yield before
        waiting = b""
        async for chunk in chunks_of(attachment.path):
            waiting += chunk
            whole_lines = len(waiting) - len(waiting) % _BYTES_IN_A_BASE64_LINE
            yield await asyncio.to_thread(_base64_lines, waiting[:whole_lines])
            waiting = waiting[whole_lines:]
        yield _base64_lines(waiting) + after

    size = 4 * math.ceil(attachment.size / 3) + 2 * math.ceil(attachment.size / _BYTES_IN_A_BASE64_LINE)
    headers = {
        "Content-Type": f'multipart/related; boundary="{boundary}"; type="application/atom+xml"',
        "Content-Length": str(len(before) + size + len(after)),
    }
    return headers, body()
