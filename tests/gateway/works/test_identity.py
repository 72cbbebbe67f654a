"""A work's id and its page, whichever searches have run."""

from functools import partial
from random import Random

import pytest
from sqlalchemy import event

from gateway.accounts import ANONYMOUS, Caller, Role
from gateway.model.search import Progress
from gateway.records.model import record_key
from gateway.search.engine import SearchEngine
from gateway.works.copies import key_of
from gateway.works.found import FoundWorks
from gateway.works.heading import Heading
from registry.model import Audience
from sqi.results import read_results
from tests.gateway.search.test_with_index import store
from tests.support.shelves import Shelf, add_shelf, asking, dc, numbered
from tests.support.sqi_peers import Inbox, client_of

ANN = Caller("ann", Role.CLIENT)
LANGUAGES = {"en": "eng", "es": "spa", "pt": "por"}
PLACES = ("one", "two", "staff", "imports")


def corpus(draw):
    """Each place's records, and for each object the `dc:source` marks of its copies, by place."""
    held, objects = {place: [] for place in PLACES}, []
    for n in range(12):
        doi, url = f"doi:10.1000/{n}", f"https://site.example/{n}"
        title, by = f"Algebra lesson number {n}", {"creator": f"Author{n}, Ana", "date": 2020}
        # The first ties the others together, which share nothing among themselves.
        kinds = [{"identifier": [doi, url], **by}, {"identifier": doi}, {"identifier": url}, by]
        places = draw.sample(PLACES, 4)
        copies = dict(zip(places, kinds[: draw.randint(1, 4)], strict=False))
        for place, fields in copies.items():
            held[place].append(dc(title, source=f"{place}-{n}", language=draw.choice([*LANGUAGES]), **fields))
        objects.append([f"{place}-{n}" for place in copies])
    return held, objects


def marks(work):
    return [copy.record.texts("Source")[0] for copy in work.copies]


async def federation_of(node, serve_handler, held):
    for place, records in held.items():
        if place == "imports":
            await store(node, place, records)
        else:
            options = {"audience": Audience(("ann",))} if place == "staff" else {}
            await add_shelf(node, serve_handler, place, records, **options)
    return node.part(SearchEngine)


async def pages_after(engine, searches):
    """Run the searches, checking every link given so far after each. Returns each reader's last pages."""
    links = {}
    for caller, options in searches:
        for work in (await engine.page(asking(caller=caller, linked=True, **options), 0, 100)).works:
            links.setdefault((caller, work.id), (work.id, set()))[1].update(marks(work))
        for (reader, link), (former_id, former_copies) in links.items():
            page = await engine.work(link, reader)
            assert set(marks(page)) >= former_copies
            assert reader is ANN or not any(mark.startswith("staff") for mark in marks(page))
            if page.id != former_id:
                assert former_id in page.aliases
                assert set(marks(page)) > former_copies
            links[reader, link] = page.id, set(marks(page))
    pages = {}
    for reader, link in links:
        page = await engine.work(link, reader)
        assert pages.setdefault((reader.name, *marks(page)), page.id) == page.id
    return set(pages)


@pytest.mark.parametrize("seed", range(2))
async def test_a_works_page_does_not_depend_on_the_searches_or_their_order(
    make_node, serve_handler, tmp_path, seed
):
    draw = Random(seed)
    held, objects = corpus(draw)
    expected = {("ann", *sorted(copies)) for copies in objects}
    for tie, *others in objects:
        public = [[each] for each in others] if tie.startswith("staff") else [[tie, *others]]
        expected |= {
            (None, *seen) for copies in public if (seen := sorted(c for c in copies if c[:5] != "staff"))
        }
    outcomes = []
    for turn in range(2):
        engine = await federation_of(
            await make_node(store__data=str(tmp_path / str(turn))), serve_handler, held
        )
        narrow = [
            (
                draw.choice([ANN, ANONYMOUS]),
                {
                    "collections": frozenset(draw.sample(["one", "two", "imports"], draw.randint(1, 2))),
                    "filters": frozenset({("language", draw.choice([*LANGUAGES.values()]))}),
                },
            )
            for _ in range(4)
        ]
        whole = draw.sample([(ANN, {}), (ANONYMOUS, {})], 2)
        outcomes.append(await pages_after(engine, narrow[:3] + whole + narrow[3:]))
    assert outcomes[0] == outcomes[1]
    assert {(reader, *sorted(copies)) for reader, *copies in outcomes[0]} == expected


@pytest.fixture
def add(node, serve_handler):
    return partial(add_shelf, node, serve_handler)


async def only_work(node, *collections, caller=ANONYMOUS, words="algebra"):
    request = asking(words, linked=True, collections=frozenset(collections), caller=caller)
    (work,) = (await node.part(SearchEngine).page(request, 0, 10)).works
    return work


ADDRESS, DOI = "https://site.example/algebra", "doi:10.1000/algebra"


async def test_the_first_id_wins_and_a_merge_redirects(make_node, serve_handler, database_url):
    node = await make_node(store__url=database_url)
    for name, identifier in {"url": ADDRESS, "doi": DOI, "both": [DOI, ADDRESS]}.items():
        await add_shelf(node, serve_handler, name, [dc("Algebra", identifier=identifier)])
    first, second = await only_work(node, "url"), await only_work(node, "doi")
    assert first.id != second.id
    assert (await only_work(node, "both")).id == first.id
    assert (await only_work(node, "doi", words="uncached")).id == first.id
    page = await node.part(SearchEngine).work(second.id, ANONYMOUS)
    assert (page.id, len(page.copies)) == (first.id, 3)


async def test_every_door_gives_a_work_its_stored_id(node, add, serve, serve_handler, http):
    await add("url", [dc("Algebra", identifier=ADDRESS)])
    await add("both", [dc("Algebra", identifier=[DOI, ADDRESS])])
    # A search of both would name it by the DOI.
    first, url, inbox = await only_work(node, "url"), await serve(node), Inbox()
    session = await client_of(http, url).create_anonymous_session()
    await session.set_results_format("ilox")
    await session.set_source_location(await serve_handler(inbox.handle))
    await session.asynchronous_query("algebra", "one")
    await inbox.finished()
    by_sqi = [*read_results(await session.synchronous_query("algebra", 1)).records, *inbox.batches[0].records]
    assert [work.findtext("{*}identifier/{*}entry") for work in by_sqi] == [
        f"urn:lodegate:work:{first.id}"
    ] * 2
    assert f'id="{first.id}"' in await (await http.get(f"{url}/sru?query=algebra")).text()


async def test_a_late_copy_names_its_work_by_the_id_that_was_sent(node, add):
    await add("url", [dc("Algebra", identifier=ADDRESS)])
    first = await only_work(node, "url")
    await add("both", [dc("Algebra", identifier=[DOI, ADDRESS])])
    slow = await add("slow", Shelf([dc("Algebra", identifier=DOI)]).closed())
    request = asking(linked=True, collections=frozenset({"both", "slow"}), deadline=60)
    batches = []
    async for batch in node.part(SearchEngine).batches(request, 25):
        batches.append(batch)
        slow.gate.set()
    assert [batches[0].works[0].id, *(copy.work for copy in batches[-1].late_copies)] == [first.id] * 2


async def test_a_page_has_the_indexs_copy_that_no_search_has_shown(node, add):
    await add("live", [dc("Algebra", identifier=DOI)])
    await store(node, "imports", [dc("Álgebra básica", identifier=DOI), dc("Algebra", identifier=ADDRESS)])
    page = await node.part(SearchEngine).work((await only_work(node, "live")).id, ANONYMOUS)
    assert sorted(copy.identifier or copy.target for copy in page.copies) == ["live", "r0"]


async def test_a_held_records_key_opens_its_work_before_any_search(node):
    await store(node, "imports", [dc("Algebra", identifier=DOI)])
    page = await node.part(SearchEngine).work(record_key("imports", "r0"), ANONYMOUS)
    assert page.id == (await only_work(node)).id


async def test_a_restricted_copy_lends_no_id_and_its_own_leads_strangers_nowhere(node, add):
    await add("staff", [dc("Algebra", identifier=[DOI, ADDRESS])], audience=Audience(("ann",)))
    await add("open", [dc("Algebra", identifier=ADDRESS)])
    restricted, both = await only_work(node, "staff", caller=ANN), await only_work(node, caller=ANN)
    public = await node.part(SearchEngine).work(both.id, ANONYMOUS)
    assert restricted.id not in (public.id, *public.aliases)
    assert await node.part(SearchEngine).work(restricted.id, ANONYMOUS) is None
    assert (await node.part(SearchEngine).work(restricted.id, ANN)).id == public.id


@pytest.mark.parametrize("linked", [True, False])
async def test_a_streamed_work_keeps_its_id_and_title_when_a_doi_arrives_late(node, add, linked):
    await add("prompt", [dc("Algebra", identifier=ADDRESS)])
    better = dc("Algebra: a course", identifier=[DOI, ADDRESS], creator="Ruiz, Ana", description="Rings.")
    slow = await add("slow", Shelf([better]).closed())
    shown = []
    async for answer in node.part(SearchEngine).stream(asking(linked=linked), 10, patience=0):
        shown += [(work.id, Heading(work.copies).title) for work in answer.works]
        if isinstance(answer, Progress) and answer.works:
            slow.gate.set()
    assert len(answer.works[0].copies) == 2
    assert len(shown) > 1
    assert set(shown) == {(shown[0][0], "Algebra")}


async def test_works_that_share_a_series_doi_have_ids_and_pages_of_their_own(node, add):
    await add("data", [dc(f"Algebra {n}", identifier=[DOI, f"{ADDRESS}/{n}"]) for n in range(9)])
    engine = node.part(SearchEngine)
    works = (await engine.page(asking(linked=True), 0, 10)).works
    pages = [await engine.work(work.id, ANONYMOUS) for work in works]
    assert [[copy.xml for copy in page.copies] for page in pages] == [[work.copies[0].xml] for work in works]
    assert len(works) == 9
    assert len({work.id for work in (await engine.page(asking(), 0, 10)).works}) == 9


@pytest.mark.parametrize(("recent", "cost"), [(True, []), (False, ["SELECT"])])
async def test_known_works_cost_no_write_and_recent_ones_no_read(node, add, recent, cost):
    await add("one", numbered("one", 10))
    works = (await node.part(SearchEngine).page(asking("algebra", linked=True), 0, 10)).works
    if not recent:
        node.part(FoundWorks)._recent.forget(key_of(work.copies[0]) for work in works)
    statements = []
    await node.write_queue.flush(30)
    event.listen(node.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    await node.part(SearchEngine).page(asking("one", linked=True), 0, 10)
    await node.write_queue.flush(30)
    assert [each.split()[0] for each in statements if "work_" in each or "found_" in each] == cost


async def test_copies_of_a_work_with_a_stock_title_find_each_other_among_many_namesakes(node, serve_handler):
    def report(surname, **fields):
        return dc("Annual report on algebra", creator=f"{surname}, Ana", date=2020, **fields)

    surnames = [f"Author{letter}" for letter in "abcdefghij"]
    await add_shelf(node, serve_handler, "crowd", [report(each, source=each) for each in surnames])
    for place in ("one", "two"):
        await add_shelf(node, serve_handler, place, [report("Latecomer", source=place)])
    await add_shelf(node, serve_handler, "again", [report("Authorj", source="again")])
    engine, pages = node.part(SearchEngine), {}
    for place in ("crowd", "one", "two", "again"):
        work = (await engine.page(asking(linked=True, collections=frozenset([place])), 0, 10)).works[0]
        pages[place] = sorted(marks(await engine.work(work.id, ANONYMOUS)))
    assert (pages["two"], pages["again"]) == (["one", "two"], ["Authorj", "again"])
