"""Only a first page's records are stored, and another worker still goes on with nothing repeated or missing."""

import itertools
import random

import pytest
from aiohttp import web
from sqlalchemy import select

from gateway.model.packing import decoded
from gateway.search.engine import SearchEngine
from gateway.search.fetched import FetchedRecords
from gateway.store.tables.searches import snapshot_steps
from tests.support.shelves import Shelf, add_shelf, asking, dc, numbered, statuses, titles

LONG = {"description": "Enough text to make the records worth dropping. " * 40}


@pytest.fixture
async def nodes(make_node, tmp_path):
    return [await make_node(store__data=str(tmp_path / "shared"), server__workers=2) for _ in range(2)]


def page_at(node, start, size, **options):
    return node.part(SearchEngine).page(asking(session="s", **options), start, size)


async def stored_records(node):
    steps = await node.database.read(lambda db: db.scalars(select(snapshot_steps.c.arrivals)).all())
    return sum(len(decoded(each, FetchedRecords).digests) for each in steps)


async def test_a_first_page_stores_its_own_records_even_after_a_count(nodes, serve_handler):
    shelves = [await add_shelf(nodes[0], serve_handler, name, numbered(name, 20, **LONG)) for name in "abc"]
    assert (await page_at(nodes[0], 0, 0)).total == 60
    first = await page_at(nodes[0], 0, 10)

    assert await stored_records(nodes[0]) == 10
    again = await page_at(nodes[1], 0, 10)
    assert (titles(again), again.total, again.facets) == (titles(first), 60, first.facets)
    assert [len(shelf.requests) for shelf in shelves] == [1, 1, 1]


@pytest.mark.parametrize(("second", "requests"), [(0, 1), (1, 2)])
async def test_only_another_worker_asks_again_and_only_once(nodes, serve_handler, second, requests):
    shelves = [await add_shelf(nodes[0], serve_handler, name, numbered(name, 20, **LONG)) for name in "abc"]
    order = [0, second, 1, 0, 1, 0]
    pages = [await page_at(nodes[worker], 10 * number, 10) for number, worker in enumerate(order)]

    assert len({title for page in pages for title in titles(page)}) == await stored_records(nodes[0]) == 60
    assert {(page.total, page.exact) for page in pages} == {(60, True)}
    assert [len(shelf.requests) for shelf in shelves] == [requests] * 3


async def test_a_target_whose_list_has_changed_repeats_nothing(nodes, serve_handler):
    shelf = await add_shelf(nodes[0], serve_handler, "a", numbered("a", 70, **LONG))
    await add_shelf(nodes[0], serve_handler, "b", numbered("b", 20, **LONG))
    first = await page_at(nodes[0], 0, 10)
    random.Random(1).shuffle(shelf.records)
    shelf.records.insert(0, dc("Algebra anew"))

    found = titles(first) + titles(await page_at(nodes[1], 10, 200))
    assert len(found) == len(set(found)) == 91


async def test_records_that_differ_in_each_reply_are_not_served_twice(nodes, serve_handler):
    replies = itertools.count()

    async def stamping(request):
        stamp = {"source": f"Reply {next(replies)}", "coverage": LONG["description"]}
        return await Shelf([dc(f"Algebra {n}", **stamp) for n in range(20)]).answer(request)

    await add_shelf(nodes[0], serve_handler, "a", stamping)
    found = titles(await page_at(nodes[0], 0, 2)) + titles(await page_at(nodes[1], 2, 50))
    assert (len(found), len(set(found)), next(replies)) == (20, 20, 2)


async def test_a_target_that_has_gone_since_the_first_page_is_reported(nodes, serve_handler):
    shelf, gone = Shelf(numbered("a", 20, **LONG)), False

    async def answer(request):
        return web.Response(status=500) if gone else await shelf.answer(request)

    await add_shelf(nodes[0], serve_handler, "a", answer)
    await add_shelf(nodes[0], serve_handler, "b", numbered("b", 20, **LONG))
    first, gone = await page_at(nodes[0], 0, 10), True

    rest = await page_at(nodes[1], 10, 100)
    assert (statuses(rest), rest.partial, rest.exact) == ({"a": "failed", "b": "answered"}, True, False)
    assert sum(title.startswith("Algebra b") for title in titles(first) + titles(rest)) == 20


async def test_a_sorted_list_stays_in_order_at_another_worker(nodes, serve_handler):
    years = random.Random(2).sample(range(1900, 2020), 90)
    for number in range(3):
        records = [dc(f"Algebra {year}", date=year, **LONG) for year in years[number::3]]
        await add_shelf(nodes[0], serve_handler, f"t{number}", records)
    pages = [await page_at(nodes[0], 0, 10, order="newest"), await page_at(nodes[1], 10, 90, order="newest")]
    assert titles(pages[0]) + titles(pages[1]) == [f"Algebra {year}" for year in sorted(years, reverse=True)]
