"""A collection's report and repairs, as the operator and a partner's program reach them."""

import csv
import io
import json

import pytest

from gateway.accounts import ANONYMOUS, SHELL, Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.index.indexer import Indexer
from gateway.model.search import SearchRequest
from gateway.records import writing
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.quality import survey
from gateway.services.quality.repairing import Repairing
from gateway.services.quality.reports import QualityReports
from mappings.repairs import Repair
from plql import Language
from registry.descriptions import OaiDescription
from registry.model import Property, Strength
from tests.gateway.quality.school import HOSTILE, add_school, school_records
from tests.gateway.search.test_fanout import sending
from tests.support.shelves import add_shelf, dc

GAME = Repair("map", "Type", "Lúdico", "game")
PORTUGUESE = Repair("default", "Language", term="por")


async def repair(node, name, *repairs):
    repairing = node.part(Repairing)
    return await repairing.change(SHELL, name, repairing.replacing(repairs))


async def found(node, *filters):
    request = SearchRequest(query=None, caller=ANONYMOUS, filters=frozenset(filters))
    return sum(len(work.copies) for work in (await node.part(SearchEngine).page(request, 0, 50)).works)


@pytest.mark.parametrize("protocol", ["sru", "oai"])
async def test_the_report_counts_each_fault_and_puts_the_most_useful_fix_first(node, stack, protocol):
    await add_school(node, stack, "escola", protocol)
    report = await node.part(QualityReports).report(SHELL, "escola")
    assert (report.basis.records, report.basis.sampled) == (9, False)
    complete = {each.concept: each.records for each in report.completeness}
    assert [complete[name] for name in ("Title", "Type", "Language", "Licence")] == [9, 3, 4, 0]
    assert {(each.concept, each.value, each.records, each.repairable) for each in report.unrecognised} == {
        ("Type", "Lúdico", 4, True),
        ("Type", "Simulasão", 1, True),
        ("Type", HOSTILE, 1, True),
        ("Language", "Brasileiro", 1, True),
        ("Date", "s.d.", 1, False),
    }
    assert {each.value: each.suggestion for each in report.unrecognised if each.suggestion} == {
        "Simulasão": "simulation",
    }
    assert {(each.rule, each.records) for each in report.broken_rules} == {("thesis-has-director", 2)}
    assert [(each.shared, each.records) for each in report.duplicates] == [("title", 2)]
    fixes = [(fix.kind, fix.concept, fix.records) for fix in report.fixes]
    assert fixes[:3] == [("default", "Context", 9), ("default", "Licence", 9), ("repair", "Type", 4)]
    assert ("default", "Language", 4) in fixes


@pytest.mark.parametrize("protocol", ["sru", "oai"])
async def test_a_repair_does_what_its_preview_said_and_leaves_the_report(node, stack, protocol):
    await add_school(node, stack, "escola", protocol)
    reports, junk = node.part(QualityReports), Repair("ignore", "Language", "brasileiro")
    effect = await reports.effect(SHELL, "escola", node.part(Repairing).replacing([GAME, PORTUGUESE, junk]))
    changes = {(each.facet, each.value): (each.before, each.after) for each in effect.filters}
    assert (effect.records, changes) == (5, {("type", "game"): (0, 4), ("language", "por"): (3, 8)})
    assert [await found(node, value) for value in changes] == [before for before, _ in changes.values()]
    await repair(node, "escola", GAME, PORTUGUESE, junk)
    assert [await found(node, value) for value in changes] == [after for _, after in changes.values()]
    report = await reports.report(SHELL, "escola")
    assert {each.value for each in report.unrecognised}.isdisjoint({"Lúdico", "Brasileiro"})
    assert {each.concept: each.repaired for each in report.completeness if each.repaired} == {
        "Type": 4,
        "Language": 5,
    }
    await repair(node, "escola")
    assert await found(node, ("type", "game")) == 0


async def test_repairs_stay_within_their_collection(node, stack):
    for name, protocol in {"a": "sru", "b": "sru", "c": "oai", "d": "oai"}.items():
        await add_school(node, stack, name, protocol)
    await repair(node, "a", GAME)
    await repair(node, "c", GAME)
    request = SearchRequest(query=None, caller=ANONYMOUS, filters=frozenset({("type", "game")}))
    page = await node.part(SearchEngine).page(request, 0, 50)
    assert {(copy.collection, *copy.repaired) for work in page.works for copy in work.copies} == {
        ("a", "Type"),
        ("c", "Type"),
    }


async def test_one_lesson_in_two_formats_is_no_duplicate_but_a_shared_doi_is(node):
    records = [
        *(dc("Frações", format=each) for each in ("application/pdf", "application/zip")),
        *(dc(title, identifier="doi:10.5555/a") for title in ("Um", "Dois")),
    ]
    await node.part(RecordStore).put(
        "imports", [Incoming(str(n), x.encode(), "dc") for n, x in enumerate(records)]
    )
    report = await node.part(QualityReports).report(SHELL, "imports")
    assert [(each.value, each.examples) for each in report.duplicates] == [("doi:10.5555/a", ["2", "3"])]


async def test_a_large_live_target_is_sampled_and_says_so(node, stack, monkeypatch):
    monkeypatch.setattr(survey, "SAMPLE", 4)
    await add_school(node, stack, "escola", "sru")
    basis = (await node.part(QualityReports).report(SHELL, "escola")).basis
    assert 4 <= basis.records < 9
    assert str(basis) == f"a sample: the first {basis.records} of 9 records that the repository sends"


async def test_a_target_that_takes_only_words_is_sampled_by_words(node, stack):
    await add_school(node, stack, "escola", "sqi", language=Language.VSQL, modes=("synchronous",))
    with pytest.raises(Refusal, match="Give some words"):
        await node.part(QualityReports).report(SHELL, "escola")
    basis = (await node.part(QualityReports).report(SHELL, "escola", words="dominó")).basis
    assert (basis.records, basis.sampled) == (4, True)


async def test_a_content_property_that_holds_for_all_is_a_default(make_node, database_url):
    node = await make_node(store__url=database_url)

    async def describe(strength):
        content = {"languages": (Property("ISO 639", "pt", strength),)}
        await node.part(Catalogue).add_target(
            "escola", "http://127.0.0.1:1/oai", OaiDescription(), content=content
        )

    await describe(Strength.MOST)
    await node.part(RecordStore).put("escola", [Incoming("1", dc("Frações").encode(), "dc")])
    assert await found(node, ("language", "por")) == 0
    await describe(Strength.ALL)
    assert await found(node, ("language", "por")) == 1
    await repair(node, "escola", GAME)
    assert await found(node, ("language", "por")) == 1
    await describe(Strength.SOME)
    assert await found(node, ("language", "por")) == 0


async def test_another_process_finishes_a_rereading_that_was_cut_short(make_node, tmp_path, monkeypatch):
    node = await make_node(store__data=str(tmp_path / "shared"))
    incoming = [Incoming(str(n), xml.encode(), "dc") for n, xml in enumerate(school_records("escola"))]
    await node.part(RecordStore).put("imports", incoming)
    await node.part(Indexer).catch_up()
    requeue, batches = writing.requeue_records, []

    def stop_at_the_second(connection, keys):
        batches.append(keys)
        if len(batches) == 2:
            raise InterruptedError
        requeue(connection, keys)

    monkeypatch.setattr(writing, "BATCH", 2)
    monkeypatch.setattr(writing, "requeue_records", stop_at_the_second)
    with pytest.raises(InterruptedError):
        await repair(node, "imports", GAME)
    other = await make_node(store__data=str(tmp_path / "shared"))
    await other.part(Indexer).catch_up()
    assert await found(other, ("type", "game")) == 4
    assert sum(map(len, batches)) == 9 + 2
    held = await other.part(RecordStore).get(record_key("imports", "0"))
    assert (held.version, held.xml) == (1, incoming[0].xml)


async def test_a_partners_program_reads_the_report_and_saves_repairs_with_their_history(
    node, stack, serve, http
):
    url, headers = await serve(node), {}
    for name in ("pat", "pia"):
        headers[name] = {"Authorization": f"Bearer {await node.accounts.add(name, 'partner')}"}
    await add_school(node, stack, "escola", "oai", Caller("pat", Role.PARTNER))

    async def call(method, path, who="pat", **options):
        async with http.request(
            method, f"{url}/api/collections/escola/{path}", headers=headers[who], **options
        ) as reply:
            return reply.status, await (reply.json() if "json" in reply.content_type else reply.text())

    body = {
        "repairs": [{"action": "map", "concept": "type", "stated": "Lúdico", "term": "Juego"}],
        "version": 0,
    }
    for method, path in (
        ("GET", "quality"),
        ("GET", "repairs"),
        ("PUT", "repairs"),
        ("POST", "repairs/preview"),
    ):
        assert (await call(method, path, "pia", json=body))[0] == 403
    assert (await call("POST", "repairs/preview", json=body))[1]["records"] == 4
    assert (await call("PUT", "repairs", json=body))[1]["version"] == 1
    assert (await call("PUT", "repairs", json=body))[0] == 412
    twice = {"repairs": [*body["repairs"], {"action": "ignore", "concept": "Type", "stated": "LUDICO"}]}
    assert "disagree" in (await call("PUT", "repairs", json=twice))[1]["detail"]
    (change,) = (await call("GET", "repairs/history"))[1]
    assert (change["actor"], change["note"]) == ("pat", 'added Type: read "Lúdico" as game')
    assert 'vc:stated "Lúdico"' in (await call("GET", "repairs.ttl"))[1]
    assert (await call("GET", "quality?profile=nowhere"))[0] == 400

    rows = list(csv.reader(io.StringIO((await call("GET", "quality.csv?profile=openaire"))[1])))
    assert ["completeness", "Type", "", "7", "77", "4 by repairs", ""] in rows
    assert any(row[:4] == ["error", "Creator", "openaire-requires-Creator", "7"] for row in rows)
    assert not any(cell.startswith("=") for row in rows for cell in row)

    async with http.get(f"{url}/api/search", params={"filter": "type:game"}) as reply:
        assert [each["sources"][0]["repaired"] for each in (await reply.json())["results"]] == [["Type"]] * 4
    (held, *_) = await node.part(RecordStore).changes()
    for form, expected in (("", "Lúdico"), ("lom", ">game<")):
        async with http.get(f"{url}/records/{held.key}", params={"format": form}) as reply:
            assert expected in await reply.text()


async def test_a_live_target_that_is_down_gives_no_report(node, serve_handler):
    await add_shelf(node, serve_handler, "down", sending("", 500))
    with pytest.raises(Refusal, match="There is no sample"):
        await node.part(QualityReports).report(SHELL, "down", words="algebra")


def test_the_operator_reports_repairs_and_goes_back_in_the_shell(lodegate, tmp_path):
    (tmp_path / "a.xml").write_text(
        f"<records>{''.join(school_records('escola'))}</records>", encoding="utf-8"
    )
    assert lodegate("import", "a.xml").returncode == 0
    assert json.loads(lodegate("quality", "imports", "--json").stdout)["unrecognised"][0]["value"] == "Lúdico"
    assert "added Type" in lodegate("repair", "map", "imports", "type", "ludico", "game").stdout
    assert (
        json.loads(lodegate("search", "dc.type = game", "--language", "cql", "--json").stdout)["total"] == 4
    )
    assert (
        "It would change 4 among all 9 records"
        in lodegate("repair", "restore", "imports", 0, "--dry-run").stdout
    )
    assert "Lúdico" not in lodegate("quality", "imports").stdout
