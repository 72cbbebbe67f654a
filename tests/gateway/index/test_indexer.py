import asyncio
import shutil

import pytest
from pyoxigraph import Store

import plql
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.index import describing
from gateway.index.checkpoints import current_checkpoint, graph_of
from gateway.index.embedded import TantivyEngine
from gateway.index.indexer import PACE, Indexer
from gateway.model.search import SearchRequest
from gateway.node import open_node
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.search.engine import SearchEngine
from registry.descriptions import SruDescription
from tests.gateway.index.asking import ask, dublin_core, found, hold
from tests.support.nodes import settings_for


async def test_a_lost_index_is_built_again_from_the_store(tmp_path):
    settings = settings_for(tmp_path)
    async with open_node(settings) as node:
        await hold(node, [dublin_core("a", title="algebra")])
    shutil.rmtree(tmp_path / "index")

    async with open_node(settings) as node:
        assert await found(node, "algebra") == ["a"]


async def test_an_answer_says_when_the_index_is_late_and_another_process_takes_over(make_node, monkeypatch):
    monkeypatch.setattr("gateway.protocols.local.connector._LATE", 0)
    node = await make_node()
    engine, _ = await node.part(Indexer).index.current()
    async with node.leases.attempt(engine.lease(engine.name)):
        await node.part(Indexer).serve()
        written = await node.part(RecordStore).put("imports", [dublin_core("a", title="algebra")])
        assert (await ask(node)).warnings == [
            "the index is catching up, with 1 of the changes still to apply"
        ]

    await node.part(RecordStore).wait_searchable(written.sequence)
    assert ((await ask(node)).warnings, await found(node)) == ([], ["a"])


async def test_a_first_search_long_after_the_start_does_not_wait_for_the_index(make_node, monkeypatch):
    monkeypatch.setattr("gateway.protocols.local.connector._CATCH_UP_PATIENCE", 3600)
    node = await make_node()
    indexer = node.part(Indexer)
    engine, _ = await indexer.index.current()
    async with node.leases.attempt(engine.lease(engine.name)):
        await indexer.serve()
        indexer.serving_since -= 3600
        await node.part(RecordStore).put("imports", [dublin_core("a", title="algebra")])
        assert (await asyncio.wait_for(ask(node), 60)).total == 0


async def test_a_record_that_cannot_be_indexed_is_set_aside_and_stops_nothing(make_node):
    node = await make_node()
    await hold(node, [Incoming("bad", b"<unknown/>", "gone"), dublin_core("good", title="algebra")])

    [(_, aside)] = await node.part(RecordStore).set_aside()
    assert (await found(node), aside.identifier, "cannot be indexed" in aside.reason) == (
        ["good"],
        "bad",
        True,
    )


async def test_a_backlog_is_mapped_in_a_child_process_once_that_has_started(make_node, monkeypatch):
    describe_all, mapped_here = describing.describe_all, []

    def counting(describe, rulebook, records):
        mapped_here.extend(records)
        return describe_all(describe, rulebook, records)

    monkeypatch.setattr(describing, "WORTH_A_PROCESS", 1)
    monkeypatch.setattr(describing, "describe_all", counting)
    node, held = await make_node(), 0
    while len(mapped_here) == held:
        await hold(node, [dublin_core(str(held), title=f"algebra n{held}")])
        held += 1
    assert mapped_here, "the log stood still while the child started"
    assert (await ask(node, "algebra")).total == held
    assert await found(node, f"n{held - 1}") == [str(held - 1)]


@pytest.fixture
def resume(monkeypatch):
    """Every batch after the first waits to be mapped until this event is set."""
    describe, resume = describing.Describer.describe, asyncio.Event()

    async def stalling(describer, records):
        if records[0].identifier != "0":
            await resume.wait()
        return await describe(describer, records)

    monkeypatch.setattr(describing.Describer, "describe", stalling)
    return resume


async def test_a_new_deposit_is_indexed_ahead_of_a_backlog_and_only_once(make_node, monkeypatch, resume):
    monkeypatch.setattr(TantivyEngine, "commit_interval", 0)
    node = await make_node()
    store = node.part(RecordStore)
    await store.put("imports", [dublin_core(str(n), title="backlog") for n in range(600)])
    deposited = await store.put("deposits", [dublin_core("new", title="algebra")])
    await node.part(Indexer).serve()
    await store.wait_searchable(1)
    assert await found(node, "algebra") == ["new"]
    assert (await ask(node, "backlog")).total < 600

    resume.set()
    await store.wait_searchable(deposited.sequence)
    assert (await found(node, "algebra"), (await ask(node, "backlog")).total) == (["new"], 600)


async def test_a_bulk_writer_is_held_back_by_what_is_applied_and_waits_for_no_commit(
    make_node, monkeypatch, resume
):
    monkeypatch.setattr(TantivyEngine, "commit_interval", 3600)
    monkeypatch.setattr("gateway.index.indexer._PACE_PATIENCE", 3600)
    node = await make_node()
    indexer = node.part(Indexer)
    await node.part(RecordStore).put("imports", [dublin_core(str(n), title="backlog") for n in range(600)])
    too_far = asyncio.create_task(indexer.keep_pace(PACE + 600))
    await asyncio.wait_for(indexer.keep_pace(PACE + 1), 60)
    engine, _ = await indexer.index.current()
    assert (await engine.position(), too_far.done()) == (0, False)

    resume.set()
    await asyncio.wait_for(too_far, 60)


async def test_the_rdf_store_follows_updates_and_removals_in_a_graph_for_each_collection(make_node, tmp_path):
    node = await make_node(index__rdf=True)
    store = node.part(RecordStore)

    async def graphs(copy):
        await node.part(Indexer).catch_up()
        held = {}
        for quad in Store(shutil.copytree(current_checkpoint(node.settings), tmp_path / copy)):
            held.setdefault(quad.graph_name.value, set()).add(quad.object.value)
        return held

    assert current_checkpoint(node.settings) is None
    await store.put("imports", [dublin_core('a "quoted"', title="First", creator="Ruiz, Ana")])
    await store.put("deposits", [dublin_core("b", title="Deposited", creator="Ruiz, Ana")])
    before = await graphs("before")
    await store.put("imports", [dublin_core('a "quoted"', title="Second")])
    await store.delete("deposits", ["b"])
    after = await graphs("after")

    assert before[graph_of("imports")] >= {"First", "Ruiz, Ana", 'a "quoted"'}
    assert "Deposited" in before[graph_of("deposits")]
    assert list(after) == [graph_of("imports")]
    assert after[graph_of("imports")] & {"First", "Second", "Ruiz, Ana"} == {"Second"}


async def test_live_targets_answer_while_opensearch_is_down_and_the_index_catches_up(
    make_node, serve, opensearch
):
    live = await make_node()
    await hold(live, [dublin_core("live", title="Live algebra")])
    node = await make_node(index__opensearch_url=opensearch.url)
    await node.part(Catalogue).add_target(
        "live", f"{await serve(live)}/sru", SruDescription(record_schema="dc")
    )
    await serve(node)
    store = node.part(RecordStore)
    await hold(
        node, [dublin_core("before", title="Earlier algebra"), dublin_core("gone", title="Old algebra")]
    )

    async def search():
        page = await node.part(SearchEngine).page(
            SearchRequest(query=plql.parse("algebra"), caller=ANONYMOUS), 0, 10
        )
        titles = {work.record.texts("Title")[0] for work in page.works}
        return titles, {outcome.name: outcome.status for outcome in page.outcomes}

    await asyncio.to_thread(opensearch.stop)
    try:
        await store.delete("imports", ["gone"])
        written = await store.put("imports", [dublin_core("during", title="Later algebra")])
        assert not await store.wait_searchable(written.sequence, timeout=1)
        titles, statuses = await search()
        assert (titles, statuses["live"], statuses["imports"]) == ({"Live algebra"}, "answered", "failed")
    finally:
        await asyncio.to_thread(opensearch.start)

    async with asyncio.timeout(90):
        while not await store.wait_searchable(written.sequence, timeout=1):
            await asyncio.sleep(0.2)
    assert (await search())[0] == {"Live algebra", "Earlier algebra", "Later algebra"}
