"""Stand-in targets, one loopback port each, in a process of their own. They answer from prepared bytes."""

import asyncio
import multiprocessing
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b
from multiprocessing.connection import Connection
from xml.sax.saxutils import escape

from benchmarks.rig.records import FRESH
from gateway.workers import run_loop, tune_process
from sqi.operations import CEN_NAMESPACE

_LENGTH = re.compile(rb"(?im)^content-length: *(\d+)")
_QUERY = re.compile(rb'(?:query=|queryStatement>|"query":")([^&<]*)')
_OPERATION = re.compile(rb'(?im)^soapaction: *"?(\w+)')


@dataclass(frozen=True)
class StandIn:
    """A fake target. `answer` takes a request's bytes, and returns the seconds to wait and the body to send."""

    protocol: str
    standard: str
    answer: Callable[[bytes], tuple[float, bytes]]


def sru_response(records: Sequence[str], total: int, standard: str, start: int = 1) -> bytes:
    listed = "".join(
        f"<s:record><s:recordSchema>{standard}</s:recordSchema><s:recordPacking>xml</s:recordPacking>"
        f"<s:recordData>{record}</s:recordData><s:recordPosition>{position}</s:recordPosition></s:record>"
        for position, record in enumerate(records, start)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?><s:searchRetrieveResponse xmlns:s="http://www.loc.gov/zing/srw/">'
        f"<s:version>1.2</s:version><s:numberOfRecords>{total}</s:numberOfRecords>"
        f"<s:records>{listed}</s:records></s:searchRetrieveResponse>"
    ).encode()


def _fresh(body: bytes, request: bytes) -> bytes:
    query = _QUERY.search(request)
    letters = bytes(97 + byte % 26 for byte in blake2b(query[1] if query else b"", digest_size=4).digest())
    return body.replace(FRESH.encode(), letters)


def sru_target(records: Sequence[str], standard: str, delay: float = 0) -> StandIn:
    body = sru_response(records, len(records), standard)
    return StandIn("sru", standard, lambda request: (delay, _fresh(body, request)))


def json_target(records: Sequence[str]) -> StandIn:
    """An Elasticsearch index of AMB records, which are given as JSON."""
    hits = ",".join(f'{{"_index":"oer","_score":1.0,"_source":{record}}}' for record in records)
    body = f'{{"timed_out":false,"hits":{{"total":{{"value":{len(records)}}},"hits":[{hits}]}}}}'.encode()
    return StandIn("webapi", "amb", lambda request: (0, _fresh(body, request)))


def sqi_target(records: Sequence[str], standard: str) -> StandIn:
    returns = {
        "createAnonymousSession": "a-session",
        "synchronousQuery": f'<results cardinality="{len(records)}">{"".join(records)}</results>',
    }

    @cache
    def reply(operation: str) -> bytes:
        value = (
            f"<{operation}Return>{escape(returns[operation])}</{operation}Return>"
            if operation in returns
            else ""
        )
        return (
            '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
            f'<{operation}Response xmlns="{CEN_NAMESPACE}">{value}</{operation}Response></e:Body></e:Envelope>'
        ).encode()

    return StandIn(
        "sqi", standard, lambda request: (0, _fresh(reply(_OPERATION.search(request)[1].decode()), request))
    )


async def _converse(target: StandIn, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        while True:
            request = await reader.readuntil(b"\r\n\r\n")
            if length := _LENGTH.search(request):
                request += await reader.readexactly(int(length[1]))
            delay, body = target.answer(request)
            if delay:
                await asyncio.sleep(delay)
            writer.write(
                b"HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nContent-Length: %d\r\n\r\n" % len(body) + body
            )
    except (asyncio.IncompleteReadError, ConnectionError):
        writer.close()


async def _serve(targets: Sequence[StandIn], parent: Connection) -> None:
    servers = [
        await asyncio.start_server(lambda *ends, target=target: _converse(target, *ends), "127.0.0.1", 0)
        for target in targets
    ]
    parent.send([server.sockets[0].getsockname()[1] for server in servers])
    await asyncio.Event().wait()


@contextmanager
def standing_in(targets: Sequence[StandIn]) -> Iterator[dict[int, StandIn]]:
    """Yield the targets by port."""

    def run(parent: Connection) -> None:
        tune_process()
        run_loop(_serve(targets, parent))

    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=run, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    try:
        yield dict(zip(ours.recv(), targets, strict=True))
    finally:
        process.kill()
        process.join()
