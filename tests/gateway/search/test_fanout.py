"""Every answer accounts for every target, and a target that fails costs only its own results."""

import asyncio
from datetime import UTC, datetime

import pytest
from aiohttp import web
from prometheus_client import REGISTRY

from benchmarks.rig.targets import sru_response
from gateway.accounts import Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.federation.health import Health
from gateway.model.outcomes import is_partial
from gateway.model.search import SearchError
from gateway.search import snapshot_rows
from gateway.search.engine import SearchEngine
from gateway.search.usage import Usage
from registry.credentials import Credentials
from registry.descriptions import SruDescription
from registry.model import Audience, Property, Strength
from tests.support.programs import free_port
from tests.support.shelves import Shelf, add_shelf, asking, dc, eventually, numbered, statuses, titles

DIAGNOSTIC = (
    '<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/"><numberOfRecords>0</numberOfRecords><diagnostics>'
    "<diagnostic><uri>info:srw/diagnostic/1/3</uri><message>{}</message></diagnostic></diagnostics>"
    "</searchRetrieveResponse>"
)


def sending(body, status=200):
    async def handler(_request):
        return web.Response(body=body, status=status)

    return handler


def outcome_of(answer, name):
    return next(outcome for outcome in answer.outcomes if outcome.name == name)


@pytest.mark.parametrize(
    ("body", "status", "kind", "cause"),
    [
        (DIAGNOSTIC.format("Authentication error"), 200, "refused", "Authentication error"),
        (DIAGNOSTIC.format("Authentication error"), 401, "refused", "Authentication error"),
        ("<!DOCTYPE html><html><p>Sign in", 200, "garbled", "HTML page"),
        ("Service Unavailable", 503, "http", "503"),
        ("", 200, "garbled", "empty"),
        (sru_response(numbered("x", 3), 3, "dc")[:-60], 200, "garbled", "not well-formed"),
        (sru_response([], 7, "dc"), 200, "garbled", "counts 7 hits but sent none"),
        (sru_response(["<isad/>", "<isad/>"], 2, "dc"), 200, "garbled", "none of its records could be read"),
    ],
)
async def test_a_bad_answer_is_that_targets_failure_and_spoils_nothing(
    add, searcher, body, status, kind, cause
):
    await add("good", numbered("good", 3))
    await add("bad", sending(body, status))
    page = await searcher.page(asking(), 0, 10)
    bad = outcome_of(page, "bad")
    assert (bad.status, bad.kind, bad.asked.sent) == ("failed", kind, ("algebra",))
    assert cause in bad.reason
    assert (len(page.works), page.partial, page.exact, page.failure) == (3, True, False, None)


async def test_a_target_that_hangs_is_timed_out_and_its_request_is_dropped(add, searcher):
    await add("good", numbered("good", 3))
    hung = await add("hung", Shelf(numbered("hung", 3)).closed())
    page = await searcher.page(asking(deadline=1.5), 0, 10)
    assert (statuses(page)["good"], statuses(page)["hung"], len(page.works)) == ("answered", "timed_out", 3)
    await eventually(lambda: hung.open_now == 0)


async def test_a_total_failure_does_not_look_empty(node, searcher):
    await node.part(Catalogue).add_target("dead", f"http://127.0.0.1:{free_port()}/", SruDescription())
    page = await searcher.page(asking(), 0, 10)
    assert outcome_of(page, "dead").kind == "unreachable"
    assert "dead failed" in page.failure


async def test_no_hits_is_an_answer(add, searcher):
    await add("empty", [])
    page = await searcher.page(asking(), 0, 10)
    assert (page.total, page.exact, page.partial, page.failure, page.more) == (0, True, False, None, False)


async def test_an_unreadable_record_is_reported_and_the_rest_are_kept(add, searcher):
    await add("mixed", [dc("Algebra one"), "<isad/>", dc("Algebra two")])
    page = await searcher.page(asking(), 0, 10)
    assert titles(page) == ["Algebra one", "Algebra two"]
    assert "1 of its records could not be read" in outcome_of(page, "mixed").problems[0]
    assert page.partial


async def test_a_target_that_ignores_the_offset_repeats_nothing_and_is_reported(add, searcher):
    await add("stuck", sending(sru_response(numbered("stuck", 5), 500, "dc")))
    page = await searcher.page(asking(), 0, 25)
    assert (len(page.works), page.more, page.partial) == (5, False, True)
    assert "same records again" in outcome_of(page, "stuck").problems[0]


async def test_a_target_that_serves_fewer_than_it_counts_is_reported(add, searcher):
    async def capped(request):
        return web.Response(
            body=sru_response([] if "startRecord" in request.query else numbered("c", 5), 90, "dc")
        )

    await add("capped", capped)
    page = await searcher.page(asking(), 0, 25)
    assert outcome_of(page, "capped").problems == ("it counts 90 hits but sends only the first 5",)


async def test_what_a_target_cannot_run_is_checked_here_and_the_outcome_says_so(add, searcher):
    records = [dc(f"Algebra {year}", date=year) for year in range(1900, 2000)]
    await add("old", records)
    page = await searcher.page(asking("algebra and dc.date >= 1997"), 0, 25)
    outcome = outcome_of(page, "old")
    assert sorted(titles(page)) == ["Algebra 1997", "Algebra 1998", "Algebra 1999"]
    assert (outcome.fetched, outcome.kept, page.total, page.exact) == (100, 3, 3, True)
    assert "1997" in outcome.asked.checked


async def test_a_scan_that_finds_nothing_stops_at_its_limit_and_says_so(make_node, serve_handler):
    node = await make_node(search__max_rejected=30, search__largest_fetch=20)
    await add_shelf(node, serve_handler, "old", numbered("old", 900, date=1900))
    page = await node.part(SearchEngine).page(asking("algebra and dc.date >= 1997"), 0, 25)
    assert (page.works, page.capped, page.more, page.exact) == ((), True, True, False)
    assert outcome_of(page, "old").fetched < 100
    assert "There may be more" in page.notices[-1]


async def test_a_target_that_cannot_hold_matches_is_skipped_without_making_the_answer_partial(add, searcher):
    french = await add(
        "french", numbered("fr", 3), content={"languages": (Property("", "fr", Strength.ALL),)}
    )
    page = await searcher.page(asking("algebra and dc.language = es"), 0, 10)
    assert (statuses(page)["french"], french.requests, page.partial) == ("skipped", [], False)


async def test_a_target_that_cannot_answer_a_path_makes_the_answer_partial(add, searcher):
    await add("plain", numbered("plain", 3))
    page = await searcher.page(asking('lom.technical.duration = "PT1H"', "plql"), 0, 10)
    assert statuses(page)["plain"] == "skipped"
    assert is_partial(outcome_of(page, "plain"))


async def test_exact_clauses_fall_back_to_keywords_only_on_request_and_say_so(add, searcher):
    async def keywords_only(request):
        records = [] if "dc.title" in request.query["query"] else [dc("Notes", description="On algebra")]
        return web.Response(body=sru_response(records, len(records), "dc"))

    await add("notes", keywords_only)
    strict = await searcher.page(asking('dc.title = "algebra"', "plql"), 0, 10)
    lenient = await searcher.page(asking('dc.title = "algebra"', "plql", fallback=True), 0, 10)
    assert (strict.works, strict.fell_back) == ((), False)
    assert (titles(lenient), lenient.fell_back) == (["Notes"], True)
    assert "keywords" in lenient.notices[0]


@pytest.mark.parametrize("first", ["dead", "hung"])
async def test_an_alternative_location_answers_and_is_tried_first_next_time(
    node, serve_handler, searcher, first
):
    bad = (
        f"http://127.0.0.1:{free_port()}/"
        if first == "dead"
        else await serve_handler(Shelf([]).closed().answer)
    )
    good = await serve_handler(Shelf(numbered("m", 2)).answer)
    target = await node.part(Catalogue).add_target("mirrored", [bad, good], SruDescription())
    page = await searcher.page(asking(deadline=3), 0, 10)
    assert (len(page.works), page.partial) == (2, False)
    assert node.part(Health).locations(target)[0] == target.locations[1]
    assert (await node.part(Health).standings())["mirrored"].status == "up"


async def test_a_target_that_keeps_failing_is_left_alone_but_one_that_refuses_queries_is_not(add, searcher):
    await add("broken", sending("", 500))
    await add("fussy", sending(DIAGNOSTIC.format("Unsupported index")))
    await add("slow", Shelf([]).closed())
    for number in range(12):
        await searcher.page(asking(f"word{number}", collections=frozenset({"broken", "fussy"})), 0, 10)
        await searcher.page(asking(f"word{number}", collections=frozenset({"slow"}), deadline=0.005), 0, 10)
    page = await searcher.page(asking(deadline=1), 0, 10)
    assert (outcome_of(page, "broken").kind, outcome_of(page, "fussy").kind) == ("suspended", "refused")
    assert statuses(page)["slow"] == "timed_out"


async def test_a_target_never_has_more_requests_open_than_its_limit(make_node, serve_handler):
    node = await make_node(search__requests_per_target=6, server__workers=2)
    shelf = await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 2)).closed())
    pages = asyncio.gather(*(node.part(SearchEngine).page(asking(f"word{n}"), 0, 5) for n in range(10)))
    await eventually(lambda: shelf.open_now == 3)
    await asyncio.sleep(0.1)
    shelf.gate.set()
    assert [len(page.works) for page in await pages] == [2] * 10
    assert shelf.most_open == 3


async def test_a_targets_credentials_do_not_reach_the_answer(add, searcher):
    secret = Credentials("ann", "s3cret-word", parameters=(("apikey", "k3y-value"),))
    await add("locked", sending(DIAGNOSTIC.format("s3cret-word and k3y-value are wrong")), credentials=secret)
    reason = outcome_of(await searcher.page(asking(), 0, 10), "locked").reason
    assert "[hidden] and [hidden] are wrong" in reason


async def test_access_is_applied_before_counts_facets_grouping_and_caches(add, searcher):
    shared = {"identifier": "doi:10.1000/shared"}
    await add("open", [dc("Algebra", language="en", **shared)])
    await add(
        "staff", [dc("Algebra", **shared), dc("Algebra exam", language="eu")], audience=Audience(("ann",))
    )
    ann = Caller("ann", Role.CLIENT)
    privileged = await searcher.page(asking(caller=ann, linked=True), 0, 10)
    public = await searcher.page(asking(), 0, 10)
    assert (privileged.total, public.total, "staff" in statuses(public)) == (2, 1, False)
    assert [count.value for count in public.facets["language"]] == ["eng"]
    assert [copy.target for copy in public.works[0].copies] == ["open"]
    with pytest.raises(SearchError, match="expired"):
        await searcher.page(asking(snapshot=privileged.snapshot), 0, 10)
    with pytest.raises(SearchError, match="no collection 'staff'"):
        await searcher.page(asking(collections=frozenset({"staff"})), 0, 10)
    both, exam = sorted(privileged.works, key=lambda work: -len(work.copies))
    assert len((await searcher.work(both.id, ann)).copies) == 2
    assert [copy.target for copy in (await searcher.work(both.id, Caller())).copies] == ["open"]
    assert await searcher.work(exam.id, Caller()) is None


async def test_a_query_that_has_passed_through_this_federation_is_not_sent_on(node, add, searcher):
    shelf = await add("peer", numbered("peer", 2))
    own = (await node.part(Catalogue).current()).identifier
    await searcher.page(asking(via=("elsewhere",)), 0, 10)
    looped = await searcher.page(asking(via=(own, "elsewhere")), 0, 10)
    assert [request["headers"]["Lodegate-Via"] for request in shelf.requests] == [f"elsewhere, {own}"]
    assert (looped.works, looped.failure) == ((), None)


async def test_usage_and_metrics_count_each_targets_outcomes(make_node, serve_handler, database_url):
    node, today = await make_node(store__url=database_url), datetime.now(UTC).date()
    await add_shelf(node, serve_handler, "counted", numbered("counted", 4))
    await add_shelf(node, serve_handler, "faulty", sending("", 500))
    labels = {"target": "counted", "status": "answered"}
    before = REGISTRY.get_sample_value("lodegate_target_searches_total", labels) or 0
    for word in ("one", "two"):
        await node.part(SearchEngine).page(asking(word), 0, 10)
        rows = {row.target: row for row in await node.part(Usage).daily(today, today.max)}
    assert (rows["counted"].answered, rows["counted"].records, rows["faulty"].failed) == (2, 8, 2)
    assert REGISTRY.get_sample_value("lodegate_target_searches_total", labels) == before + 2


async def test_a_cached_answer_is_not_read_back_from_the_store(add, searcher, monkeypatch):
    await add("one", numbered("one", 3))
    first = await searcher.page(asking(), 0, 10)
    monkeypatch.delattr(snapshot_rows, "load")
    again = await searcher.page(asking(), 0, 10)
    assert (again.snapshot, titles(again)) == (first.snapshot, titles(first))
