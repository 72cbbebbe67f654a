"""Loopback servers that misbehave on the socket, each in one way, whatever they are asked."""

import asyncio
import gzip
import socket
import struct
from contextlib import asynccontextmanager, suppress
from functools import cache

from tests.support.programs import free_port

SOAP = '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{}</s:Body></s:Envelope>'


def head(length=None, kind="text/xml", more=""):
    size = "Connection: close" if length is None else f"Content-Length: {length}"
    return f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\n{size}\r\n{more}\r\n".encode()


def sends(body, **headers):
    async def behave(writer):
        made = body() if callable(body) else body
        writer.write(head(len(made), **headers) + made)
        await writer.drain()

    return behave


async def hangs(_writer):
    await asyncio.Event().wait()


async def drips(writer):
    writer.write(head(10**6))
    while True:
        writer.write(b" ")
        await writer.drain()
        await asyncio.sleep(0.02)


async def resets(writer):
    writer.write(head(10**5) + b"<searchRetrieveResponse><version>")
    await writer.drain()
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    writer.transport.abort()


async def never_ends(writer):
    writer.write(head() + b"<a>")
    while True:
        writer.write(b"<b/>" * 16_384)
        await writer.drain()
        await asyncio.sleep(0)


@cache
def bomb():
    return gzip.compress(b"<a>" + b" " * 100_000_000)


LAUGHS = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))

FAULTS = {
    "refuses": None,
    "hangs": hangs,
    "drips": drips,
    "resets": resets,
    "html": sends(b"<!DOCTYPE html><html><body><p>Down for maintenance<br></body></html>", kind="text/html"),
    "truncated": sends(SOAP.format("<answer>text</answer>").encode()[:-30]),
    "wrong-encoding": sends(b'<?xml version="1.0" encoding="UTF-8"?>' + SOAP.format("é").encode("utf-16")),
    "truncated-json": sends(
        b'{"hits": {"total": 1, "hits": [{"_source": {"name": "Alg', kind="application/json"
    ),
    "nested-json": sends(b"[" * 500_000, kind="application/json"),
    "json-error": sends(b'{"error": "The index is being rebuilt"}', kind="application/json"),
    "endless": never_ends,
    "bomb": sends(bomb, more="Content-Encoding: gzip\r\n"),
    "entities": sends(f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]>{SOAP.format("&e9;")}'.encode()),
}


class Peer:
    def __init__(self, port):
        self.port = port
        self.calls = 0
        self.connections = set()


@asynccontextmanager
async def misbehaving(fault):
    """A connection stays in `connections` until the caller closes it, or the fault has run its course."""
    peer = Peer(free_port())
    if FAULTS[fault] is None:
        yield peer
        return

    async def connected(reader, writer):
        peer.calls += 1
        peer.connections.add(task := asyncio.current_task())
        acting = None
        try:
            with suppress(OSError, asyncio.CancelledError):
                await reader.read(65_536)
                acting = asyncio.create_task(FAULTS[fault](writer))
                acting.add_done_callback(lambda done: done.cancelled() or done.exception() or writer.close())
                while await reader.read(65_536):
                    pass
        finally:
            if acting:
                acting.cancel()
            writer.transport.abort()
            peer.connections.discard(task)

    server = await asyncio.start_server(connected, "127.0.0.1", 0)
    peer.port = server.sockets[0].getsockname()[1]
    try:
        yield peer
    finally:
        server.close()
        for task in list(peer.connections):
            task.cancel()
