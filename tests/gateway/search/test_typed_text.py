"""Typed text over the federation. Each test runs at a live target with `or`, at one without, and in the index."""

import asyncio
import itertools
from functools import partial

import pytest
from lxml import etree

from gateway.accounts import ANONYMOUS, SHELL
from gateway.federation.vocabularies import Vocabularies
from gateway.harvest.importing import local_target
from gateway.index.indexer import Indexer
from gateway.model.thesaurus import Topic
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.repository import RepositoryKind, running_repository
from gateway.search.engine import SearchEngine
from gateway.search.feedback import stems_of, with_feedback
from gateway.services.registry.registrar import Registrar
from gateway.services.search.completion import completions
from mappings.rulebook import load_rulebook
from plql import Language
from registry.model import Audience
from tests.support.shelves import Shelf, asking, dc, eventually, statuses, titles

KINDS = {
    "sru": RepositoryKind("sru", "live", "dc"),
    "keywords only": RepositoryKind("sqi", "live", "lom", Language.PLQL0, modes=("synchronous",)),
    "index": None,
}
TOPICS = [
    Topic("urn:t:science", {"en": "Science", "es": "Ciencia"}),
    Topic("urn:t:energy", {"en": "Energy", "es": "Energía"}, broader=("urn:t:science",)),
    Topic(
        "urn:t:solar",
        {"en": "Solar energy", "es": "Energía solar", "fr": "Énergie solaire"},
        (("en", "Solar power"),),
        ("urn:t:energy",),
    ),
    Topic("urn:t:rivers", {"en": "Rivers", "es": "Ríos"}, broader=("urn:t:science",)),
]
typed = partial(asking, language="text")
_numbers = itertools.count()


def lesson(title, **more):
    return {"Title": title, "Identifier": f"https://example.org/{next(_numbers)}", **more}


async def hold_in(node, stack, kind, lessons, name="live"):
    records = [node.rulebook.record(each) for each in lessons]
    if kind:
        url = await stack.enter_async_context(running_repository(records, kind))
        await node.part(Registrar).register_address(SHELL, url, name, kind.protocol)
    else:
        written = [etree.tostring(node.rulebook.write(each, "lom").element) for each in records]
        store = node.part(RecordStore)
        applied = await store.put("imports", [Incoming(str(n), xml, "lom") for n, xml in enumerate(written)])
        await store.wait_searchable(applied.sequence)


@pytest.fixture(params=KINDS)
def hold(request, node, stack):
    return partial(hold_in, node, stack, KINDS[request.param])


def counts(page, facet):
    return {each.value: each.count for each in page.facets[facet]}


async def test_works_with_all_the_words_come_first_and_those_with_most_follow(hold, searcher):
    most = [lesson(f"Water cycle {n}", Language="en" if n % 3 else "es") for n in range(30)]
    complete = lesson("Weather", Abstract="Games on the cycles of water, " + "and more " * 50, Language="es")
    await hold([*most, lesson("Games"), complete])
    first = await searcher.page(typed("games about the water cycle", session="s"), 0, 10)
    whole = await searcher.page(typed("games about the water cycle", session="s"), 0, 100)
    assert titles(first)[0] == "Weather"
    assert (first.rewriting.match, first.rewriting.complete) == ("most", 1)
    assert (whole.total, whole.exact, len(set(titles(whole)))) == (31, True, 31)
    assert [work.score for work in first.works] == sorted((work.score for work in first.works), reverse=True)
    assert counts(whole, "language") == {"eng": 20, "spa": 11}

    spanish = await searcher.page(
        typed("games about the water cycle", filters=frozenset({("language", "spa")})), 0, 99
    )
    assert (titles(spanish)[0], spanish.total) == ("Weather", 11)
    strict = await searcher.page(typed("games about the water cycle", off=frozenset({"partial"})), 0, 10)
    assert titles(strict) == ["Weather"]


async def test_a_word_that_is_typed_again_counts_for_more(hold, searcher):
    await hold([lesson("Moons"), lesson("Tides")])
    for text, first in (("tides and the moon: a moon", "Moons"), ("moons and tides: a tide", "Tides")):
        assert titles(await searcher.page(typed(text), 0, 10))[0] == first


async def test_the_best_loose_match_is_found_far_down_a_target_that_does_not_rank(add, searcher):
    any_word = Shelf([*(dc(f"Games {n}") for n in range(80)), dc("Games on moon and tide")])

    async def answer(request):
        return await (Shelf([]) if " and " in request.query["query"].lower() else any_word).answer(request)

    await add("unranked", answer)
    page = await searcher.page(typed("games moon tide coast sailors"), 0, 10)
    assert titles(page)[0] == "Games on moon and tide"


async def test_a_full_page_is_not_loosened_even_when_a_filter_leaves_few_of_its_works(hold, searcher):
    complete = [lesson(f"Ciclos del río {n}", Language="es" if n else "pt") for n in range(12)]
    await hold([*complete, lesson("Rio Negro", Language="pt")])
    narrowed = await searcher.page(
        typed("ciclo de los rios", filters=frozenset({("language", "por")})), 0, 20
    )
    page = await searcher.page(typed("ciclo de los rios"), 0, 20)
    assert (page.total, page.rewriting.match) == (12, "all")
    assert narrowed.total == counts(page, "language")["por"] == 1


async def test_a_slip_is_corrected_from_a_repository_that_was_never_searched(hold, searcher):
    await hold([lesson("The water cycle"), lesson("Cycle lanes"), lesson("Water")])
    page = await searcher.page(typed("Water cycel"), 0, 10)
    assert (titles(page)[0], page.rewriting.corrected, page.total) == ("The water cycle", "Water cycle", 3)
    assert '"cycel" was corrected to cycle.' in page.notices

    literal = await searcher.page(typed("Water cycel", off=frozenset({"spelling"})), 0, 10)
    assert (literal.rewriting.corrected, literal.rewriting.suggestion, literal.total) == (
        None,
        "Water cycle",
        2,
    )


async def test_a_missing_space_is_put_back(hold, searcher):
    await hold([lesson("Games on the water cycle"), lesson("Cycle games"), lesson("Rivers")])
    page = await searcher.page(typed("watercycle games"), 0, 10)
    assert (titles(page)[0], page.rewriting.corrected) == ("Games on the water cycle", "water cycle games")


async def test_a_word_that_a_record_has_is_not_corrected_and_a_slip_beside_hits_is_only_pointed_out(
    hold, searcher
):
    await hold([lesson("Cold soup"), lesson("Gold and water")])
    known = (await searcher.page(typed("cold water"), 0, 10)).rewriting
    assert (known.corrected, known.suggestion) == (None, None)
    beside = (await searcher.page(typed("soup or watre"), 0, 10)).rewriting
    assert (beside.corrected, beside.suggestion) == (None, "soup or water")


async def test_no_suggestion_or_completion_comes_from_a_collection_that_the_caller_may_not_see(
    node, stack, searcher
):
    await node.accounts.add("ann", "client")
    ann = await node.accounts.by_name("ann")
    await hold_in(node, stack, KINDS["sru"], [lesson("Exámenes secretos")], "closed")
    await node.part(Registrar).restrict(SHELL, "closed", Audience(accounts=("ann",)))
    held = await local_target(node, "archive")
    await node.part(Registrar).restrict(SHELL, "archive", Audience(accounts=("ann",)))
    applied = await node.part(RecordStore).put(
        held.collection, [Incoming("1", dc("Exactitud").encode(), "dc")]
    )
    await node.part(RecordStore).wait_searchable(applied.sequence)
    await searcher.page(typed("secretos", caller=ann), 0, 10)

    async def revealed(caller):
        pages = [await searcher.page(typed(text, caller=caller), 0, 10) for text in ("examnes", "exactitd")]
        return [
            await completions(node, caller, "los exa"),
            *(each.rewriting.corrected or each.rewriting.suggestion for each in pages),
        ]

    assert await revealed(ann) == [["los exactitud", "los exámenes"], "exámenes", "exactitud"]
    assert await revealed(ANONYMOUS) == [[], None, None]


async def test_a_thesaurus_adds_other_languages_after_the_one_typed_and_can_be_switched_off(
    node, hold, searcher
):
    await node.part(Vocabularies).add("test", "Test", TOPICS)
    said = {"en": "Solar power at home", "fr": "Énergie solaire chez soi", "es": "Energía solar en casa"}
    await hold([lesson(title, Language=language) for language, title in said.items()])
    page = await searcher.page(typed("energia solar"), 0, 10)
    assert (titles(page)[0], set(titles(page)), page.rewriting.match) == (
        said["es"],
        set(said.values()),
        "all",
    )
    assert "solar power" in page.rewriting.of_kind("thesaurus")[0].searched
    own = await searcher.page(typed("energia solar", off=frozenset({"thesaurus", "partial"})), 0, 10)
    assert titles(own) == [said["es"]]


async def test_the_subject_facet_follows_the_hierarchy_of_a_scheme_that_is_added_later(node, hold, searcher):
    keywords = ["energías solares", "Solar power; homes", "Energy", "Rivers", "Solar panels"]
    await hold([lesson(f"Unit {n}", Keyword=keyword) for n, keyword in enumerate(keywords)])
    assert counts(await searcher.page(typed("unit"), 0, 10), "subject") == {}
    await node.part(Vocabularies).add("test", "Test", TOPICS)
    await node.part(Indexer).catch_up()
    assert counts(await searcher.page(typed("unit"), 0, 10), "subject") == {"urn:t:science": 4}
    energy = await searcher.page(typed("unit", filters=frozenset({("subject", "urn:t:energy")})), 0, 10)
    assert sorted(titles(energy)) == ["Unit 0", "Unit 1", "Unit 2"]
    offered = {each.value: (each.count, each.accuracy) for each in energy.facets["subject"]}
    assert (offered["urn:t:solar"], "urn:t:rivers" in offered) == ((2, "exact"), False)


async def test_a_small_word_ranks_and_a_whole_title_comes_first_in_either_number(hold, searcher):
    await hold([lesson(each) for each in ("Art and history, 2", "Histories of arts", "A history of art, 2")])
    page = await searcher.page(typed("history of art"), 0, 10)
    assert titles(page) == ["Histories of arts", "A history of art, 2", "Art and history, 2"]


async def test_a_silent_target_does_not_keep_the_others_from_being_loosened(node, stack, add, searcher):
    await hold_in(node, stack, None, [lesson("The water cycle"), lesson("Water")])
    silent = await add("silent", Shelf([dc("Water games")]).closed())
    answer = asyncio.create_task(searcher.page(typed("water games", deadline=8), 0, 10))
    # It is asked again, for either word, while its first request is still unanswered.
    await eventually(lambda: len(silent.requests) > 1)
    silent.gate.set()
    page = await answer
    assert (titles(page)[0], page.total, statuses(page)["silent"]) == ("Water games", 3, "answered")


async def test_another_worker_pages_the_reading_that_the_first_one_settled_on(make_node, stack, tmp_path):
    one, other = [await make_node(store__data=str(tmp_path / "data"), server__workers=2) for _ in "12"]
    await hold_in(one, stack, KINDS["sru"], [lesson(f"The water cycle {n}") for n in range(45)])
    first = await one.part(SearchEngine).page(typed("water cycel"), 0, 10)
    rest = await other.part(SearchEngine).page(typed("water cycel", snapshot=first.snapshot), 10, 50)
    assert (len({*titles(first), *titles(rest)}), rest.exact, rest.rewriting.corrected) == (
        45,
        True,
        "water cycle",
    )


async def test_batches_are_corrected_and_loosened_too(hold, searcher):
    await hold([lesson("Water"), lesson("The water cycle")])
    batches = [batch async for batch in searcher.batches(typed("water cycel"), 10)]
    assert [title for batch in batches for title in titles(batch)] == ["The water cycle", "Water"]


@pytest.mark.parametrize("engine", ["tantivy", "opensearch"])
async def test_the_index_takes_the_largest_reading_and_gives_its_words(engine, request, make_node, stack):
    settings = (
        {"index__opensearch_url": request.getfixturevalue("opensearch").url} if engine == "opensearch" else {}
    )
    node, words = await make_node(**settings), ["alpha", "beta", "gamma", "delta"]
    synonyms = {word: tuple(("de", f"{word}{n} wort{n}") for n in range(9)) for word in words}
    await node.part(Vocabularies).add(
        "test", "Test", [Topic(f"urn:{w}", {"en": w}, synonyms[w]) for w in words]
    )
    languages = ["en", "es", "pt", "fr", "de", "it", "nl"]
    await hold_in(
        node,
        stack,
        None,
        [lesson(f"alpha0 wort0, beta, gamma: éter {each}", Language=each) for each in languages],
    )
    page = await node.part(SearchEngine).page(typed(" ".join(words), deadline=60), 0, 10)
    assert (page.total, page.rewriting.match, page.partial) == (7, "most", False)
    assert await completions(node, ANONYMOUS, "et") == ["éter"]


def test_feedback_lifts_a_work_that_is_like_the_best_over_one_that_is_not():
    texts = [
        "lava magma eruption",
        "magma lava crater",
        "jaguar engine wheel",
        "crater eruption lava",
        "piano keys",
    ]
    summaries = [load_rulebook().record({"Title": text}).summary for text in texts]
    scores = with_feedback([1.0, 0.95, 0.7, 0.65, 0.2], [stems_of(each) for each in summaries])
    assert sorted(range(5), key=lambda place: -scores[place])[2:] == [3, 2, 4]
