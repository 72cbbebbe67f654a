"""A SWORD request's headers and body, as the door reads them. A refusal must be sayable and leave no file."""

import asyncio
import atexit
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

from aiohttp import web
from aiohttp.http import HttpProcessingError, HttpRequestParser

from gateway.deposit.quota import Quota
from gateway.deposit.receiver import DepositReceiver
from gateway.doors.sword.bodies import BodyReader, flag
from gateway.doors.sword.documents import refuse_in_sword
from gateway.model.deposit_refusals import DepositRefused
from gateway.refusal import Refusal
from gateway.settings import Settings
from gateway.settings.deposit import DepositSettings
from mappings.rulebook import load_rulebook

_ENTRY = b'<entry xmlns="http://www.w3.org/2005/Atom"><title>T</title></entry>'
SEEDS = [
    b"Content-Type: application/atom+xml;type=entry\r\nIn-Progress: true\r\n\r\n" + _ENTRY,
    b"Content-Type: text/plain\r\nContent-Disposition: attachment; filename*=UTF-8''a%C3%B1o.txt\r\n"
    b"Content-MD5: 0cc175b9c0f1b6a831c399e269772661\r\n\r\na",
    b'Content-Disposition: filename*0="a b"; filename*1=.zip\r\nDigest: SHA-256=AA==\r\n'
    b"Packaging: http://purl.org/net/sword/package/SimpleZip\r\n\r\nPK\x05\x06" + bytes(18),
    b'Content-Type: multipart/related; boundary="=b"; type="application/atom+xml"\r\n\r\nMedia Post\r\n'
    b'--=b\r\nContent-Type: application/atom+xml\r\nContent-Disposition: attachment; name="atom"\r\n\r\n'
    + _ENTRY
    + b"\r\n--=b\r\nContent-Type: text/plain\r\nContent-Disposition: attachment; name=payload; filename=a.txt\r\n"
    b"Content-Transfer-Encoding: base64\r\nContent-Length: 10\r\n\r\nYWJj\r\nZA==\r\n--=b--\r\n",
]

_FOLDER = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, _FOLDER)
# Reading a body needs no store.
_NODE = SimpleNamespace(
    settings=Settings(deposit=DepositSettings(folder=str(_FOLDER), max_file_bytes=2000)),
    rulebook=load_rulebook(),
    part=lambda _: DepositReceiver(_NODE),
)


class _Connection:
    """What aiohttp asks of the connection under a request whose bytes have all arrived."""

    transport = writer = ssl_context = peername = sockname = None
    max_field_size = max_line_length = max_line_size = 8190
    max_headers = 128
    connected = True
    _reading_paused = False

    def resume_reading(self, **_):
        pass


async def _read(data: bytes) -> None:
    head, _, body = data.partition(b"\r\n\r\n")
    start = b"POST /sword/deposits HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n" % len(body)
    connection, loop = _Connection(), asyncio.get_running_loop()
    try:
        messages, _, _ = HttpRequestParser(connection, loop, 2**20).feed_data(
            start + head + b"\r\n\r\n" + body
        )
    except HttpProcessingError:
        return
    if not messages or not messages[0][1].is_eof():
        return
    request = web.BaseRequest(*messages[0], connection, None, asyncio.current_task(), loop)
    try:
        flag(request, "In-Progress")
        submission = await BodyReader(_NODE, request, Quota()).read()
    except (Refusal, DepositRefused) as refusal:
        refuse_in_sword(request, Refusal(400, str(refusal)))
    else:
        for upload in submission.uploads:
            assert upload.name.isprintable() and "/" not in upload.name and upload.media_type.isascii()
            await DepositReceiver(_NODE).folder.remove(upload.blob.name)
    assert not list(_FOLDER.glob("*/*"))


def run(data: bytes) -> None:
    asyncio.run(_read(data))
