"""Each limit, at its edge and far beyond it, against a real gateway whose memory is capped."""

import asyncio
import gzip
import re
from xml.sax.saxutils import escape

import pytest
from aiohttp import web
from lxml import etree

from gateway.federation.catalogue import Catalogue
from registry.descriptions import SruDescription
from sqi.client import SqiClient
from sqi.faults import SqiFault
from sqi.soap.transport import AiohttpTransport
from tests.support.programs import LODEGATE, find_program, free_port, running

pytestmark = pytest.mark.timeout(120)

MEMORY_CAP = 700 * 2**20
SETTINGS = """
[sqi]
max_sessions = 20
max_session_queries = 5
[limits]
requests_per_second = 0.01
request_burst = 4
"""
ENVELOPE = (
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
    '<{0} xmlns="urn:www.cenorm.be/isss/ltws/wsdl/SQIv1p0">{1}</{0}></s:Body></s:Envelope>'
)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    (folder / "lodegate.toml").write_text(SETTINGS)
    return folder


@pytest.fixture(scope="module")
def url(data):
    port = free_port()
    capped = [find_program("prlimit"), f"--data={MEMORY_CAP}", *LODEGATE]
    with running([*capped, "serve", "--port", port, "--data", data, "--allow-private"], port) as process:
        yield f"http://127.0.0.1:{port}"
        assert process.poll() is None
        assert '"level": "error"' not in process.log.read_text()


@pytest.fixture
async def session(url, http):
    async with await SqiClient(f"{url}/sqi", AiohttpTransport(http)).create_anonymous_session() as opened:
        yield opened


async def complaint(reply):
    """The cause, read as a client of that door reads it. None if the request was served."""
    if reply.content_type == "application/problem+json":
        return (await reply.json(content_type=None))["detail"]
    if reply.content_type.endswith("xml"):
        root = etree.fromstring(await reply.read())
        said = root.xpath("//faultstring | //*[local-name()='diagnostic'] | /*[local-name()='error']")
        return "".join(said[0].itertext()) if said else None
    return None if reply.ok else await reply.text()


@pytest.mark.parametrize(
    ("limit", "edge", "far", "query"),
    [
        ("8,?192", 8192, 60_000, lambda size: "a" * size),
        ("32", 32, 4000, lambda depth: "(" * depth + "a" + ")" * depth),
        ("256", 256, 1000, lambda count: " and ".join(["a"] * count)),
    ],
    ids=["length", "nesting", "clauses"],
)
async def test_a_query_s_limits_hold_at_every_door(url, http, session, limit, edge, far, query):
    async def complaints(text):
        call = f"<targetSessionID>{session.identifier}</targetSessionID><queryStatement>{escape(text)}</queryStatement>"
        replies = (
            await http.post(f"{url}/sqi", data=ENVELOPE.format("getTotalResultsCount", call)),
            await http.get(f"{url}/sru", params={"query": text}),
            await http.get(f"{url}/api/search", params={"q": text, "language": "plql"}),
        )
        return [await complaint(reply) for reply in replies]

    assert await complaints(query(edge)) == [None] * 3
    for size in (edge + 1, far):
        assert all(re.search(limit, said) for said in await complaints(query(size)))


@pytest.mark.parametrize("language", ["cql", "lucene"])
async def test_too_many_wildcards_are_refused_at_every_door(url, http, session, language):
    await session.set_query_language(language)

    async def complaints(text):
        call = (
            f"<targetSessionID>{session.identifier}</targetSessionID><queryStatement>{text}</queryStatement>"
        )
        asked = {"q": text, "language": language}
        replies = (
            await http.get(f"{url}/sru", params={"query": text}),
            await http.post(f"{url}/sqi", data=ENVELOPE.format("getTotalResultsCount", call)),
            await http.get(f"{url}/api/search", params=asked),
            await http.get(url, params=asked),
        )
        return [await complaint(reply) for reply in replies]

    def masked(words):
        return " OR ".join(f"a{number}*b?" for number in range(words))

    assert await complaints(masked(16) + r" OR plain\*") == [None] * 4
    # One term can hold any number of masked words.
    for count, text in ((33, masked(16) + " OR c*"), (500, masked(250)), (40, ".".join(["a*"] * 40))):
        said = await complaints(text)
        assert all(f"{count} wildcards (* and ?), and the limit is 32" in each for each in said)
        assert "info:srw/diagnostic/1/30" in said[0]


async def test_a_request_s_size_is_limited_before_and_after_decompression(url, http, session):
    call = ENVELOPE.format(
        "setResultsSetSize",
        f"<targetSessionID>{session.identifier}</targetSessionID><resultsSetSize>5</resultsSetSize>",
    )

    async def endless():
        while True:
            yield b" " * 65_536

    assert await complaint(await http.post(f"{url}/sqi", data=call.ljust(2**20))) is None
    for oversized in (
        {"data": call.ljust(2**20 + 1)},
        {"data": endless()},
        {"data": gzip.compress(b" " * 300_000_000, 1)[: 2**20], "headers": {"Content-Encoding": "gzip"}},
    ):
        assert "1,048,576 bytes" in await complaint(await http.post(f"{url}/sqi", **oversized))


async def test_xml_nested_too_deeply_is_refused(url, http):
    said = await complaint(
        await http.post(f"{url}/sqi", data=ENVELOPE.format("a", "<a>" * 100_000 + "</a>" * 100_000))
    )
    assert "256" in said


async def test_sessions_are_limited_and_a_freed_place_is_used_again(url, http):
    client = SqiClient(f"{url}/sqi", AiohttpTransport(http))
    tries = await asyncio.gather(
        *(client.create_anonymous_session() for _ in range(300)), return_exceptions=True
    )
    refused = [each for each in tries if isinstance(each, SqiFault)]
    assert len(refused) == 280 and "20" in str(refused[0])
    for opened in set(tries) - set(refused):
        await opened.destroy()
    await (await client.create_anonymous_session()).destroy()


async def test_a_session_s_open_queries_are_limited(session):
    await session.set_source_location(f"http://127.0.0.1:{free_port()}/listener")
    tries = await asyncio.gather(
        *(session.asynchronous_query("a", f"q{n}") for n in range(200)), return_exceptions=True
    )
    assert tries.count(None) == 5
    assert all("5 undelivered queries" in str(each) for each in tries if each)


@pytest.mark.parametrize(
    ("number", "path", "form"),
    [
        (1, "/sqi", "text/xml"),
        (2, "/spi", "text/xml"),
        (3, "/sru?query=a", "text/xml"),
        (4, "/api/search?q=a", "application/problem+json"),
        (5, "/registry", "application/problem+json"),
        (6, "/?q=a", "text/html"),
        (7, "/oai?verb=Identify", "text/plain"),
    ],
)
async def test_too_high_a_rate_is_refused_in_the_door_s_own_protocol(url, http, number, path, form):
    method, sender = "POST" if path in ("/sqi", "/spi") else "GET", {"X-Forwarded-For": f"192.0.2.{number}"}
    replies = [await http.request(method, url + path, headers=sender) for _ in range(40)]
    assert ["Retry-After" in reply.headers for reply in replies] == [False] * 4 + [True] * 36
    assert replies[-1].content_type.replace("application/sru+", "text/") == form
    assert "Too many requests" in await replies[-1].text()


async def test_logins_are_limited(url, http):
    client = SqiClient(f"{url}/sqi", AiohttpTransport(http))
    faults = []
    for _ in range(40):
        with pytest.raises(SqiFault) as raised:
            await client.create_session("nobody", "wrong")
        faults.append("Too many failed logins" in str(raised.value))
    assert faults[:11] == [False] * 10 + [True]


async def test_a_target_s_answer_is_limited(url, data, http, make_node, serve_handler):
    answer = (
        b'<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/"><numberOfRecords>0</numberOfRecords>'
    )
    filler, end = b"<x>" + b" " * 1017 + b"</x>", b"</searchRetrieveResponse>"

    async def padded(request):
        response, size = (
            web.StreamResponse(headers={"Content-Type": "text/xml"}),
            int(request.match_info["path"]),
        )
        await response.prepare(request)
        fillers, spaces = divmod(size - len(answer + end), len(filler) * 64)
        await response.write(answer + b" " * spaces)
        for _ in range(fillers):
            await response.write(filler * 64)
        await response.write(end)
        return response

    catalogue, target = (await make_node(store__data=str(data))).part(Catalogue), await serve_handler(padded)
    sizes = {"edge": 2**24, "over": 2**24 + 1, "far": 2**40}
    for name, size in sizes.items():
        await catalogue.add_target(name, f"{target}/{size}", SruDescription())
    try:
        outcomes = {
            each["name"]: each for each in (await (await http.get(f"{url}/api/search?q=a")).json())["targets"]
        }
    finally:
        for name in sizes:
            await catalogue.withdraw(name)
    assert outcomes["edge"]["status"] == "answered"
    assert all("16,777,216 bytes" in outcomes[name]["reason"] for name in ("over", "far"))
