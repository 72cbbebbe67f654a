import json

from tests.gateway.web.world import HOLDINGS, Shown, lesson

LIBRARY = {"library": HOLDINGS["library"]}
LATE = [lesson("Fractions", 1, Keyword="fractions", Abstract="Fractions, fractions and fractions.")]


async def test_results_arrive_before_the_slowest_repository_and_keep_their_places(make_world, http):
    world = await make_world(LIBRARY, web__patience=0.01)
    gate = await world.held_back("slow", LATE)
    async with http.get(f"{world.url}/?q=fractions") as answer:
        early = await answer.content.readuntil(b"</h3>")
        gate.set()
        page = Shown(answer.status, answer.url, answer.headers, early + await answer.content.read())
    assert page.titles[0] != "Fractions"
    assert "Fractions" in page.titles
    assert "2 of 2 repositories answered" in page.text
    assert (await (await world.reader()).follow(page, "Sort them all together")).titles[0] == "Fractions"


async def test_the_api_streams_a_growing_page(make_world, http):
    world = await make_world(LIBRARY)
    gate, lines = await world.held_back("slow", LATE), []
    async with http.get(f"{world.url}/api/search/stream?q=fractions") as answer:
        async for line in answer.content:
            lines.append(json.loads(line))
            if lines[-1]["results"]:
                gate.set()
    early, last = next(line for line in lines if line["results"]), lines[-1]
    assert (early["waiting"], last["waiting"], last["total"]) == (["slow"], [], 3)
    assert [each["id"] for each in last["results"]][: len(early["results"])] == [
        each["id"] for each in early["results"]
    ]


async def test_a_repository_that_is_too_slow_is_named_beside_the_others_results(make_world):
    world = await make_world(LIBRARY, search__deadline=1.5)
    await world.held_back("slow", LATE)
    page = await (await world.reader()).get("/?q=fractions")
    assert len(page.titles) == 2
    assert "1 of 2 repositories answered · some results may be missing" in page.text
    assert "Too slow" in page.text


async def test_total_failure_does_not_look_like_an_empty_result(make_world, http):
    world = await make_world({}, search__deadline=0.2)
    await world.held_back("slow", LATE)
    page = await (await world.reader()).get("/?q=fractions")
    assert "No repository answered" in page.text
    assert "No results" not in page.text
    async with http.get(f"{world.url}/api/search?q=fractions") as answer:
        assert (answer.status, answer.content_type) == (502, "application/problem+json")
        assert ("slow", "timed_out") in [
            (each["name"], each["status"]) for each in (await answer.json())["targets"]
        ]
