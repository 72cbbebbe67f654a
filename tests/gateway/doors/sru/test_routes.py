import pytest
from lxml import etree

from mappings.rulebook import load_rulebook
from tests.support.data import schema
from tests.support.known_objects import name_of

SEARCH = {"version": "1.2", "operation": "searchRetrieve"}
SCHEMAS = {"1.1": "sru-1.2/srw-types.xsd", "1.2": "sru-1.2/srw-types.xsd", "2.0": "sru-2.0/sruResponse.xsd"}


async def ask(http, url, **parameters):
    async with http.get(url, params=parameters) as response:
        assert response.status == 200
        return etree.fromstring(await response.read())


def names(root):
    return [name_of(load_rulebook().read(data[0])) for data in root.iterfind(".//{*}recordData")]


def diagnostic(root):
    return int(root.findtext(".//{*}diagnostic/{*}uri").removeprefix("info:srw/diagnostic/1/"))


@pytest.mark.parametrize("version", SCHEMAS)
async def test_every_kind_of_response_validates_against_its_versions_schema(http, sru, shared_data, version):
    for parameters in (
        {"operation": "explain"},
        {"operation": "update"},
        {"operation": "searchRetrieve", "query": "cql.allRecords=1", "maximumRecords": 2},
        {"operation": "searchRetrieve", "query": "ruiz", "recordPacking": "string", "recordSchema": "ilox"},
        {"operation": "searchRetrieve", "query": "absent"},
        {"operation": "searchRetrieve", "query": "(\x01"},
    ):
        root = await ask(http, sru, version=version, **parameters)
        schema(SCHEMAS[version]).assertValid(root)
        assert root.findtext("{*}version") == version


async def test_explain_is_valid_zeerex_and_every_index_and_schema_in_it_works(http, sru, shared_data):
    explain = (await ask(http, sru)).find(".//{*}explain")
    schema("zeerex/zeerex-2.0.xsd").assertValid(explain)
    assert explain.findtext(".//{*}database") == "any/where"
    indexes = [f"{name.get('set')}.{name.text}" for name in explain.iterfind(".//{*}map/{*}name")]
    assert {"cql.serverChoice", "dc.title", "rec.lastModificationDate", "lode.typicalAgeRange"} <= set(
        indexes
    )
    for index in indexes:
        term = "2008" if "date" in index.lower() else "12"
        assert (await ask(http, sru, query=f"{index} = {term}")).find("{*}diagnostics") is None, index
    for each in explain.iterfind(".//{*}schema"):
        root = await ask(http, sru, query="dc.title = chats", recordSchema=each.get("name"))
        assert (root.findtext(".//{*}recordSchema"), names(root)) == (each.get("identifier"), ["article"])


async def test_pages_follow_one_another_to_the_end(http, sru):
    query = {"query": "cql.allRecords=1 sortby dc.date", "maximumRecords": 2}
    first = await ask(http, sru, **query)
    last = await ask(http, sru, startRecord=first.findtext("{*}nextRecordPosition"), **query)
    assert names(first) + names(last) == ["article", "thesis", "exercise"]
    assert (last.findtext(".//{*}recordPosition"), last.find("{*}nextRecordPosition")) == ("3", None)


async def test_zero_records_asks_only_for_the_count(http, sru):
    root = await ask(http, sru, query="ruiz", maximumRecords=0)
    assert (root.findtext("{*}numberOfRecords"), names(root)) == ("3", [])
    assert root.findtext("{*}resultCountPrecision").endswith("/exact")


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"query": "ruiz sortby dc.title"}, ["article", "thesis", "exercise"]),
        ({"query": "ruiz sortby dc.date/sort.descending"}, ["exercise", "thesis", "article"]),
        ({"query": "ruiz sortby rec.lastModificationDate"}, ["exercise", "article", "thesis"]),
        ({"query": "ruiz", "sortKeys": "creator,dc,0,0,highValue"}, ["article", "thesis", "exercise"]),
        ({"query": "dogs", "queryType": "searchTerms"}, ["exercise", "article"]),
        ({"query": "lre.minAge=11 and lre.maxAge=14", "queryType": "plql"}, ["exercise"]),
        ({"query": "dc.publisher=chats", "x-lodegate-fallback": "1"}, ["article"]),
        ({"QUERY": "álgebra", "recordSchema": ""}, ["exercise"]),
    ],
)
async def test_a_search_gives_these_records_in_this_order(http, sru, parameters, expected):
    assert names(await ask(http, sru, **parameters)) == expected


@pytest.mark.parametrize(
    ("parameters", "code"),
    [
        ({"operation": "scan", "scanClause": "a"}, 4),
        ({"query": "a", "version": "3.0"}, 5),
        ({"query": "a", "startRecord": "0"}, 6),
        ({"query": "a", "maximumRecords": "-1"}, 6),
        ({"query": "a", "queryType": "sql"}, 6),
        ({}, 7),
        ({"query": "a", "colour": "red"}, 8),
        ({"query": "dc.title ="}, 10),
        ({"query": "a" * 9000}, 12),
        ({"query": "(" * 40 + "a" + ")" * 40}, 13),
        ({"query": "bath.isbn = 1"}, 15),
        ({"query": '> dc = "urn:other" dc.title = a'}, 15),
        ({"query": "dc.colour = red"}, 16),
        ({"query": "a or lode.collection = b"}, 18),
        ({"query": "dc.title within a"}, 19),
        ({"query": "dc.title =/phonetic a"}, 20),
        ({"query": '""'}, 27),
        ({"query": "^a"}, 32),
        ({"query": "dc.date > soon"}, 36),
        ({"query": " or ".join("a" * 300)}, 38),
        ({"query": "a prox b"}, 39),
        ({"query": "a and/x b"}, 46),
        ({"query": "ruiz", "startRecord": "4"}, 61),
        ({"query": "ruiz", "startRecord": "9" * 5000}, 61),
        ({"query": "a", "recordSchema": "ead"}, 66),
        ({"query": "a", "recordPacking": "zip"}, 71),
        ({"query": "a", "recordXPath": "/a"}, 72),
        ({"query": "a sortby dc.format"}, 88),
        ({"query": "a", "sortKeys": "title,,up"}, 90),
        ({"query": "a sortby title/respectCase"}, 91),
        ({"query": "a", "sortKeys": "title,,,,abort"}, 92),
        ({"query": "a", "stylesheet": "a.xsl"}, 110),
    ],
    ids=lambda value: str(value)[:40],
)
async def test_each_fault_gets_its_standard_diagnostic(http, sru, parameters, code):
    root = await ask(http, sru, **(SEARCH | parameters))
    assert (diagnostic(root), names(root)) == (code, [])


async def test_a_posted_form_may_name_its_encoding(http, sru):
    form = "application/x-www-form-urlencoded"
    async with http.post(
        sru, data=b"query=%C1lgebra", headers={"Content-Type": f"{form}; charset=iso-8859-1"}
    ) as sent:
        assert names(etree.fromstring(await sent.read())) == ["exercise"]
    async with http.post(sru, data=b"query=%C1lgebra", headers={"Content-Type": form}) as sent:
        assert "not utf-8" in etree.fromstring(await sent.read()).findtext(".//{*}message")


async def test_wrong_credentials_are_refused_in_sru(http, sru):
    async with http.get(sru, params={"query": "a"}, headers={"Authorization": "Bearer wrong"}) as response:
        assert (response.status, diagnostic(etree.fromstring(await response.read()))) == (401, 3)
