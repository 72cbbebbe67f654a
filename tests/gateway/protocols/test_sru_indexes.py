"""SRU servers that have index names of their own, as Alma does."""

from dataclasses import replace

import pytest
from aiohttp import web
from lxml import etree

import plql
from benchmarks.rig.targets import sru_response
from gateway.accounts import SHELL
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from mappings.query import bind, matches
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from plql.tree import ALL_RECORDS, Boolean, Query
from registry.descriptions import SruDescription, SruIndex
from registry.documents import read_document, to_xml
from registry.integrity import description_of
from registry.zeerex import write_zeerex
from tests.support.shelves import asking, dc, titles

RECORDS = [
    dc("Historia de Roma", creator="Ruiz, Ana", language="spa", date="2008"),
    dc("A history of Rome", creator="Smith, Jo", contributor="Ruiz, Ana", language="eng", date="1999"),
    dc("Rome de nuit", creator="Petit, Luc", language="fre", date="2015"),
]
TEXT, NUMBER = ("all", "=", "=="), ("==", ">", ">=", "<", "<=", "<>", "=", "all")
# Each index with its relations and whether it sorts, as Alma lists them, and what it searches here.
ALMA = {
    SruIndex("alma", "all_for_ui", ("all", "=")): "cql.anywhere",
    SruIndex("alma", "title", TEXT, True): "dc.title",
    # MARC's added entries are in this index too.
    SruIndex("alma", "creator", TEXT, True): "lode.agent",
    SruIndex("alma", "subjects", TEXT): "dc.subject",
    SruIndex("alma", "language", ("==", "<>", "=", "all")): "dc.language",
    SruIndex("alma", "main_pub_date", NUMBER, True): "dc.date",
    SruIndex("alma", "barcode", TEXT): "dc.identifier",
}


class Catalogue:
    """Answers a clause on any index that it does not search, or with none, with every record."""

    def __init__(self, indexes, listed_only=()):
        self.meanings = {index.full_name: meaning for index, meaning in indexes.items()}
        self.explained = SruDescription(indexes=(*indexes, *listed_only), relations=NUMBER)
        self.queries = []

    def understood(self, node):
        if isinstance(node, Boolean):
            return replace(node, operands=tuple(map(self.understood, node.operands)))
        return replace(node, index=self.meanings[node.index]) if node.index in self.meanings else ALL_RECORDS

    async def answer(self, request):
        if request.query.get("operation") != "searchRetrieve":
            record = etree.tostring(write_zeerex(self.explained, "http://127.0.0.1/")).decode()
            return web.Response(text=f"<explainResponse><recordData>{record}</recordData></explainResponse>")
        self.queries.append(request.query["query"])
        rulebook = load_rulebook()
        try:
            condition = bind(
                Query(self.understood(plql.parse(self.queries[-1], "cql").root)), rulebook
            ).condition
            found = [each for each in RECORDS if matches(condition, rulebook.read(parse_xml(each)))]
        except plql.QueryError:
            found = []
        start = int(request.query.get("startRecord", 1))
        listed = found[start - 1 :][: int(request.query["maximumRecords"])]
        return web.Response(body=sru_response(listed, len(found), "dc", start))


async def join(node, serve_handler, catalogue):
    return await node.part(Registrar).register_address(
        SHELL, await serve_handler(catalogue.answer), "books", "sru"
    )


async def search(node, catalogue, query):
    catalogue.queries.clear()
    return sorted(titles(await node.part(SearchEngine).page(asking(query), 0, 10))), catalogue.queries[0]


async def test_alma_is_searched_by_its_own_indexes(node, serve_handler):
    alma = Catalogue(ALMA)
    await join(node, serve_handler, alma)
    assert await search(node, alma, "nuit") == (["Rome de nuit"], "alma.all_for_ui = nuit")
    assert await search(node, alma, "dc.creator = Ruiz") == (["Historia de Roma"], "alma.creator = Ruiz")
    found, sent = await search(node, alma, "dc.language = fr")
    assert found == ["Rome de nuit"]
    assert "alma.language = fre" in sent
    assert await search(node, alma, "dc.title = nuit and dc.date > 2000 sortBy dc.date") == (
        ["Rome de nuit"],
        "alma.title = nuit and alma.main_pub_date >= 2001 sortBy alma.main_pub_date/sort.ascending",
    )
    # The server has `<`, but not for this index.
    assert (await search(node, alma, "rome and dc.title < b"))[1] == "alma.all_for_ui = rome"
    assert (await node.part(Registrar).doctor(SHELL, "books")).passed


async def test_a_probe_notices_a_server_that_answers_an_unknown_index_with_everything(node, serve_handler):
    saved = await join(node, serve_handler, Catalogue(ALMA, listed_only=[SruIndex("dc", "publisher")]))
    assert "answers an index that it does not have with records" in saved.warnings[0]
    assert set(description_of(saved.entry.targets["books"]).indexes) == set(ALMA)

    await node.part(Registrar).configure(SHELL, "books", {"index_concepts": "alma.titel=Title"})
    verdicts = {
        check.name: check.verdict for check in (await node.part(Registrar).doctor(SHELL, "books")).checks
    }
    assert verdicts["Refuses unknown indexes"] == "warning"
    assert (verdicts["Index alma.titel"], verdicts["Index alma.creator"]) == ("failed", "passed")


async def test_an_entry_maps_any_index_to_a_concept_and_keeps_that_when_exchanged_or_probed_again(
    node, serve_handler
):
    names = {"all": "cql.anywhere", "tit": "dc.title", "per": "dc.creator", "kor": "dc.publisher"}
    pica = Catalogue({SruIndex("pica", name): meaning for name, meaning in names.items()})
    registrar = node.part(Registrar)
    (address,) = (await join(node, serve_handler, pica)).entry.targets["books"].locations
    typed = "pica.all=anywhere, PICA.TIT = title, pica.per=dc.creator, pica.kor:Creator"
    await registrar.configure(SHELL, "books", {"index-concepts": typed})
    entry = (await registrar.register_address(SHELL, address, "books", "sru")).entry
    assert description_of(read_document(to_xml(entry.entity)).targets[0]).index_concepts == tuple(
        typed.split(", ")
    )
    assert await search(node, pica, "nuit and dc.title = rome and dc.creator = petit") == (
        ["Rome de nuit"],
        "pica.all = nuit and pica.tit = rome and (pica.per = petit or pica.kor = petit)",
    )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("alma.title=Titel", '"Titel" is no concept; did you mean Title'),
        ("alma.title", "is not INDEX=CONCEPT"),
    ],
)
async def test_a_mapping_that_cannot_be_read_is_refused_with_the_cause(node, serve_handler, typed, message):
    await join(node, serve_handler, Catalogue(ALMA))
    with pytest.raises(Refusal, match=message):
        await node.part(Registrar).configure(SHELL, "books", {"index_concepts": typed})
