"""An index whose files are damaged is one failed target at every door, and is built again from the store."""

import json
import logging
import os
import random
from collections import Counter
from contextlib import AsyncExitStack

import pytest
from aiohttp import web

from gateway.federation.catalogue import Catalogue
from gateway.index.engine import IndexDamaged, IndexUnavailable
from gateway.index.indexer import Indexer
from gateway.index.integrity import SegmentFiles
from gateway.node import open_node
from gateway.protocols.connector import TargetError
from gateway.repository import RepositoryKind, running_repository
from registry.descriptions import SruDescription
from tests.gateway.index.asking import dublin_core, found, hold
from tests.support.nodes import settings_for
from tests.support.sqi_peers import Inbox, client_of
from tests.support.waiting import eventually

HELD = [dublin_core(f"held-{n}", title=f"Algebra workbook {n}", subject="polynomials") for n in range(5)]
NAMES = sorted(record.identifier for record in HELD)
LIVE = "Algebra for beginners"


def largest(folder, ending):
    return max(folder.glob(f"*.{ending}"), key=lambda file: file.stat().st_size)


def flip(file, count=40):
    """In place, as a process that has the file mapped sees it. The footer is left alone."""
    size = file.stat().st_size - 120
    with file.open("r+b") as opened:
        for at in random.Random(1).sample(range(size), min(count, size)):
            byte = os.pread(opened.fileno(), 1, at)[0]
            os.pwrite(opened.fileno(), bytes([byte ^ 0xFF]), at)


def replace_in(file, old, new):
    file.write_text(file.read_text().replace(old, new, 1))


DAMAGE = {
    "truncated": lambda folder: os.truncate(largest(folder, "term"), 10),
    "emptied": lambda folder: os.truncate(largest(folder, "store"), 0),
    "flipped": lambda folder: flip(largest(folder, "idx")),
    "missing": lambda folder: largest(folder, "fast").unlink(),
    "broken-meta": lambda folder: os.truncate(folder / "meta.json", 100),
    "other-segment": lambda folder: replace_in(folder / "meta.json", '"segment_id": "', '"segment_id": "0'),
}
# These show only when the folder is opened anew.
DAMAGE_AT_REST = DAMAGE | {
    "other-field": lambda folder: replace_in(folder / "meta.json", '"name": "', '"name": "x'),
    "no-meta": lambda folder: (folder / "meta.json").unlink(),
    "broken-file-list": lambda folder: (folder / ".managed.json").write_text("{"),
}


@pytest.fixture(autouse=True)
def prompt_writer(monkeypatch):
    monkeypatch.setattr("gateway.index.follower._IDLE", 0.1)
    monkeypatch.setattr("gateway.index.follower._RETRY", 0.05)


async def engine_of(node):
    return (await node.part(Indexer).index.current())[0]


async def whole_again(node):
    async def whole():
        try:
            return sorted(await found(node, "algebra")) == NAMES
        except TargetError:
            return False

    await eventually(whole)


@pytest.fixture
async def gateway(make_node, database_url, stack, serve, caplog):
    """A served gateway with one live repository. `gateway.repairs` holds its index's lease until it is closed."""
    node = await make_node(store__url=database_url, search__cache_seconds=0, search__deadline=30)
    async with open_node(node.settings) as importer:
        await hold(importer, HELD)
    engine, node.repairs = await engine_of(node), await stack.enter_async_context(AsyncExitStack())
    assert await node.repairs.enter_async_context(node.leases.attempt(engine.lease(engine.name)))
    records = [node.rulebook.record({"Title": [LIVE]})]
    live = await stack.enter_async_context(running_repository(records, RepositoryKind("sru", standard="dc")))
    await node.part(Catalogue).add_target("live", live, SruDescription())
    await serve(node)
    yield node
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]


@pytest.mark.parametrize(
    ("database_url", "damage"),
    [*(("sqlite", damage) for damage in DAMAGE), ("postgresql", "truncated"), ("postgresql", "broken-meta")],
    indirect=["database_url"],
)
async def test_a_damaged_index_is_one_failed_target_at_every_door_until_it_is_built_again(
    gateway, damage, http, serve_handler
):
    async def read(path):
        reply = await http.get(gateway.public_url + path)
        assert reply.status == 200, path
        return await reply.text()

    before = json.loads(await read("/api/search?q=workbook"))["results"]
    assert len(before) == len(HELD)

    DAMAGE[damage]((await engine_of(gateway)).folder)

    session, inbox = await client_of(http, gateway.public_url).create_anonymous_session(), Inbox()
    await session.set_source_location(await serve_handler(inbox.handle))
    await session.asynchronous_query("algebra", "q1")
    await inbox.finished()
    searches = [
        answer := await read("/api/search?q=algebra"),
        await read("/?q=algebra"),
        await read("/sru?version=1.2&operation=searchRetrieve&query=algebra"),
        await session.synchronous_query("algebra"),
        "".join(inbox.calls),
    ]
    others = [
        await read("/api/search?q=algebar&language=text"),
        await read("/browse"),
        await read("/complete?q=alg"),
        completed := await read("/api/search/complete?q=alg"),
        page := await read(f"/works/{before[0]['id']}"),
    ]
    assert [text for text in searches if "for beginners" not in text] == []
    for text in searches + others:
        assert str(gateway.settings.data) not in text
        assert "too complex" not in text
    outcomes = {target["name"]: target for target in json.loads(answer)["targets"]}
    assert (outcomes["live"]["status"], outcomes["imports"]["status"]) == ("answered", "failed")
    assert "the index is damaged" in outcomes["imports"]["reason"]
    assert ("algebra" in completed.lower(), before[0]["title"] in page) == (True, True)

    await gateway.repairs.aclose()
    await whole_again(gateway)
    assert "polynomials" in await read("/api/search/complete?q=poly")


@pytest.mark.parametrize("damage", DAMAGE_AT_REST)
async def test_a_shell_command_builds_a_damaged_index_again(tmp_path, damage):
    async with open_node(settings_for(tmp_path)) as node:
        await hold(node, HELD)
        folder = (await engine_of(node)).folder

    DAMAGE_AT_REST[damage](folder)

    async with open_node(settings_for(tmp_path)) as node:
        await whole_again(node)
    assert list(folder.parent.iterdir()) == [folder]


async def test_damage_that_one_worker_finds_is_repaired_once_by_the_worker_that_writes(
    make_node, database_url, tmp_path, caplog
):
    writer, *readers = [await make_node(store__url=database_url, store__data=str(tmp_path)) for _ in range(3)]
    await hold(writer, HELD)
    for node in (writer, *readers):
        await node.part(Indexer).serve()
        await whole_again(node)

    DAMAGE["truncated"]((await engine_of(writer)).folder)

    for node in (*readers, writer):
        await whole_again(node)
    await hold(readers[0], [dublin_core("later", title="Geometry")])
    assert await found(readers[1], "geometry") == ["later"]
    assert caplog.text.count("will be built again") == 1


async def test_a_writer_finds_damage_before_it_commits_and_loses_no_record(node):
    await hold(node, HELD[:3])
    DAMAGE["truncated"]((await engine_of(node)).folder)

    await hold(node, HELD[3:])

    assert sorted(await found(node, "algebra")) == NAMES


@pytest.mark.parametrize("ending", ["term", "store", "fast"])
async def test_bytes_that_the_disk_changed_unseen_are_found_when_a_search_trips_on_them(node, ending, caplog):
    await hold(node, HELD)
    await whole_again(node)
    file = largest((await engine_of(node)).folder, ending)
    written = file.stat()
    flip(file, count=written.st_size)
    os.utime(file, ns=(written.st_atime_ns, written.st_mtime_ns))

    await whole_again(node)

    assert "does not match its checksum" in caplog.text


async def test_any_one_changed_byte_of_any_segment_file_is_found(tmp_path):
    async with open_node(settings_for(tmp_path)) as node:
        await hold(node, HELD)
        await hold(node, [dublin_core("held-0", title="Second edition")])
        folder = (await engine_of(node)).folder
    files = [file for file in folder.iterdir() if "json" not in file.name and "lock" not in file.name]
    assert "del" in {file.suffix[1:] for file in files}
    chance = random.Random(2)
    for file in files * 5:
        SegmentFiles(folder).check()
        sound = file.read_bytes()
        at = chance.randrange(len(sound))
        file.write_bytes(sound[:at] + bytes([sound[at] ^ 0xFF]) + sound[at + 1 :])
        footer = sound.rindex(b'{"version"')
        if not footer <= at < sound.rindex(b'"crc"'):  # the format's version is not under the checksum
            with pytest.raises(IndexDamaged, match=file.name):
                SegmentFiles(folder).check()
        file.write_bytes(sound)


async def test_an_index_that_cannot_be_read_for_now_is_not_thrown_away_and_shows_no_path(tmp_path):
    async with open_node(settings_for(tmp_path)) as node:
        await hold(node, HELD)
    async with open_node(settings_for(tmp_path)) as node:
        engine = await engine_of(node)
        file = largest(engine.folder, "idx")
        file.rename(tmp_path / "kept")
        file.mkdir()  # an error of the system, which even root gets

        with pytest.raises(IndexUnavailable) as raised:
            await engine.position()

        assert str(raised.value) == "the index cannot be read; the gateway's log says why"
        file.rmdir()
        (tmp_path / "kept").rename(file)
        assert await engine.position() == len(HELD)


@pytest.mark.parametrize(("bulk_bytes", "refused"), [(20_000, 1), (10**7, None)], ids=["split", "halved"])
async def test_opensearch_behind_a_limit_on_requests_gets_every_record_that_fits(
    make_node, opensearch, serve_handler, http, monkeypatch, caplog, bulk_bytes, refused
):
    monkeypatch.setattr("gateway.index.opensearch._BULK_BYTES", bulk_bytes)
    statuses = Counter()

    async def limited(request):
        body = await request.read()
        if "_bulk" in request.path and len(body) > 20_000:
            statuses[413] += 1
            return web.json_response({"Message": "Request size exceeded"}, status=413)
        headers = {"Content-Type": "application/json"}
        reply = await http.request(
            request.method, opensearch.url + request.path_qs, data=body, headers=headers
        )
        return web.Response(body=await reply.read(), status=reply.status)

    node = await make_node(index__opensearch_url=await serve_handler(limited))
    await hold(node, [dublin_core("huge", title="Algebra, when it was short")])
    words = [f"word{n}" for n in range(5000)]
    records = [dublin_core(str(n), title="Algebra", description=" ".join(words[:100])) for n in range(40)]
    records.insert(20, dublin_core("huge", title="Algebra", description=" ".join(words)))

    await hold(node, records)

    assert sorted(await found(node, "algebra")) == sorted(map(str, range(40)))
    assert statuses[413] == refused if refused else statuses[413] > 1
    assert "is too large" in caplog.text
