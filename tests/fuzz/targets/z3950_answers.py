"""What a Z39.50 target sends for an Init and a Search: cut into messages, decoded, and read as records."""

import asyncio
import socket
from contextlib import suppress
from functools import partial

from gateway.protocols.z3950.association import Association
from gateway.protocols.z3950.charsets import record_xml
from gateway.protocols.z3950.connector import hits_of
from gateway.protocols.z3950.errors import Z3950Error
from gateway.protocols.z3950.process import YazProcess
from gateway.protocols.z3950.yaz import YazMissing, load_yaz


def _value(tag: str, *content: bytes) -> bytes:
    joined = b"".join(content)
    return bytes.fromhex(tag) + b"\x81" * (len(joined) > 127) + bytes([len(joined)]) + joined


def _found(syntax: str, record: bytes) -> bytes:
    external = _value("28", bytes.fromhex(syntax), _value("81", record))
    records = _value("bc", _value("30", _value("a1", _value("a1", external))))
    return _value("b7", bytes.fromhex("970101 980101 990102 960101 9b0100"), records)


_ACCEPTED = bytes.fromhex("830200e0 840300c000 85020400 86020400 8c0101")
_MARC = b"00051nam  2200037   4500245001300000\x1e00\x1faCaf\xe2e ok\x1e\x1d"
_DIAGNOSTIC = _value("bf8102", bytes.fromhex("06072a8648ce130401 020172"), _value("1a", b"4"))
SEEDS = [
    _value("b5", _ACCEPTED) + _found("06072a8648ce13050a", _MARC),
    b"\xb5\x80" + _ACCEPTED + b"\0\0" + _found("06082a8648ce13056d0a", b"<dc><title>T</title></dc>"),
    _value("b5", _ACCEPTED) + _value("b7", bytes.fromhex("970100 980100 990100 960100"), _DIAGNOSTIC),
    _value("bf30", bytes.fromhex("9f81530100")),
]
_YAZ = YazProcess()


async def search(data: bytes):
    load_yaz()
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(data)
        theirs.shutdown(socket.SHUT_WR)
        reader, writer = await asyncio.open_connection(sock=ours)
        association = Association(_YAZ, reader, writer, 4096)
        try:
            await association.initialise({})
            return hits_of(await association.search(b"a", 0, 2, partial(record_xml, charset="")))
        finally:
            association.close()


def run(data: bytes) -> None:
    with suppress(Z3950Error, YazMissing):
        asyncio.run(search(data))
