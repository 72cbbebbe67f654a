"""What a reader, a program and a learning platform are told of how their words were searched."""

import pytest
from lxml import etree

from gateway.federation.vocabularies import Vocabularies
from gateway.model.thesaurus import Topic
from sqi.operations import CEN_NAMESPACE
from tests.gateway.web.world import HOLDINGS, HOSTILE, MARKUP

PIZZAS = "Adding fractions with pizzas"
TOPICS = [
    Topic("urn:t:maths", {"en": "Mathematics", "es": "Matemáticas"}),
    Topic("urn:t:fractions", {"en": "Fractions", "es": "Quebrados", "fr": MARKUP}, broader=("urn:t:maths",)),
]


@pytest.fixture
async def world(make_world):
    kind, records = HOLDINGS["aula"]
    world = await make_world({"aula": (kind, [each for each in records if each is not HOSTILE])})
    await world.node.part(Vocabularies).add("test", "Test", TOPICS)
    return world


async def test_the_page_says_what_it_corrected_and_loosened_and_leads_to_the_literal_search(world):
    reader = await world.reader()
    page = await reader.get("/?q=a+pizza+of+fractoins")
    assert page.titles == [PIZZAS, "Fracciones y fractions"]
    assert "Showing results for a pizza of fractions." in page.text
    assert "1 result has all your words. The others have some of them." in page.text
    assert page.tree.xpath("//h3//mark/text()")[:2] == ["fractions", "pizzas"]
    assert (await reader.follow(page, "Require every word")).titles == [PIZZAS]
    literal = await reader.follow(page, "Search instead for “a pizza of fractoins”")
    assert "Did you mean: a pizza of fractions" in literal.text
    assert (await reader.follow(literal, "a pizza of fractions")).titles == page.titles
    assert (await reader.get("/complete?q=two+piz")).body == b'["two piz", ["two pizzas"]]'


async def test_the_thesaurus_s_labels_are_shown_as_text_and_stay_off_once_switched_off(world):
    reader = await world.reader()
    page = await reader.get("/?q=quebrado")
    assert PIZZAS in page.titles
    assert MARKUP in page.text
    own = await reader.follow(page, "Search only my own words")
    assert (own.titles, (await reader.submit(own, "Search", q="quebrados")).titles) == ([], [])
    assert PIZZAS in (await reader.follow(own, "Only my own words")).titles


async def test_subjects_are_browsed_down_the_hierarchy_in_the_reader_s_language(world):
    reader = await world.reader()
    top = await reader.get("/browse?lang=es")
    assert "Mathematics" not in top.text
    within = await reader.get(top.tree.xpath("//a[@class='narrower']/@href")[0])
    assert within.tree.findtext(".//h1") == "Matemáticas"
    found = await reader.follow(within, "Quebrados 1")
    assert found.titles == [PIZZAS]
    work = await reader.get(found.link(PIZZAS).partition("?")[0] + "?lang=en")
    assert "Subjects derived from its keywords: Fractions, Mathematics" in work.text
    assert (await reader.get("/browse?subject=urn:t:none")).status == 404


async def test_the_advanced_form_s_fields_take_typed_text_and_grouped_booleans_keep_their_meaning(world):
    reader = await world.reader()
    assert (await reader.get("/?title=the+pizza")).titles == [PIZZAS]
    assert len((await reader.get("/?q=(adding pizzas) or (geometry 7)")).titles) == 2


async def test_json_lists_every_change_and_the_derived_subjects(world, http):
    asked = {"q": "the pizza fractoins -geometry", "language": "text", "off": "partial"}
    answer = await (await http.get(f"{world.url}/api/search", params=asked)).json()
    kinds = {(change["kind"], change["typed"]) for change in answer["rewriting"]["changes"]}
    assert kinds >= {
        ("small", "the"),
        ("forms", "pizza"),
        ("spelling", "fractoins"),
        ("thesaurus", "fractions"),
        ("excluded", "geometry"),
    }
    [work] = answer["results"]
    assert {"uri": "urn:t:fractions", "derived_from": "fractions"} in answer["derived_subjects"][work["id"]]
    assert answer["subject_labels"]["urn:t:maths"]["es"] == "Matemáticas"


async def test_an_account_s_keyword_queries_are_read_as_text_once_the_operator_says_so(world, http):
    await world.node.accounts.add("lms", "client", fixed_session="fixed")

    async def call(operation, **parameters):
        fields = "".join(f"<{name}>{value}</{name}>" for name, value in parameters.items())
        body = f'<{operation} xmlns="{CEN_NAMESPACE}"><targetSessionID>fixed</targetSessionID>{fields}</{operation}>'
        envelope = f'<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>{body}</e:Body></e:Envelope>'
        reply = await http.post(f"{world.url}/sqi", data=envelope, headers={"Content-Type": "text/xml"})
        return "".join(etree.fromstring(await reply.read()).itertext())

    async def count(language):
        await call("setQueryLanguage", queryLanguageID=language)
        return int(await call("getTotalResultsCount", queryStatement="lessons about pizzas"))

    assert [await count(each) for each in ("plql0", "text")] == [0, 1]
    await world.node.accounts.read_as_text("lms", True)
    assert [await count(each) for each in ("plql0", "lre", "plql2")] == [1, 1, 0]
