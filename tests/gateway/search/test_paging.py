"""Pages are stable, counts are honest, and one fan-out serves identical queries, on any worker."""

import asyncio
import random

import pytest

from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.model.search import SnapshotGone
from gateway.search import abridging
from gateway.search.engine import SearchEngine
from tests.support.shelves import Shelf, add_shelf, asking, dc, eventually, numbered, statuses, titles


@pytest.fixture
def workers(make_node, tmp_path):
    async def two(**settings):
        return [
            await make_node(store__data=str(tmp_path / "shared"), server__workers=2, **settings)
            for _ in range(2)
        ]

    return two


@pytest.mark.parametrize("seed", range(6))
async def test_no_work_repeats_or_goes_missing_when_workers_take_turns(
    workers, serve_handler, database_url, seed, monkeypatch
):
    if seed % 2:
        monkeypatch.setattr(abridging, "_WORTH_DROPPING", 0)
    draw, nodes = random.Random(seed), await workers(store__url=database_url, search__first_fetch=5)
    pool = [dc(f"{'Algebra ' * draw.randint(1, 3)}{n}", identifier=f"doi:10.1000/{n}") for n in range(90)]
    held = [draw.sample(pool, draw.choice((0, 3, 25, 60))) for _ in range(4)] + [pool[:40]]
    for number, records in enumerate(held):
        await add_shelf(nodes[0], serve_handler, f"t{number}", Shelf(records, most=draw.choice((4, 1000))))
    found, page = [], None
    while page is None or page.more:
        page = (
            await draw.choice(nodes)
            .part(SearchEngine)
            .page(asking(session="s"), len(found), draw.randint(1, 12))
        )
        found += titles(page)
    expected = {record for records in held for record in records}
    assert len(found) == len(set(found)) == len(expected) == page.total
    assert page.exact
    assert titles(await nodes[1].part(SearchEngine).page(asking(session="s"), 0, 200)) == found


async def test_workers_that_deepen_one_snapshot_at_once_agree(workers, serve_handler, database_url):
    nodes = await workers(store__url=database_url)
    for name in "ab":
        await add_shelf(nodes[0], serve_handler, name, numbered(name, 60))
    one, other = (node.part(SearchEngine) for node in nodes)
    request = asking(snapshot=(await one.page(asking(), 0, 10)).snapshot)
    second, third = await asyncio.gather(one.page(request, 10, 50), other.page(request, 60, 50))
    assert titles(await one.page(request, 0, 120))[10:110] == titles(second) + titles(third)


async def test_a_better_record_fetched_later_goes_after_what_was_served(add, searcher):
    await add("one", [*(dc(f"Lesson {n}") for n in range(30)), dc("Algebra")])
    first = await searcher.page(asking(session="s"), 0, 20)
    rest = await searcher.page(asking(session="s"), 20, 20)
    assert titles(rest)[0] == "Algebra"
    assert titles(await searcher.page(asking(session="s"), 0, 20)) == titles(first)


async def test_the_count_is_an_estimate_until_every_target_is_exhausted(add, searcher):
    await add("big", numbered("big", 70))
    await add("small", numbered("small", 5))
    first = await searcher.page(asking(session="s"), 0, 0)
    last = await searcher.page(asking(session="s"), 70, 25)
    assert (first.total, first.exact, first.works) == (75, False, ())
    assert (last.total, last.exact, len(last.works), last.more) == (75, True, 5, False)


async def test_only_the_target_that_fills_the_pages_is_read_deeper(add, searcher):
    strong = await add("strong", numbered("strong", 200))
    weak = [await add(f"weak{n}", [dc(f"Lesson {n} {m}") for m in range(200)]) for n in range(9)]
    page = await searcher.page(asking(), 0, 60)
    assert {work.copies[0].target for work in page.works} == {"strong"}
    assert len(strong.requests) > 1
    assert {len(shelf.requests) for shelf in weak} == {1}


async def test_a_hung_target_does_not_keep_the_others_from_filling_the_page(add, searcher):
    await add("big", numbered("big", 80))
    for number in range(7):
        await add(f"hung{number}", Shelf([]).closed())
    assert len((await searcher.page(asking(deadline=2), 0, 60)).works) == 60


async def test_the_list_ends_at_the_stated_depth_and_says_so(make_node, serve_handler):
    node = await make_node(search__max_depth=30)
    await add_shelf(node, serve_handler, "big", numbered("big", 90))
    first, second, beyond = [
        await node.part(SearchEngine).page(asking(session="s"), at, 25) for at in (0, 25, 10**12)
    ]
    assert (first.capped, first.more) == (False, True)
    assert (len(second.works), second.capped, second.more, second.total) == (5, True, False, 90)
    assert "first 30 works" in second.notices[0]
    assert (beyond.works, beyond.more) == ((), False)


async def test_a_target_is_read_no_further_than_the_stated_limit(make_node, serve_handler):
    node = await make_node(search__max_fetched=30)
    await add_shelf(node, serve_handler, "big", numbered("big", 90))
    page = await node.part(SearchEngine).page(asking(), 0, 50)
    assert (len(page.works), page.capped, page.exact, page.more) == (30, True, False, False)
    assert page.notices == ("Only the first 30 records were read from big.",)


async def test_a_clients_cap_ends_the_list_without_making_it_partial(add, searcher):
    await add("big", numbered("big", 90))
    page = await searcher.page(asking(max_results=12), 10, 25)
    assert (len(page.works), page.total, page.exact, page.more, page.partial) == (2, 12, True, False, False)


async def test_identical_concurrent_queries_share_one_fan_out_across_workers(
    workers, serve_handler, database_url
):
    nodes = await workers(store__url=database_url, search__cache_seconds=0)
    shelf = await add_shelf(nodes[0], serve_handler, "one", Shelf(numbered("one", 5)).closed())
    pages = asyncio.gather(*(node.part(SearchEngine).page(asking(), 0, 10) for node in nodes * 4))
    await eventually(lambda: shelf.requests)
    await asyncio.sleep(0.5)
    shelf.gate.set()
    assert len({page.snapshot for page in await pages}) == len(shelf.requests) == 1
    await nodes[1].part(SearchEngine).page(asking(), 0, 10)
    assert len(shelf.requests) == 2


async def test_a_waiting_worker_searches_itself_when_the_searching_one_dies(workers, serve_handler):
    dying, living = await workers()
    shelf = await add_shelf(living, serve_handler, "one", Shelf(numbered("one", 5)).closed())
    doomed = asyncio.create_task(dying.part(SearchEngine).page(asking(), 0, 10))
    await eventually(lambda: shelf.requests)
    waiting = asyncio.create_task(living.part(SearchEngine).page(asking(), 0, 10))
    await dying.aclose()
    shelf.gate.set()
    assert len((await waiting).works) == 5
    assert doomed.cancelled()


async def test_a_caller_that_leaves_does_not_end_the_search_for_the_others(add, searcher):
    shelf = await add("one", Shelf(numbered("one", 5)).closed())
    leaving, staying = (asyncio.create_task(searcher.page(asking(), 0, 10)) for _ in range(2))
    await eventually(lambda: shelf.requests)
    leaving.cancel()
    shelf.gate.set()
    assert len((await staying).works) == 5


async def test_a_complete_answer_is_reused_by_every_worker_until_the_registry_changes(workers, serve_handler):
    nodes = await workers()
    shelf = await add_shelf(nodes[0], serve_handler, "one", numbered("one", 5))
    for node in nodes * 2:
        await node.part(SearchEngine).page(asking(), 0, 10)
    assert len(shelf.requests) == 1
    await add_shelf(nodes[0], serve_handler, "two", numbered("two", 5))
    assert (await nodes[1].part(SearchEngine).page(asking(), 0, 10)).total == 10


async def test_a_partial_answer_is_not_reused(add, searcher):
    shelf = await add("one", Shelf(numbered("one", 5)).closed())
    assert statuses(await searcher.page(asking(deadline=1), 0, 10))["one"] == "timed_out"
    shelf.gate.set()
    assert statuses(await searcher.page(asking(deadline=1), 0, 10))["one"] == "answered"


async def test_a_session_asks_again_after_a_failure_that_left_it_nothing(add, searcher):
    shelf = await add("one", Shelf(numbered("one", 5)).closed())
    assert (await searcher.page(asking(session="s", deadline=0.05), 0, 10)).failure
    shelf.gate.set()
    assert len((await searcher.page(asking(session="s"), 0, 10)).works) == 5


async def test_a_session_keeps_its_snapshot_when_a_target_joins(add, searcher):
    await add("one", numbered("one", 30))
    await searcher.page(asking(session="s"), 0, 20)
    await add("two", numbered("two", 30))
    assert (await searcher.page(asking(session="s"), 20, 20)).total == 30
    assert (await searcher.page(asking(session="other"), 0, 20)).total == 60


async def test_a_withdrawn_targets_records_leave_a_sessions_pages(node, add, searcher):
    await add("one", numbered("one", 3))
    await add("two", numbered("two", 3))
    await searcher.page(asking(session="s"), 0, 2)
    await node.part(Catalogue).withdraw("two")
    assert {work.copies[0].target for work in (await searcher.page(asking(session="s"), 0, 9)).works} == {
        "one"
    }


async def test_a_client_with_no_session_pages_the_latest_snapshot(make_node, serve_handler):
    node = await make_node(search__cache_seconds=0)
    await add_shelf(node, serve_handler, "one", numbered("one", 30))
    first, second = [await node.part(SearchEngine).page(asking(), start, 10) for start in (0, 10)]
    assert first.snapshot == second.snapshot


@pytest.mark.parametrize("token", ["0" * 24, "\0", "\ud800"])
async def test_an_unknown_snapshot_is_refused(searcher, token):
    with pytest.raises(SnapshotGone):
        await searcher.page(asking(snapshot=token), 0, 10)


async def test_a_snapshot_serves_only_its_own_query(add, searcher):
    await add("one", numbered("one", 3))
    page = await searcher.page(asking("algebra"), 0, 10)
    with pytest.raises(SnapshotGone):
        await searcher.page(asking("geometry", snapshot=page.snapshot), 0, 10)


async def test_a_linked_work_is_found_again_by_another_worker(workers, serve_handler, database_url):
    nodes = await workers(store__url=database_url)
    await add_shelf(nodes[0], serve_handler, "one", numbered("one", 2))
    page = await nodes[0].part(SearchEngine).page(asking(linked=True), 0, 10)
    again = await nodes[1].part(SearchEngine).work(page.works[1].id, ANONYMOUS)
    assert again.copies[0].xml == page.works[1].copies[0].xml
    assert await nodes[1].part(SearchEngine).work("no\0such", ANONYMOUS) is None
