import json

import pytest
from lxml import etree

from gateway.services.search.form import ACCESS_POINTS
from tests.gateway.web.world import MARKUP

pytestmark = pytest.mark.asyncio(loop_scope="module")

PIZZAS, HISTORY, SPANISH = "Adding fractions with pizzas", "History of fractions", "Fracciones y fractions"


async def work_page(reader, query="pizzas", title="Adding"):
    return await reader.follow(await reader.get("/", params={"q": query}), title)


async def test_the_box_finds_copies_in_two_repositories_as_one_result_with_matches_marked(world):
    reader = await world.reader()
    page = await reader.submit(await reader.get("/"), "Search", q="fractions")
    assert sorted(page.titles) == [PIZZAS, SPANISH, HISTORY]
    assert "3 results" in page.text
    assert set(page.tree.xpath("//mark/text()")) == {"fractions", "fraction"}


async def test_the_account_says_what_each_repository_was_asked(world):
    page = await (await world.reader()).get("/?title=pizzas")
    assert "2 of 2 repositories answered" in page.text
    asked = " ".join(page.tree.xpath("//details[@class='account']//code/text()"))
    assert "lom.general.title" in asked
    assert "dc.title" in asked


async def test_a_facet_narrows_the_list_and_its_chip_widens_it_again(world):
    reader = await world.reader()
    page = await reader.get("/?q=fractions")
    headings = page.tree.xpath("//nav[@id='facets']//h3/text()")
    assert set(headings) == {
        "Subject area",
        "Type",
        "Educational level",
        "Age",
        "Language",
        "Licence",
        "Repository",
        "Year",
    }
    narrowed = await reader.follow(page, "Spanish 1")
    assert narrowed.titles == [SPANISH]
    assert len((await reader.follow(narrowed, "Language: Spanish")).titles) == 3


async def test_sorting_by_date_goes_both_ways(world):
    reader = await world.reader()
    page = await reader.get("/?q=fractions")
    assert (await reader.follow(page, "Newest")).titles == [SPANISH, PIZZAS, HISTORY]
    assert (await reader.follow(page, "Oldest")).titles == [HISTORY, PIZZAS, SPANISH]


async def test_pages_hold_every_result_once_and_outlive_their_snapshot(world):
    reader = await world.reader()
    pages = [await reader.get("/?q=geometry")]
    while "Next" in pages[-1].text:
        pages.append(await reader.follow(pages[-1], "Next"))
    assert sorted(title for page in pages for title in page.titles) == sorted(
        f"Geometry unit {n}" for n in range(23)
    )
    assert len((await reader.get("/?q=geometry&page=2&snapshot=gone")).titles) == 10


async def test_the_advanced_form_joins_its_fields(world):
    reader = await world.reader()
    page = await reader.submit(
        await reader.get("/advanced"), "Search", title="geometry", until="2004", **{"from": "2003"}
    )
    assert sorted(page.titles) == ["Geometry unit 3", "Geometry unit 4"]


@pytest.mark.parametrize("name", ACCESS_POINTS)
async def test_every_access_point_can_be_searched(world, name):
    typed = {"from": "2000", "until": "2020", "age": "10", "written_in": "English", "cost": "no"}.get(
        name, "x"
    )
    page = await (await world.reader()).get("/", params={"q": "pizzas", name: typed})
    assert page.status == 200, page.text


async def test_browsing_leads_from_a_subject_to_its_resources(world):
    reader = await world.reader()
    assert (await reader.follow(await reader.get("/browse"), "Mathematics")).titles == [PIZZAS]


async def test_an_empty_result_offers_looser_searches_that_find_something(world):
    reader = await world.reader()
    page = await reader.get('/?q="pizzas+volcano"')
    assert "No results" in page.text
    assert (await reader.follow(page, "Search for “pizzas”")).titles == [PIZZAS]
    filtered = await reader.get("/?q=pizzas&filter=language:spa")
    assert (await reader.follow(filtered, "Search without “Language: Spanish”")).titles == [PIZZAS]


@pytest.mark.parametrize(
    "typed", ['"pizzas', "pizzas and", "(pizzas", "“with pizzas”", "fractions = pizzas", " PIZZAS "]
)
async def test_plain_words_are_searched_however_they_are_punctuated(world, typed):
    page = await (await world.reader()).get("/", params={"q": typed})
    assert (page.status, page.titles[:1]) == (200, [PIZZAS])


async def test_a_mistake_in_a_fielded_query_is_shown_with_its_place(world):
    page = await (await world.reader()).get("/", params={"q": "dc.title = (algebra"})
    assert page.status == 400
    assert "column 12" in page.text


async def test_a_restricted_collection_shows_only_to_its_audience(world):
    stranger, ann = await world.reader(), await world.reader("ann")
    found = await ann.get("/?q=exam")
    assert found.titles == ["Exam answers on fractions"]
    assert (await stranger.get(found.link("Exam answers"))).status == 404
    for path in ("/", "/advanced", "/?q=fractions", "/browse"):
        assert b"closed" not in (await stranger.get(path)).body


async def test_spanish_follows_the_browser_or_the_address_and_stays_across_links(world):
    reader = await world.reader()
    assert (
        "3 resultados"
        in (await reader.get("/?q=fractions", headers={"Accept-Language": "es-AR,en;q=0.5"})).text
    )
    chosen = await reader.follow(await reader.get("/?q=fractions"), "Español")
    work = await reader.follow(chosen, "Adding")
    assert work.tree.get("lang") == "es"
    assert "Inglés" in work.text


async def test_a_works_page_has_its_licence_sources_citation_and_lrmi(world):
    reader = await world.reader()
    page = await work_page(reader)
    assert page.link("CC BY-SA") == "https://creativecommons.org/licenses/by-sa/4.0/"
    assert page.text.count("View the record") == 2
    citation = "Sample Maths Team & Invented School (2019). Adding fractions with pizzas. Example Press."
    assert f"{citation} https://aula.example/pizzas" in page.text
    lrmi = json.loads(page.tree.findtext(".//script[@type='application/ld+json']"))
    assert (lrmi["@type"], lrmi["name"], lrmi["inLanguage"]) == ("LearningResource", PIZZAS, ["en"])
    assert (lrmi["learningResourceType"], lrmi["typicalAgeRange"]) == (["exercise"], ["9-12"])
    ris = (await reader.follow(page, "RIS")).body.decode()
    assert ris.startswith(f"TY  - ELEC\r\nTI  - {PIZZAS}\r\nAU  - Sample Maths Team\r\n")
    assert ris.endswith("ER  - \r\n")


async def test_a_record_is_shown_as_it_came_and_in_every_standard(world):
    reader = await world.reader()
    original = await reader.follow(await work_page(reader), "View the record")
    forms = original.tree.xpath("//nav[@class='tabs']/a/@href")
    assert (
        len(forms) == 1 + sum(standard.is_written for standard in world.node.rulebook.standards.values()) > 7
    )
    for form in forms:
        download = await reader.follow(await reader.get(form), "Download")
        assert world.node.rulebook.read(etree.fromstring(download.body)).texts("Title") == [PIZZAS]


async def test_markup_and_script_addresses_in_a_record_stay_text(world):
    reader = await world.reader()
    results = await reader.get("/", params={"q": "hostile"})
    work = await reader.follow(results, "Hostile")
    for page in (
        results,
        work,
        await reader.follow(work, "View the record"),
        await reader.get("/", params={"q": MARKUP}),
    ):
        assert not page.tree.xpath("//*[@onerror or @id='injected'] | //script[not(@src or @type)]")
        assert all(link.startswith(("/", "#")) for link in page.tree.xpath("//@href | //@src"))
        policy = page.headers["Content-Security-Policy"]
        assert (
            "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        )
    assert "javascript:window.hacked=1" in work.text
    assert json.loads(work.tree.findtext(".//script[@type='application/ld+json']"))["name"].startswith(
        "Hostile"
    )


async def test_ratings_are_one_a_person_and_sort_and_filter_the_list(world):
    ann, pat = await world.reader("ann"), await world.reader("pat")
    await ann.submit(await work_page(ann, "history", "History"), "1 star")
    await ann.submit(await work_page(ann, "history", "History"), "5 stars")
    page = await pat.submit(await work_page(pat, "history", "History"), "4 stars")
    assert "4.5 out of 5 (2 ratings)" in page.text
    assert (await pat.get("/?q=fractions&sort=rating")).titles[0] == HISTORY
    assert (await pat.get("/?q=fractions&min_rating=4")).titles == [HISTORY]
    assert "5 out of 5 (1 rating)" in (await pat.submit(page, "Remove my rating")).text


async def test_an_alert_is_saved_from_the_results_and_has_a_feed(world):
    ann = await world.reader("ann")
    page = await ann.submit(await ann.get("/?q=pizzas&level=school"), "Tell me of new matches")
    assert b"http://www.w3.org/2005/Atom" in (await ann.follow(page, ".atom")).body
    assert (await ann.follow(page, "pizzas · Educational level: School")).titles == [PIZZAS]
    assert "You have none yet" in (await ann.submit(page, "Remove")).text


async def test_the_opensearch_template_gives_a_working_search(world):
    reader = await world.reader()
    description = await reader.get((await reader.get("/")).tree.xpath("//link[@rel='search']/@href")[0])
    template = (
        etree.fromstring(description.body).find("{http://a9.com/-/spec/opensearch/1.1/}Url").get("template")
    )
    assert (
        await reader.get(template.replace("{searchTerms}", "pizzas").replace("{startPage?}", ""))
    ).titles == [PIZZAS]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/nowhere", 404),
        ("/works/unknown", 404),
        ("/?q=a%00b", 400),
        ("/?filter=colour:red", 400),
        ("/?collection=none", 400),
    ],
)
async def test_a_bad_address_gets_a_page_that_says_so(world, path, status):
    page = await (await world.reader()).get(path, headers={"Accept": "text/html"})
    assert page.status == status
    assert page.tree.xpath("//*[@role='alert']")
