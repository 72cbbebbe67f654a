"""What the results, browse and advanced pages say when a repository is slow, down, or only takes words."""

import asyncio
import socket

from gateway.federation.catalogue import Catalogue
from gateway.repository import RepositoryKind
from gateway.services.alerts.saved import Alerts
from gateway.services.alerts.watching import check
from plql import Language
from registry.descriptions import SruDescription
from tests.gateway.search.test_fanout import sending
from tests.gateway.search.test_with_index import store
from tests.gateway.web.world import HOLDINGS, Shown, lesson
from tests.support.shelves import dc

AULA, LIBRARY = {"aula": HOLDINGS["aula"]}, {"library": HOLDINGS["library"]}
WORDS_ONLY = {
    "escolar": (
        RepositoryKind("sqi", "escolar", "lom", Language.VSQL, modes=("synchronous",)),
        [lesson("Fractions at school", 1)],
    )
}
NEWER = [lesson("Geometry tomorrow", 99, DatePublished="2025")]


async def test_a_page_with_the_only_holder_down_names_it_and_does_not_blame_the_spelling(
    make_world, serve_handler
):
    world = await make_world(LIBRARY)
    down = await serve_handler(sending("", 500))
    await world.node.part(Catalogue).add_target("holder", down, SruDescription(standard="dc"))
    page = await (await world.reader()).get("/?q=volcanoes")
    assert "holder did not answer, and may well hold resources that match" in page.text
    assert "wait=1" in page.link("Try again")
    assert "Check the spelling" not in page.text
    assert "No results" not in page.text


async def test_only_an_operator_sees_a_failing_repositorys_host_port_and_error(make_world, serve_handler):
    world = await make_world({}, search__cache_seconds=0)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        addresses = {"gone": f"http://127.0.0.1:{port}/", "broken": await serve_handler(sending("", 500))}
        for name, address in addresses.items():
            await world.node.part(Catalogue).add_target(name, address, SruDescription(standard="dc"))
        operators = (await (await world.reader("olga")).get("/?q=tides")).text
        readers = " ".join(
            [(await (await world.reader()).get(path)).text for path in ("/?q=tides", "/browse")]
        )
    assert str(port) in operators and "HTTP status 500" in operators
    assert "It could not be reached." in readers
    assert not any(word in readers for word in ("127.0.0.1", str(port), "HTTP"))


async def test_a_repository_that_only_takes_words_asks_for_one_and_worries_nobody(make_world):
    reader = await (await make_world(LIBRARY | WORDS_ONLY)).reader()
    own, browse = await reader.get("/?collection=escolar"), await reader.get("/browse")
    assert own.status == 200
    assert "escolar can only be searched by words. Type a word to search it." in own.text
    assert "vsql" not in own.text
    assert "1 of 1 repository answered" in browse.text
    assert "may be missing" not in browse.text
    assert (await reader.submit(own, "Search", q="fractions")).titles == ["Fractions at school"]


async def test_a_sorted_page_waits_for_a_slow_repository(make_world, http):
    world = await make_world(AULA, web__patience=0.01)
    gate = await world.held_back("slow", NEWER)
    async with http.get(f"{world.url}/?q=geometry&sort=newest") as answer:
        early = await answer.content.readuntil(b"1 of 2 repositories answered")
        gate.set()
        page = Shown(answer.status, answer.url, answer.headers, early + await answer.content.read())
    assert page.titles[:3] == ["Geometry tomorrow", "Geometry unit 22", "Geometry unit 21"]


async def test_the_next_page_opens_while_a_repository_is_still_silent_and_every_page_explains_the_order(
    make_world, http, monkeypatch
):
    monkeypatch.setattr("gateway.search.engine._FILLED_AFTER", 0)
    world = await make_world(AULA, web__patience=0.01, search__deadline=60, search__first_fetch=30)
    gate, reader = await world.held_back("slow", NEWER), await world.reader()
    async with http.get(f"{world.url}/?q=geometry") as answer:
        first = Shown(200, answer.url, answer.headers, await answer.content.readuntil(b">Next</a>"))
    async with http.get(world.url + first.link("Next")) as answer:
        second = Shown(200, answer.url, answer.headers, await answer.content.readuntil(b">Next</a>"))
    gate.set()
    third = await reader.follow(second, "Next")
    listed = [*first.titles, *second.titles, *third.titles]
    assert (len(listed), len(set(listed))) == (24, 24)
    assert "Geometry tomorrow" in third.titles
    again = await reader.follow(third, "Previous")
    assert again.titles == second.titles
    assert "Results from slower repositories come after" in again.text


async def test_browsing_gives_up_on_a_silent_repository_long_before_the_deadline(make_world):
    world = await make_world({}, web__patience=0.05, search__deadline=600)
    await world.held_back("slow", NEWER)
    assert "slow did not answer" in (await (await world.reader()).get("/browse")).text


async def test_a_page_past_the_end_leads_to_the_last_one(make_world):
    page = await (await (await make_world(AULA)).reader()).get("/?q=geometry&page=9")
    assert (page.url.query["page"], len(page.titles)) == ("3", 3)


async def test_a_count_that_is_not_exact_is_marked_and_explained(make_world):
    page = await (await (await make_world(AULA, web__count_up_to=0)).reader()).get("/?q=geometry&lang=en")
    assert "About 23 results" in page.text
    assert "English 20+ or more" in page.text
    assert "A count with + is a minimum." in page.text


async def test_the_advanced_form_shows_the_filters_in_force_and_names_a_reversed_range(make_world):
    reader = await (await make_world(AULA)).reader()
    form = await reader.get("/advanced?q=fractions&filter=language:spa")
    assert "Language: Spanish" in form.text
    assert (await reader.submit(form, "Search")).titles == ["Fracciones y fractions"]
    assert len((await reader.submit(form, "Search", filter=None)).titles) == 2
    reversed_range = await reader.submit(form, "Search", **{"from": "2020", "until": "2010"})
    assert reversed_range.status == 400
    assert "“From year” is later than “Until year”" in reversed_range.text


async def test_a_saved_search_keeps_all_of_its_state_and_a_double_click_saves_one(make_world):
    world = await make_world(AULA)
    reader, node = await world.reader("ann"), world.node
    results = await reader.get("/?filter=language:spa&collection=aula&collection=imports&sort=title")
    await asyncio.gather(*(reader.submit(results, "Tell me of new matches") for _ in "12"))
    (alert,) = await node.part(Alerts).of(await node.accounts.by_name("ann"))
    assert alert.title == "Language: Spanish · Repository: aula · Repository: Imported records"
    reopened = await reader.follow(await reader.get("/alerts"), alert.title)
    assert sorted(filter(all, reopened.url.query.items())) == sorted(results.url.query.items())

    await store(node, "imports", [dc("Nuevo", language="es"), dc("Unwanted language", language="en")])
    await store(node, "deposits", [dc("Unwanted collection", language="es")])
    await check(node, alert, whole=False)
    feed = (await reader.get(alert.feed_path)).body.decode()
    assert "Nuevo" in feed
    assert "Unwanted" not in feed
