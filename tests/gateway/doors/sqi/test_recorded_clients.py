"""The requests that deployed clients really send, replayed byte for byte but for the session."""

import asyncio
import json
import re

import pytest
from lxml import etree
from yarl import URL

from sqi.operations import CEN_NAMESPACE
from tests.support.sqi_peers import Shelf

LOM = "{http://ltsc.ieee.org/xsd/LOM}lom"


async def exchange(url, recorded, body):
    """Over a bare socket, so that HTTP/1.0 and chunking are as recorded."""
    data, headers = body.encode(), {"Host": URL(url).authority, **recorded["headers"], "Connection": "close"}
    if "Transfer-Encoding" in headers:
        data = b"%x\r\n%s\r\n0\r\n\r\n" % (len(data), data)
    else:
        headers["Content-Length"] = len(data)
    head = "\r\n".join(
        [recorded["request_line"], *(f"{name}: {value}" for name, value in headers.items()), "", ""]
    )
    reader, writer = await asyncio.open_connection("127.0.0.1", URL(url).port)
    writer.write(head.encode() + data)
    reply = await reader.read()
    writer.close()
    return int(reply.split()[1]), etree.fromstring(reply.partition(b"\r\n\r\n")[2])[0][0]


@pytest.fixture
async def replay(node, serve, shared_data):
    """Yields what each call returned, by operation."""
    url = await serve(node, Shelf(node, range(1, 31)).door())
    secret = await node.accounts.add("user", "client", fixed_session="ariadnekey")

    async def run(name, edit=lambda body: body):
        returned, session = {}, ""
        for line in (shared_data / "sqi/requests" / name).read_text().splitlines():
            recorded = json.loads(line)
            operation = recorded["operation"]
            if "/SPI " in recorded["request_line"]:
                continue
            body = recorded["body"].replace(">s1<", f">{session}<").replace(">pass<", f">{secret}<")
            status, response = await exchange(url, recorded, edit(body))
            asked = etree.fromstring(body.encode())[0][0].tag
            assert (status, response.tag) == (200, asked + "Response"), etree.tostring(response)
            # Axis2 rejects a value that is not qualified.
            assert [value.tag for value in response] in ([], [asked + "Return"])
            returned.setdefault(operation, []).extend(value.text for value in response)
            session = response[0].text if operation.startswith("create") else session
        return returned

    return run


async def test_moodle_gets_unprefixed_strict_lre_results(replay):
    returned = await replay("moodle-lre-php.jsonl")
    assert returned["getTotalResultsCount"] == ["30"]
    for text, first in zip(returned["synchronousQuery"], ("Sample 1", "Sample 17"), strict=True):
        assert '<strictLreResults xmlns="http://fire.eun.org/xsd/strictLreResults-1.0">' in text
        records = etree.fromstring(text.encode())
        assert [record.tag for record in records] == [LOM] * 8
        assert records.findtext(".//{*}title/{*}string") == first


async def test_agrega_can_cut_its_first_page_into_records(replay):
    returned = await replay("agrega-axis1.jsonl")
    cut = [
        etree.fromstring(piece)
        for piece in re.findall("<lom.*?</lom>", *returned["synchronousQuery"], re.DOTALL)
    ]
    assert [record.tag for record in cut] == [LOM] * 25
    assert cut[0].findtext(".//{*}title/{*}string") == "Sample 1"
    assert returned["estasActivo"] == ["true"]


async def test_merli_is_answered_though_it_sends_no_namespace(replay):
    returned = await replay("agrega-axis1.jsonl", lambda body: re.sub(r' xmlns="[^"]*"', "", body))
    assert returned["synchronousQuery"][0].count("</lom>") == 25


@pytest.mark.parametrize(
    ("name", "tags"), [("ariadne-axis2.jsonl", [LOM] * 10), ("merlot-axis1.jsonl", ["lom"] * 25)]
)
async def test_ariadne_and_merlot_get_counted_lom(replay, name, tags):
    (text,) = (await replay(name))["synchronousQuery"]
    assert text.splitlines()[1].split('"')[:2] == ["<results cardinality=", "30"]
    assert [record.tag for record in etree.fromstring(text.encode())] == tags


@pytest.mark.parametrize(
    ("service", "first"), [("SqiTarget", "_SQIFault"), ("SqiTargetService", "SQIFaultType")]
)
async def test_a_fault_puts_first_the_detail_that_this_paths_client_reads(
    node, serve, shared_data, service, first
):
    recorded = json.loads((shared_data / "sqi/requests/ariadne-axis2.jsonl").read_text().splitlines()[2])
    recorded["request_line"] = f"POST /services/{service} HTTP/1.1"
    status, fault = await exchange(await serve(node, Shelf(node, []).door()), recorded, recorded["body"])
    details = fault.find("detail")
    assert (status, details[0].tag) == (500, f"{{{CEN_NAMESPACE}}}{first}")
    assert details.findtext(f"{{{CEN_NAMESPACE}}}SqiFault/{{{CEN_NAMESPACE}}}sqiFaultCode") == "SQI_00013"
