"""Peak memory while a 1 GB file is deposited: in by SWORD, in by SPI by reference, and out by `lodegate deposit`.

Each figure is the peak resident size (VmHWM) of one new process over its whole life, start included. The file
is a ZIP of random bytes, so the archive check reads all of it too. It needs Linux, and 3 GB of disk.
"""

import asyncio
import base64
import hashlib
import os
import re
import subprocess
import tempfile
import time
import zipfile
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import aiohttp
from aiohttp import web

from benchmarks.figures import Figure
from gateway.deposit.folder import chunks_of
from sqi.client import SqiClient
from sqi.soap.service import SoapRequest
from sqi.soap.transport import AiohttpTransport
from sqi.soap.web import response_of
from sqi.spi.client import CenSession
from sqi.spi.server import answer_notice
from tests.support.nodes import serving_handler
from tests.support.programs import LODEGATE, environment, free_port, running

_MEGABYTE = 10**6
_TARGET_MB = 200
_ENTRY = b'<entry xmlns="http://www.w3.org/2005/Atom"><title>A large package</title></entry>'

Sender = Callable[[aiohttp.ClientSession, str, str, Path], Awaitable[None]]


def _lodegate(*arguments: object) -> str:
    command = [*LODEGATE, *map(str, arguments)]
    return subprocess.run(
        command, env=environment(), check=True, capture_output=True, text=True
    ).stdout.strip()


def _peak_megabytes(pid: int) -> float:
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / _MEGABYTE if found else 0.0


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "md5").hexdigest()


@contextmanager
def _repository(file: Path) -> Iterator[tuple[int, str, str]]:
    """Yield a new gateway's process, address and depositor's secret. Afterwards it must hold the file."""
    with tempfile.TemporaryDirectory() as data:
        secret, port = _lodegate("account", "add", "ana", "--role", "depositor", "--data", data), free_port()
        with running([*LODEGATE, "serve", "--port", port, "--data", data, "--allow-private"], port) as server:
            yield server.pid, f"http://127.0.0.1:{port}", secret
        if [_digest(stored) for stored in Path(data).glob("files/*/*")] != [_digest(file)]:
            raise AssertionError("the gateway does not hold the file that was sent")


async def _by_sword(http: aiohttp.ClientSession, url: str, secret: str, file: Path) -> None:
    headers = {"Content-Disposition": "attachment; filename=large.zip", "Content-MD5": _digest(file)}
    headers["Authorization"] = f"Bearer {secret}"
    await http.post(f"{url}/sword/deposits", data=chunks_of(file), headers=headers, raise_for_status=True)


async def _by_multipart(http: aiohttp.ClientSession, url: str, secret: str, file: Path) -> None:
    async def body() -> AsyncIterator[bytes]:
        yield b"--part\r\nContent-Disposition: attachment; name=atom\r\n\r\n" + _ENTRY + b"\r\n--part\r\n"
        yield b"Content-Disposition: attachment; name=payload; filename=large.zip\r\n"
        yield b"Content-Transfer-Encoding: base64\r\n\r\n"
        with file.open("rb") as source:
            while chunk := source.read(57 * 16384):
                yield base64.encodebytes(chunk)
        yield b"\r\n--part--\r\n"

    headers = {"Content-Type": "multipart/related; boundary=part", "Authorization": f"Bearer {secret}"}
    await http.post(f"{url}/sword/deposits", data=body(), headers=headers, raise_for_status=True)


async def _by_reference(http: aiohttp.ClientSession, url: str, secret: str, file: Path) -> None:
    notices: asyncio.Queue[tuple[str, str]] = asyncio.Queue()

    async def source(request: web.Request) -> web.StreamResponse:
        if request.method == "GET":
            return web.FileResponse(file)
        soap = SoapRequest.parse(await request.read())
        return response_of(await answer_notice(soap, lambda *notice: notices.put(notice)))

    transport = AiohttpTransport(http)
    session = await SqiClient(f"{url}/spi", transport).create_session("ana", secret)
    spi = CenSession(f"{url}/spi", transport, session.identifier)
    async with serving_handler(source) as address:
        await spi.set_source_location(address)
        await spi.submit_reference(f"{address}/large.zip")
        await notices.get()


async def _send(sender: Sender, url: str, secret: str, file: Path) -> None:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(1800)) as http:
        await sender(http, url, secret, file)


def _outgoing_peak(file: Path) -> float:
    with _repository(file) as (_, url, secret), tempfile.TemporaryDirectory() as data:
        _lodegate(
            "add", f"{url}/sword", "--name", "there", "--user", "ana", "--password", secret, "--data", data
        )
        command, peak = [*LODEGATE, "deposit", str(file), "--to", "there", "--data", data], 0.0
        with subprocess.Popen(
            command, env=environment(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as sender:
            while sender.poll() is None:
                peak = max(peak, _peak_megabytes(sender.pid))
                time.sleep(0.02)
        return peak


async def seconds_until_searchable(url: str, secret: str) -> float:
    """The slowest of ten, from the acknowledgement to the first search that finds the deposit."""
    headers, waits = (
        {"Content-Type": "application/atom+xml;type=entry", "Authorization": f"Bearer {secret}"},
        [],
    )
    async with aiohttp.ClientSession(raise_for_status=True) as http, asyncio.timeout(120):
        for number in range(10):
            entry = _ENTRY.replace(b"large", b"marker%d" % number)
            await http.post(f"{url}/sword/deposits", data=entry, headers=headers)
            acknowledged = time.monotonic()
            while not (await (await http.get(f"{url}/api/search?q=marker{number}")).json())["total"]:
                await asyncio.sleep(0.02)
            waits.append(time.monotonic() - acknowledged)
    return max(waits)


def measure(quick: bool) -> Iterator[Figure]:
    megabytes = 100 if quick else 1074
    senders = {
        "SWORD": _by_sword,
        "SWORD multipart in base64": _by_multipart,
        "SPI by reference": _by_reference,
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "large.zip"
        with zipfile.ZipFile(file, "w") as archive, archive.open("film.bin", "w", force_zip64=True) as member:
            for _ in range(megabytes):
                member.write(os.urandom(_MEGABYTE))
        for name, sender in senders.items():
            with _repository(file) as (pid, url, secret):
                idle = _peak_megabytes(pid)
                asyncio.run(_send(sender, url, secret, file))
                peak = _peak_megabytes(pid)
                if sender is _by_sword:
                    waited = asyncio.run(seconds_until_searchable(url, secret))
                    yield Figure("Time until a deposit is searchable, slowest of 10", waited, "s", at_most=2)
            note = f"{idle:.0f} MB before the deposit"
            yield Figure(
                f"Peak memory, {megabytes:,} MB in by {name}", peak, "MB", at_most=_TARGET_MB, note=note
            )
        yield Figure(
            f"Peak memory, {megabytes:,} MB out by SWORD", _outgoing_peak(file), "MB", at_most=_TARGET_MB
        )
