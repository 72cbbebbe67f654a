import pytest

from gateway.index.indexer import Indexer
from gateway.protocols.local.connector import IndexTarget
from gateway.records.model import record_key
from gateway.records.store import RecordStore
from gateway.store.editions import start_new_edition
from tests.gateway.index.asking import ask, dublin_core, found, hold

RECORDS = [
    dublin_core("es", title="Ecuación diferencial", language="spa", date="2019", type="tesis doctoral"),
    dublin_core(
        "en", title="Running equations", subject=["linear", "algebra"], language="en-US", date="2021-03"
    ),
    dublin_core("none", title="Álgebra: running", subject="linear algebra", creator="Del Valle, Ana"),
]


async def test_matching_ignores_case_and_accents_and_stems_in_the_records_language(node):
    await hold(node, RECORDS)
    expected = {
        "DIFERENCIALES": {"es"},
        "runs": {"en"},
        "running": {"en", "none"},
        '"linear algebra"': {"none"},
        "dc.title = algebra": {"none"},
        "dc.title = equa* or dc.creator = valle": {"en", "none"},
        'dc.title == "ecuacion diferencial"': {"es"},
        "dc.language = es": {"es"},
        "dc.date > 2019": {"en"},
        "dc.type = doctoralThesis": {"es"},
        "algebra not dc.language = eng": {"none"},
    }
    assert {query: set(await found(node, query)) for query in expected} == expected


async def test_ranking_weighs_fields_and_rare_words_but_not_rare_languages(node):
    filler = [
        dublin_core(f"f{n}", title=f"Notes on topic{n}", description="common " * 3, language="en")
        for n in range(30)
    ]
    await hold(
        node,
        [
            *filler,
            *(dublin_core(f"t{n}", title="Notes on geometry", language="en") for n in range(8)),
            dublin_core("abstract", title="Notes", description="some geometry here", language="en"),
            dublin_core("finnish abstract", title="Notes", description="some geometry here", language="fi"),
            dublin_core("keyword", title="Notes", subject="geometry", language="en"),
            dublin_core("rare", title="Notes on origami", language="en"),
        ],
    )

    assert set((await found(node, "geometry"))[:8]) == {f"t{n}" for n in range(8)}
    assert (await found(node, "geometry or origami"))[0] == "rare"


async def test_facets_and_statistics_cover_every_match_and_only_the_collections_asked(node):
    await hold(node, RECORDS)
    await hold(node, [dublin_core("secret", title="running", language="fr")], "deposits")
    hits = await ask(node, "running", targets={"imports"}, count=1)

    assert (len(hits.hits), hits.total, hits.documents, hits.frequencies) == (1, 2, 3, {"running": 2})
    assert (hits.facets["language"], hits.facets["year"]) == ({"eng": 1}, {"2021": 1})
    assert (await ask(node, "running")).facets["repository"] == {"imports": 2, "deposits": 1}
    assert await found(node, filters={("language", "eng"), ("language", "spa"), ("year", "2019")}) == ["es"]
    narrowed = await ask(node, filters={("language", "eng")})
    assert (narrowed.facets["language"], narrowed.facets["year"]) == (
        {"eng": 1, "spa": 1, "fra": 1},
        {"2021": 1},
    )


async def test_sorting_puts_records_without_the_value_last_and_pages_do_not_overlap(node):
    await hold(node, RECORDS)

    assert await found(node, order="newest") == ["en", "es", "none"]
    assert await found(node, order="oldest") == ["es", "en", "none"]
    assert await found(node, "cql.allRecords = 1 sortBy dc.title") == ["none", "es", "en"]
    assert sorted([name for start in range(4) for name in await found(node, start=start, count=1)]) == [
        "en",
        "es",
        "none",
    ]


async def test_updates_deletions_and_take_downs_reach_the_index(node):
    store, target = node.part(RecordStore), node.part(IndexTarget)
    await hold(node, RECORDS)
    before = await target.revision()
    await store.put("imports", [dublin_core("es", title="Otra cosa")])
    await store.delete("imports", ["en"])
    await store.wait_searchable((await store.take_down(record_key("imports", "none"), "")).sequence)

    assert (await found(node), await found(node, "diferencial")) == (["es"], [])
    assert await target.revision() != before
    assert await target.held([("imports", name) for name in ("es", "en", "none")]) == {("imports", "es")}


@pytest.mark.parametrize(("limit", "total", "warned"), [(5, 5, False), (3, 3, True)])
async def test_the_answer_says_when_the_limit_left_records_unchecked(
    make_node, engine_url, limit, total, warned
):
    node = await make_node(index__opensearch_url=engine_url, index__checked_records=limit)
    await hold(node, [dublin_core(str(n), title="linear algebra") for n in range(5)])
    hits = await ask(node, 'dc.title = "lin* alg*"')

    assert (hits.total, any("2 more records" in warning for warning in hits.warnings)) == (total, warned)


async def test_a_new_edition_is_built_from_the_store_and_the_old_build_goes(node):
    await hold(node, RECORDS)
    indexer = node.part(Indexer)
    old, _ = await indexer.index.current()
    await node.database.write(start_new_edition)
    await indexer.catch_up()
    new, _ = await indexer.index.current()

    assert (new.name != old.name, await new.other_builds(), await old.position()) == (True, [], 0)
    assert len(await found(node)) == 3


async def test_one_of_two_processes_indexes_what_either_writes(node, make_node, engine_url):
    other = await make_node(store__data=node.settings.store.data, index__opensearch_url=engine_url)
    await hold(node, RECORDS[:1])
    await hold(other, RECORDS[1:])

    assert len(await found(node)) == len(await found(other)) == 3
