import asyncio
import base64
import hashlib
import io
import os
import time
import zipfile
from email.message import EmailMessage
from email.policy import HTTP

import pytest
from lxml import etree

from gateway.accounts import Role
from gateway.deposit.receiver import DepositReceiver
from gateway.node import open_node
from tests.support.deposits import (
    ATOM,
    Repository,
    deposit_doors,
    entry,
    eventually,
    file_headers,
    link_in,
    lom,
    pdf_of,
    sword2_client,
    zip_of,
)
from tests.support.nodes import settings_for
from tests.support.programs import LODEGATE, free_port, running

ENTRY = {"Content-Type": "application/atom+xml;type=entry"}
ERRORS = "http://purl.org/net/sword/error/"
ORIGINAL = "http://purl.org/net/sword/terms/originalDeposit"
SIMPLE_ZIP = "http://purl.org/net/sword/package/SimpleZip"


def multipart(atom, content, encoding, md5=None):
    """As the profile's example has it: a preamble, then the two named parts."""
    payload = base64.encodebytes(content).replace(b"\n", b"\r\n") if encoding == "base64" else content
    head = EmailMessage(HTTP)
    head["Content-Type"] = "application/pdf"
    head["Content-Disposition"] = "attachment; name=payload; filename=tides.pdf"
    head["Content-MD5"] = md5 or hashlib.md5(content).hexdigest()
    head["Content-Transfer-Encoding"] = encoding
    first = (
        b'Content-Type: application/atom+xml\r\nContent-Disposition: attachment; name="atom"\r\n\r\n' + atom
    )
    body = (
        b"\r\n--==1605==\r\n".join([b"Media Post", first, head.as_bytes() + payload])
        + b"\r\n--==1605==--\r\n"
    )
    return body, {"Content-Type": 'multipart/related; boundary="==1605=="; type="application/atom+xml"'}


async def test_the_sword2_client_creates_edits_reads_and_deletes(repository, tmp_path):
    seen = await sword2_client("whole_life", f"{repository.url}/sword", repository, tmp_path)
    assert seen["valid"] == [True] * 4
    assert seen["codes"] == [201, 204, 200, 201, 200, 204, 201, 204]
    assert seen["metadata"]["dcterms_creator"] == ["Sample Team"]
    assert seen["metadata"]["dcterms_subject"] == ["moon"]
    assert (seen["states"], seen["files"]) == ([["http://purl.org/net/sword/state/archived"]] * 2, [2, 2])
    assert seen["wrong"] == [412, f"{ERRORS}ErrorChecksumMismatch"]
    content = zipfile.ZipFile(io.BytesIO(seen["content"].encode("latin-1")))
    assert [content.read(name) for name in content.namelist()] == [b"first", b"third"]
    assert content.namelist()[0] == "las mareas.txt"
    assert [record.texts("Title") for record in await repository.published()] == [["Tides"]]
    assert len(repository.files()) == 2


@pytest.mark.parametrize("encoding", ["base64", "binary"])
async def test_a_multipart_deposit_arrives_whole(repository, http, encoding):
    content = hashlib.shake_128(b"seed").digest(1_500_001)
    body, headers = multipart(entry("Tides", creator="Sample Team"), content, encoding)
    reply, receipt = await repository.sword(http, "POST", "/sword/deposits", body, headers)
    assert (reply.status, reply.headers["Location"]) == (201, link_in(receipt, "edit"))
    assert await (await http.get(link_in(receipt, ORIGINAL))).read() == content
    body, headers = multipart(entry("Waves"), b"new", encoding)
    await repository.sword(http, "PUT", link_in(receipt, "edit"), body, headers)
    assert [record.texts("Title") for record in await repository.published()] == [["Waves"]]
    assert [path.read_bytes() for path in repository.files()] == [b"new"]


async def test_a_deposit_is_searchable_and_harvestable_only_once_it_is_complete(make_repository, http):
    repository = await make_repository(every_door=True)

    async def found():
        answer = await (await http.get(f"{repository.url}/api/search", params={"q": "tides"})).json()
        return [result["title"] for result in answer["results"]]

    async def harvested():
        return await (
            await http.get(f"{repository.url}/oai?verb=ListRecords&metadataPrefix=oai_dc&set=deposits")
        ).text()

    _, receipt = await repository.sword(
        http, "POST", "/sword/deposits", entry("Tides"), ENTRY | {"In-Progress": "true"}
    )
    assert (await found(), "Tides" in await harvested()) == ([], False)
    await repository.sword(http, "POST", link_in(receipt, "edit"))
    assert (await eventually(found), "Tides" in await harvested()) == (["Tides"], True)
    await repository.sword(http, "DELETE", link_in(receipt, "edit"))
    assert 'status="deleted"' in await harvested()
    assert (await repository.sword(http, "GET", link_in(receipt, "edit")))[0].status == 404


async def test_a_file_alone_is_described_from_itself_until_its_depositor_describes_it(repository, http):
    manifest = f'<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1"><metadata>{lom("Volcanoes")}</metadata></manifest>'
    files = {
        "paper.pdf": pdf_of(Title="Mareas de sicigia", Author="Team A; Team B", Keywords="luna, sol"),
        "unit.zip": zip_of({"imsmanifest.xml": manifest}),
        "field_notes.pdf": b"%PDF-1.7 and then nothing",
    }
    for name, content in files.items():
        _, receipt = await repository.sword(
            http, "POST", "/sword/deposits", content, file_headers(name, content)
        )
    paper, unit, notes = await repository.published()
    assert (paper.texts("Title"), paper.texts("Creator")) == (["Mareas de sicigia"], ["Team A", "Team B"])
    assert (paper.texts("Keyword"), paper.texts("Format")) == (["luna", "sol"], ["application/pdf"])
    assert (unit.texts("Title"), notes.texts("Title")) == (["Volcanoes"], ["field notes"])
    await repository.sword(http, "POST", link_in(receipt, "edit"), entry("Cuaderno"), ENTRY)
    assert (await repository.published())[-1].texts("Title") == ["Cuaderno"]


async def test_a_whole_record_in_an_entry_is_kept_in_its_own_standard(repository, http):
    body = entry("Fallback").replace(
        b"</entry>", lom("Volcanoes").encode() + b"<x xmlns='urn:x'><y/></x></entry>"
    )
    _, receipt = await repository.sword(http, "POST", "/sword/deposits", body, ENTRY)
    assert receipt.findtext("t:title", namespaces=ATOM) == "Volcanoes"
    assert [record.standard for record in await repository.published()] == ["lom"]


@pytest.mark.parametrize(
    ("disposition", "name"),
    [
        ("attachment; filename=año uno.txt", "año uno.txt"),
        ("filename=a%C3%B1o.txt", "año.txt"),
        ("attachment; filename=x; filename*=UTF-8''a%C3%B1o.txt", "año.txt"),
        ('Attachment; FileName="a;b.txt"', "a;b.txt"),
        ("attachment; filename=../../up%0D%0A.txt", "up.txt"),
    ],
)
async def test_a_file_name_is_read_as_clients_spell_it_and_stays_a_name(repository, http, disposition, name):
    await repository.sword(http, "POST", "/sword/deposits", b"x", {"Content-Disposition": disposition})
    download = await http.get((await repository.published())[0].texts("Location")[0])
    assert download.content_disposition.filename == name


async def test_each_refusal_is_the_profiles_error_document_and_leaves_nothing(make_repository, http):
    repository = await make_repository(deposit__max_file_bytes=1000)
    good, escaping = file_headers("a.txt", b"x"), zip_of({"../x": ""})

    async def endless():
        for _ in range(500):
            yield bytes(1000)

    for body, headers, status, error in [
        (b"y", good, 412, "ErrorChecksumMismatch"),
        (b"x", good | {"Content-Disposition": "filename*=a; filename*1=.zip"}, 400, "ErrorBadRequest"),
        (*multipart(entry("Tides"), b"x", "binary", md5="0" * 32), 412, "ErrorChecksumMismatch"),
        (b"x", good | {"On-Behalf-Of": "bo"}, 412, "MediationNotAllowed"),
        (b"x", good | {"Packaging": "urn:unknown"}, 415, "ErrorContent"),
        (b"x", good | {"Packaging": SIMPLE_ZIP}, 415, "ErrorContent"),
        (escaping, file_headers("a.zip", escaping), 415, "ErrorContent"),
        (bytes(1001), file_headers("a", bytes(1001)), 413, "MaxUploadSizeExceeded"),
        (endless(), good, 413, "MaxUploadSizeExceeded"),
        (b"x", good | {"In-Progress": "perhaps"}, 400, "ErrorBadRequest"),
        (b"x", {}, 400, "ErrorBadRequest"),
        (None, {}, 400, "ErrorBadRequest"),
        (b"<entry", ENTRY, 400, "ErrorBadRequest"),
        (*multipart(b"<feed/>", b"x", "binary"), 400, "ErrorBadRequest"),
        (
            multipart(entry("Cut"), b"x", "binary")[0][:-12],
            multipart(b"", b"", "binary")[1],
            400,
            "ErrorBadRequest",
        ),
        (b"x", {"Content-Type": "multipart/related"}, 400, "ErrorBadRequest"),
    ]:
        reply, document = await repository.sword(http, "POST", "/sword/deposits", body, headers)
        assert (reply.status, document.get("href")) == (status, ERRORS + error), etree.tostring(document)
        assert document.findtext("a:summary", namespaces=ATOM)
    reply, document = await repository.sword(http, "DELETE", "/sword/deposits")
    assert (reply.status, document.get("href")) == (405, f"{ERRORS}MethodNotAllowed")
    assert (await repository.published(), repository.files()) == ([], [])
    reply, _ = await repository.sword(
        http, "POST", "/sword/deposits", bytes(1000), file_headers("a", bytes(1000))
    )
    assert reply.status == 201


async def test_nobody_reads_or_changes_anothers_container(repository, http):
    edit = link_in(await repository.deposit(http), "edit")
    for name, status in ((None, 401), ("cy", 403), ("bo", 403)):
        for address in (edit, f"{edit}/media"):
            for method in ("GET", "PUT", "POST", "DELETE"):
                reply, _ = await repository.sword(http, method, address, b"x", file_headers("a", b"x"), name)
                assert reply.status == status
    for name, count in (("ana", 1), ("bo", 0)):
        _, feed = await repository.sword(http, "GET", "/sword/deposits", name=name)
        assert len(feed.findall("a:entry", ATOM)) == count
    assert [path.read_bytes() for path in repository.files()] == [b"notes"]


async def test_an_upload_that_stalls_or_breaks_leaves_nothing(make_repository):
    repository = await make_repository(deposit__stall_seconds=0.2)
    head = "POST /sword/deposits HTTP/1.1\r\nHost: x\r\nContent-Disposition: attachment; filename=a\r\n"
    head += f"Content-Length: 9000000\r\nAuthorization: {repository.login()['Authorization']}\r\n\r\n"
    for stalls in (False, True):
        reader, writer = await asyncio.open_connection(*repository.url.removeprefix("http://").split(":"))
        writer.write(head.encode() + bytes(2_000_000))
        await writer.drain()
        if stalls:
            assert b" 408 " in await reader.readline()
        writer.close()

    async def is_clean():
        return not repository.files()

    assert await eventually(is_clean) and await repository.published() == []


async def test_the_sweep_removes_only_old_files_that_nothing_names(repository, http):
    await repository.deposit(http)
    (kept,) = repository.files()
    old, fresh = kept.with_name(kept.name[:2] + "0" * 30), kept.with_name(kept.name[:2] + "1" * 30)
    for orphan in (old, fresh):
        orphan.write_bytes(b"left by a crash")
    for path in (kept, old):
        os.utime(path, (time.time() - 2 * 86400,) * 2)
    await repository.node.part(DepositReceiver).sweep()
    assert sorted(repository.files()) == sorted([kept, fresh])


async def test_an_acknowledged_deposit_survives_kill_9(tmp_path, http, make_node, serve):
    data, port = tmp_path / "data", free_port()
    async with open_node(settings_for(data)) as node:
        secrets = {"ana": await node.accounts.add("ana", Role.DEPOSITOR)}
    killed, acknowledged = Repository(None, f"http://127.0.0.1:{port}", secrets), []

    async def keep_depositing(writer):
        for number in range(10_000):
            content = f"{writer} {number}".encode() * 1000
            reply, receipt = await killed.sword(
                http, "POST", "/sword/deposits", *multipart(entry("T"), content, "binary")
            )
            assert reply.status == 201
            acknowledged.append((link_in(receipt, ORIGINAL).removeprefix(killed.url), content))
            if len(acknowledged) == 12:
                server.kill()

    with running([*LODEGATE, "serve", "--port", port, "--data", data], port) as server:
        await asyncio.gather(*map(keep_depositing, range(3)), return_exceptions=True)
    url = await serve(await make_node(store__data=str(data)), deposit_doors)
    assert len(acknowledged) >= 12
    for path, content in acknowledged:
        assert await (await http.get(url + path)).read() == content
