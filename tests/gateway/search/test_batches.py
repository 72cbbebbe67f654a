"""Results as targets answer: batches for a listener, and a streamed first page."""

import asyncio
from contextlib import aclosing

from gateway.model.search import LateCopy, Page
from tests.support.shelves import Shelf, asking, dc, eventually, numbered, statuses, titles


async def test_the_first_batch_does_not_wait_for_the_slow_target(add, searcher):
    await add("fast", [dc("Lesson"), dc("Algebra", identifier="doi:10.1000/a")])
    slow = await add(
        "slow", Shelf([dc("Algebra", identifier="https://doi.org/10.1000/A"), dc("Rings")]).closed()
    )
    batches = searcher.batches(asking(), 25)
    first = await anext(batches)
    assert (titles(first), first.number, first.last) == (["Algebra", "Lesson"], 1, False)
    slow.gate.set()
    rest = [batch async for batch in batches]
    assert [title for batch in rest for title in titles(batch)] == ["Rings"]
    assert (rest[-1].last, rest[-1].total, rest[-1].exact) == (True, 3, True)
    assert rest[-1].late_copies == (LateCopy("slow", first.works[0].id, 1),)


async def test_the_first_batch_is_short_and_the_rest_of_that_target_follows_at_once(add, searcher):
    await add("fast", numbered("fast", 12))
    await add("slow", Shelf([]).closed())
    async with aclosing(searcher.batches(asking(deadline=60), 25)) as batches:
        assert [len((await anext(batches)).works) for _ in range(2)] == [4, 8]


async def test_a_last_batch_is_sent_even_when_empty(add, searcher):
    await add("fast", numbered("fast", 2))
    await add("hung", Shelf([]).closed())
    batches = [batch async for batch in searcher.batches(asking(deadline=1.5), 25)]
    assert [(len(batch.works), batch.last) for batch in batches] == [(2, False), (0, True)]
    assert statuses(batches[-1])["hung"] == "timed_out"


async def test_an_empty_federation_gives_one_last_batch(searcher):
    assert [(batch.works, batch.last) async for batch in searcher.batches(asking(), 25)] == [((), True)]


async def test_batches_are_numbered_bounded_and_hold_every_work_once(add, searcher):
    await add("a", Shelf(numbered("a", 70), most=30))
    await add("b", numbered("a", 20) + numbered("b", 40))
    batches = [batch async for batch in searcher.batches(asking(), 25)]
    found = [title for batch in batches for title in titles(batch)]
    assert [batch.number for batch in batches] == list(range(1, len(batches) + 1))
    assert max(len(batch.works) for batch in batches) == 25
    assert len(found) == len(set(found)) == 110


async def test_a_clients_cap_keeps_room_for_the_slow_target(add, searcher):
    await add("fast", [dc(f"Lesson {n}") for n in range(20)])
    slow = await add("slow", Shelf(numbered("slow", 20)).closed())
    sent = []
    async for batch in searcher.batches(asking(max_results=12), 25):
        sent += [work.copies[0].target for work in batch.works]
        slow.gate.set()
    assert len(sent) == 12
    assert sent.count("slow") >= 4


async def test_identical_asynchronous_queries_share_one_fan_out(add, searcher):
    shelf = await add("one", Shelf(numbered("one", 12)).closed())

    async def collect(size):
        return [title async for batch in searcher.batches(asking(), size) for title in titles(batch)]

    both = asyncio.gather(collect(5), collect(25))
    await eventually(lambda: shelf.requests)
    await asyncio.sleep(0.1)
    shelf.gate.set()
    one, other = await both
    assert (one, len(one), len(shelf.requests)) == (other, 12, 1)


async def test_a_streamed_page_only_grows_and_leaves_room_for_the_slow_target(add, searcher):
    await add("fast", [dc(f"Lesson {n}") for n in range(20)])
    slow = await add("slow", Shelf(numbered("slow", 20)).closed())
    shown = []
    async for answer in searcher.stream(asking(), 12, patience=0.2):
        assert titles(answer)[: len(shown)] == shown
        shown = titles(answer)
        if shown and not slow.gate.is_set():
            assert "slow" in answer.waiting
            slow.gate.set()
    assert isinstance(answer, Page)
    assert (shown[0], len(shown), shown[-1].startswith("Algebra")) == ("Lesson 0", 12, True)
    assert titles(await searcher.page(asking(snapshot=answer.snapshot), 0, 12)) == shown


async def test_a_prompt_federation_streams_a_fully_ranked_page(add, searcher):
    await add("fast", [dc("Lesson")])
    slow = await add("slow", Shelf([dc("Algebra")]).closed())
    async for answer in searcher.stream(asking(), 10, patience=60):
        if "fast" in statuses(answer):
            slow.gate.set()
    assert titles(answer) == ["Algebra", "Lesson"]
