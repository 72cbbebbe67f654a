"""Order, facets and filters of the merged list."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.model.facets import FacetCount, facet_values
from gateway.model.search import SearchError
from gateway.model.terms import word_finder
from gateway.model.text import spaced
from gateway.search.statistics import Statistics
from gateway.works.ratings import Rater, Ratings
from mappings.rulebook import load_rulebook
from mappings.words import split, stem
from tests.support.shelves import asking, dc, numbered, titles


@given(st.text() | st.text(st.characters(max_codepoint=0xFF) | st.sampled_from("’–…ß")))
def test_spaced_text_has_the_words_that_matching_sees(text):
    assert [word.decode() for word in spaced(text).split()] == split(text)


@pytest.mark.parametrize(
    ("word", "language", "text", "count"),
    [
        ("study", "eng", "Studies of studying students", 2),
        ("cell", "eng", "Cells, cellars and one cell", 2),
        ("ecuaciones", "spa", "Las ECUACIONES del ecuador", 1),
        ("equations", None, "An equation", 1),
        ("数", None, "代数", 1),
    ],
)
def test_a_word_is_counted_in_all_its_forms_and_no_others(word, language, text, count):
    counts = {}
    word_finder((word,), language).count(spaced(f" {text}"), 1, counts)
    assert counts == {0: count}


WORDS = st.sampled_from(["cell", "cells", "cellar", "ce", "data", "database", "metadata", "water", "7", "数"])


@given(st.lists(WORDS, max_size=8, unique=True), st.lists(WORDS, max_size=20))
def test_each_word_of_a_text_counts_once_for_the_first_query_word_with_its_stem(asked, text):
    counts, roots = {}, stem(asked, "eng")
    word_finder(tuple(asked), "eng").count(spaced(" ".join(["", *text])), 1, counts)
    assert counts == Counter(roots.index(root) for root in stem(text, "eng") if root in roots)


async def test_a_title_outranks_a_keyword_which_outranks_an_abstract(add, searcher):
    await add("one", [dc("None"), dc("Abstract", description="algebra"), dc("Keyword", subject="algebra")])
    await add("two", [dc("Other"), dc("Álgebra")])
    page = await searcher.page(asking(), 0, 3)
    assert titles(page) == ["Álgebra", "Keyword", "Abstract"]
    assert 1 > page.works[0].score > page.works[1].score > page.works[2].score > 0


async def test_the_rarer_word_counts_for_more(add, searcher):
    await add("one", [*(dc(f"Lesson {n}") for n in range(15)), dc("Topology 1")])
    assert titles(await searcher.page(asking("lesson or topology"), 0, 1)) == ["Topology 1"]


async def test_the_words_in_the_order_typed_come_first(add, searcher):
    await add("one", [dc("Algebra linear"), dc("Linear algebra")])
    assert titles(await searcher.page(asking("linear and algebra"), 0, 1)) == ["Linear algebra"]


async def test_with_nothing_to_score_the_targets_own_orders_are_interleaved(add, searcher):
    for name in "ab":
        await add(name, [dc(f"{name}{n}") for n in range(3)])
    assert titles(await searcher.page(asking(), 0, 9)) == ["a0", "b0", "a1", "b1", "a2", "b2"]


def test_hit_counts_and_the_index_tell_which_word_is_rare():
    statistics = Statistics()
    statistics.note_lone_word("lesson", 9000)
    statistics.note_lone_word("topology", 12)
    assert statistics.weight("topology", 10_000, 20, 0, 0) > 5 * statistics.weight("lesson", 10_000, 20, 0, 0)
    assert statistics.weight("knots", 100, 20, 3, 5000) > 5 * statistics.weight("course", 100, 20, 4000, 5000)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"order": "newest"}, "BaÉc"),
        ({"order": "oldest"}, "ÉaBc"),
        ({"order": "title"}, "aBcÉ"),
        ({"text": "algebra sortby dc.title/sort.descending"}, "ÉcBa"),
        ({"text": "algebra sortby dc.creator dc.date/sort.descending"}, "BÉac"),
    ],
)
async def test_each_sort_key_orders_the_works_with_those_that_lack_it_last(add, searcher, options, expected):
    await add(
        "one", [dc("c"), dc("a", date="2010-02-01", creator="Zea"), dc("É", date="1999", creator="Ávila")]
    )
    await add("two", [dc("B", date="2010-11-30", creator="Avila")])
    assert "".join(titles(await searcher.page(asking(**options), 0, 9))) == expected


async def test_an_order_that_covers_only_part_of_a_target_says_so(add, searcher):
    await add("big", numbered("big", 230))
    page = await searcher.page(asking(order="title"), 0, 5)
    assert "only the records read so far from big" in page.notices[0]


async def test_ratings_given_here_sort_and_filter(node, add, searcher):
    await add("one", numbered("one", 4))
    works = (await searcher.page(asking(), 0, 9)).works
    await searcher.page(asking(order="rating"), 0, 9)
    for work, stars in ((works[2], 5), (works[3], 2)):
        await node.part(Ratings).give(Rater("a teacher"), work, stars)
    rated = await searcher.page(asking(order="rating"), 0, 9)
    good = await searcher.page(asking(min_rating=4), 0, 9)
    assert [work.rating and work.rating.mean for work in rated.works] == [5, 2, None, None]
    assert (titles(good), good.total, good.more) == (["Algebra one 2"], 1, False)


async def test_facets_count_works_and_not_copies(add, searcher):
    same = dc("Algebra", identifier="doi:10.1000/a", language="es", date=2020)
    await add("one", [same, dc("Algebra II", language="Español", date=2021)])
    await add("two", [same, dc("Algebra III", language="en-US", date=2021)])
    facets = (await searcher.page(asking(), 0, 1)).facets
    assert facets["language"] == (FacetCount("spa", 2), FacetCount("eng", 1))
    assert facets["year"] == (FacetCount("2021", 2), FacetCount("2020", 1))
    assert facets["repository"] == (FacetCount("one", 2), FacetCount("two", 2))


async def test_a_filter_narrows_the_list_and_leaves_its_own_facet_whole(add, searcher):
    await add(
        "one",
        [
            dc(f"{code} {year}", language=code, date=year)
            for code in ("es", "en", "fr")
            for year in (2020, 2021)
        ],
    )
    other = await add("two", numbered("two", 3))
    chosen = {("language", "spa"), ("language", "fra"), ("year", "2021"), ("repository", "one")}
    page = await searcher.page(asking(filters=frozenset(chosen)), 0, 9)
    assert (titles(page), other.requests) == (["es 2021", "fr 2021"], [])
    assert {each.value: each.count for each in page.facets["language"]} == {
        "eng": 1,
        "fra": 1,
        "spa": 1,
    }


async def test_an_unknown_facet_is_named(searcher):
    with pytest.raises(SearchError, match="no facet 'colour'"):
        await searcher.check(asking(filters=frozenset({("colour", "red")})))


@pytest.mark.parametrize(
    ("stated", "bands"),
    [("10-14", ["9-12", "13-15"]), ("18-", ["18-"]), ("7", ["6-8"]), ("16-99", ["16-17", "18-"])],
)
def test_an_age_range_counts_under_each_school_stage_that_it_touches(stated, bands):
    record = load_rulebook().record({"AgeRange": stated})
    assert [value for facet, value in facet_values(record) if facet == "age"] == bands
