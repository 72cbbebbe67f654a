import asyncio
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from sickle import Sickle

from gateway.accounts import Role
from gateway.doors import oai
from gateway.doors.oai.listed import ListedSource
from gateway.doors.oai.names import item_identifier, local_identifier, set_spec
from gateway.doors.oai.provider import Provider
from gateway.doors.oai.responses import OAI_DC
from gateway.doors.oai.source import ItemSet, PublishedItem
from gateway.federation.catalogue import Catalogue
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from gateway.timestamps import utc_timestamp
from mappings.safexml import parse_xml
from registry.descriptions import LocalDescription
from registry.model import Audience
from tests.support.data import schema
from tests.support.deposits import lom

NS = {"o": "http://www.openarchives.org/OAI/2.0/", "p": "http://www.openarchives.org/OAI/2.0/provenance"}
NOON = 1_000_000_000 - 6400 + 12 * 3600  # 2001-09-09T12:00:00Z
SETS = (ItemSet("a", "A\0", "The first"),)
PAYLOADS = {
    "dc": "oai/oai_dc.xsd",
    "lom": "lom/lom.xsd",
    "mods": "mods/mods-3-8.xsd",
    "datacite": "datacite/kernel-4/metadata.xsd",
}


def valid(body, payload="oai/oai_dc.xsd"):
    """The provenance schema is not among the XSDs, so `about` is left out of the check."""
    root, checked = parse_xml(body), parse_xml(body)
    etree.strip_elements(checked, f"{{{NS['o']}}}about")
    schema("oai/OAI-PMH.xsd", payload).assertValid(checked)
    return root


def error_in(root):
    return root.xpath("string(o:error/@code)", namespaces=NS)


def identifiers_in(root):
    return root.xpath("//o:header/o:identifier/text()", namespaces=NS)


def provider_of(datestamps, page_size=2, sets=SETS):
    def write(_):
        return etree.Element(f"{{{OAI_DC.namespace}}}dc")

    items = [
        PublishedItem(f"oai:x:{n}", moment, ("a:b",) if n % 2 else (), write)
        for n, moment in enumerate(datestamps)
    ]
    return Provider(
        ListedSource("X", [OAI_DC], items, sets), "http://localhost/oai", "a@x.example", page_size
    )


async def ask(provider, query):
    return valid(await provider.answer(tuple(pair.partition("=")[::2]) for pair in query.split("&") if pair))


async def listed(provider, query):
    found = identifiers_in(root := await ask(provider, f"verb=ListIdentifiers&metadataPrefix=oai_dc&{query}"))
    while token := root.findtext(".//o:resumptionToken", namespaces=NS):
        root = await ask(provider, f"verb=ListIdentifiers&resumptionToken={token}")
        assert root.find(".//o:resumptionToken", NS).get("cursor") == str(len(found))
        found += identifiers_in(root)
    return sorted(int(identifier.rpartition(":")[2]) for identifier in found)


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("", "badVerb"),
        ("verb=identify", "badVerb"),
        ("verb=Identify&verb=Identify", "badVerb"),
        ("verb=Identify&extra=1", "badArgument"),
        ("verb=GetRecord&metadataPrefix=oai_dc", "badArgument"),
        ("verb=ListRecords", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&metadataPrefix=oai_dc", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&resumptionToken=x", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=junk", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2001-02-30", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2002-02-05&until=2002-02-06T05:35:00Z", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2002-02-05&until=2002-02-04", "badArgument"),
        ("verb=ListRecords&resumptionToken=junk", "badResumptionToken"),
        ("verb=ListSets&resumptionToken=\0", "badResumptionToken"),
        ("verb=ListRecords&metadataPrefix=none", "cannotDisseminateFormat"),
        ("verb=GetRecord&metadataPrefix=none&identifier=oai:x:0", "cannotDisseminateFormat"),
        ('verb=GetRecord&metadataPrefix=oai_dc&identifier=invalid"id%', "idDoesNotExist"),
        ("verb=ListMetadataFormats&identifier=oai:x:9", "idDoesNotExist"),
        ("verb=ListRecords&metadataPrefix=oai_dc&until=1990-01-01", "noRecordsMatch"),
        ("verb=ListRecords&metadataPrefix=oai_dc&set=none", "noRecordsMatch"),
    ],
)
async def test_each_mistake_gets_the_protocols_error_in_a_valid_response(query, code):
    root = await ask(provider_of([NOON]), query)
    assert error_in(root) == code
    assert bool(root.find("o:request", NS).attrib) == (code not in ("badVerb", "badArgument"))


async def test_a_source_without_sets_says_so():
    for query in ("verb=ListSets", "verb=ListIdentifiers&metadataPrefix=oai_dc&set=a"):
        assert error_in(await ask(provider_of([NOON], sets=()), query)) == "noSetHierarchy"


async def test_both_ends_of_a_range_are_inclusive_at_either_granularity_and_a_set_covers_its_subsets():
    provider = provider_of([NOON - 43201, NOON - 43200, NOON, NOON + 0.9, NOON + 43199.9, NOON + 43200])
    assert await listed(provider, "from=2001-09-09&until=2001-09-09") == [1, 2, 3, 4]
    assert await listed(provider, "from=2001-09-09T12:00:00Z&until=2001-09-09T12:00:00Z") == [2, 3]
    assert await listed(provider, "set=a") == [1, 3, 5]


@given(st.integers(0, 12), st.integers(1, 5))
def test_pages_hold_every_item_once(count, page_size):
    assert asyncio.run(listed(provider_of([NOON] * count, page_size), "")) == list(range(count))


@given(
    st.sampled_from(["GetRecord", "ListRecords", "ListSets"]),
    st.dictionaries(
        st.sampled_from(["identifier", "metadataPrefix", "set", "from", "resumptionToken", "\0"]),
        st.text() | st.sampled_from(["oai_dc", "0000-01-01", "a:", "x:%", "x:[", "http://a:b/"]),
    ),
)
def test_any_arguments_get_a_valid_response(verb, arguments):
    root = valid(asyncio.run(provider_of([NOON]).answer([("verb", verb), *arguments.items()])))
    assert root[2].tag.endswith((verb, "error"))


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_has_its_own_valid_identifier_and_set(name, other):
    identifier = item_identifier("x", name)
    assert local_identifier("x", identifier) == name
    assert (set_spec(name) == set_spec(other)) == (name == other)
    source = ListedSource(name, [OAI_DC], [PublishedItem(identifier, NOON, (set_spec(name),), None)])
    provider = Provider(source, "http://localhost/", "a@x.example", 1)
    assert identifiers_in(asyncio.run(ask(provider, "verb=ListRecords&metadataPrefix=oai_dc"))) == [
        identifier
    ]


def titled(*titles, **provenance):
    return [Incoming(title, lom(title).encode(), "lom", **provenance) for title in titles]


@pytest.fixture
async def gateway(make_node, serve):
    node = await make_node(oai__page_size=7, oai__repository_identifier="gateway.example")
    await node.part(Catalogue).add_target("open", (), LocalDescription(), title="Open shelves")
    await node.part(Catalogue).add_target(
        "members", (), LocalDescription(), audience=Audience(accounts=("ana",))
    )
    return node, f"{await serve(node, oai.install)}/oai"


@pytest.mark.parametrize("method", ["GET", "POST"])
async def test_sickle_uses_all_six_verbs(gateway, method):
    node, url = gateway
    store, titles = node.part(RecordStore), [f"t{n}" for n in range(20)]
    await store.put("open", titled(*titles, origin="https://source.example/oai", datestamp="2020-01-02"))
    await store.put("imports", titled("filed", origin="/home/ana/filed.xml", datestamp="2020-01-02"))
    await store.delete("open", ["t0"])

    def harvest():
        sickle = Sickle(url, http_method=method)
        identity = sickle.Identify()
        assert (identity.baseURL, identity.deletedRecord) == (url, "persistent")
        assert {s.setSpec: s.setName for s in sickle.ListSets()}.items() >= {"open": "Open shelves"}.items()
        prefixes = {each.metadataPrefix for each in sickle.ListMetadataFormats()}
        assert prefixes >= {"oai_dc", "oai_ilox"} | {
            node.rulebook.standards[name].oai_prefix for name in PAYLOADS
        }
        records = list(sickle.ListRecords(metadataPrefix="oai_dc", set="open"))
        assert [r.metadata["title"][0] for r in records if not r.deleted] == titles[1:]
        assert [r.deleted for r in records] == [False] * 19 + [True]
        headers = list(sickle.ListIdentifiers(metadataPrefix="oai_ilox"))
        assert len(headers) == 21
        work = sickle.GetRecord(identifier=headers[0].identifier, metadataPrefix="oai_ilox").xml
        assert work.find("o:metadata/{http://www.imsglobal.org/xsd/imsloilox_v1p0}work", NS) is not None
        origin = work.find("o:about/p:provenance/p:originDescription", NS)
        assert [part.text for part in origin] == [
            "https://source.example/oai",
            "t1",
            "2020-01-02",
            "http://ltsc.ieee.org/xsd/LOM",
        ]
        assert origin.get("altered") == "true"
        assert "/home/ana" not in next(sickle.ListRecords(metadataPrefix="oai_dc", set="imports")).raw

    await asyncio.to_thread(harvest)


async def test_real_records_of_every_standard_are_valid_in_every_format(gateway, http, real_records):
    node, url = gateway
    files = [
        file for source in sorted(real_records.glob("*/*")) for file in sorted(source.rglob("*.xml"))[:2]
    ]
    records = [
        record
        for file in files
        for record in list(node.rulebook.records_within(parse_xml(file.read_bytes())))[:2]
    ]
    await node.part(RecordStore).put(
        "open",
        [
            Incoming(str(n), etree.tostring(r.source, with_tail=False), r.standard)
            for n, r in enumerate(records)
        ],
    )
    for verb in ("Identify", "ListSets", "ListMetadataFormats"):
        assert not error_in(valid(await (await http.get(url, params={"verb": verb})).read()))
    for name, payload in PAYLOADS.items():
        query, written, seen = {"metadataPrefix": node.rulebook.standards[name].oai_prefix}, 0, 0
        while all(query.values()):
            root = valid(await (await http.get(url, params={"verb": "ListRecords", **query})).read(), payload)
            written, seen = written + len(root.findall(".//o:metadata", NS)), seen + len(identifiers_in(root))
            query = {"resumptionToken": root.findtext(".//o:resumptionToken", namespaces=NS)}
        assert seen == len(records) > 40
        assert 0 < written < seen if name == "datacite" else written == seen


async def test_a_record_that_a_schema_cannot_hold_is_not_offered_in_it(gateway, http):
    node, url = gateway
    await node.part(RecordStore).put("open", titled("no publisher"))
    prefix, identifier = (
        node.rulebook.standards["datacite"].oai_prefix,
        f"oai:gateway.example:{record_key('open', 'no publisher')}",
    )
    got = valid(
        await (await http.get(f"{url}?verb=GetRecord&metadataPrefix={prefix}&identifier={identifier}")).read()
    )
    assert error_in(got) == "cannotDisseminateFormat" and "ublisher" in got[2].text
    assert (
        f">{prefix}<"
        not in await (await http.get(f"{url}?verb=ListMetadataFormats&identifier={identifier}")).text()
    )
    assert (
        'status="deleted"'
        in await (await http.get(f"{url}?verb=ListIdentifiers&metadataPrefix={prefix}")).text()
    )


async def test_an_access_policy_holds_for_every_verb_and_for_anothers_token(gateway, http):
    node, url = gateway
    await node.part(RecordStore).put("members", titled(*"abcdefghi"))
    await node.part(RecordStore).put("open", titled("public"))
    ana = {"Authorization": f"Bearer {await node.accounts.add('ana', Role.CLIENT)}"}

    async def get(query, headers=None):
        return valid(await (await http.get(f"{url}?verb={query}", headers=headers)).read())

    hers = await get("ListRecords&metadataPrefix=oai_dc", ana)
    token, secret = hers.find(".//o:resumptionToken", NS), identifiers_in(hers)[0]
    assert token.get("completeListSize") == "10" and b"members" in etree.tostring(await get("ListSets", ana))
    public = [f"oai:gateway.example:{record_key('open', 'public')}"]
    assert identifiers_in(await get("ListRecords&metadataPrefix=oai_dc")) == public
    assert identifiers_in(await get(f"ListRecords&resumptionToken={token.text}")) == public
    assert error_in(await get("ListIdentifiers&metadataPrefix=oai_dc&set=members")) == "noRecordsMatch"
    assert error_in(await get(f"GetRecord&metadataPrefix=oai_dc&identifier={secret}")) == "idDoesNotExist"
    assert error_in(await get(f"ListMetadataFormats&identifier={secret}")) == "idDoesNotExist"
    assert b"members" not in etree.tostring(await get("ListSets"))


async def test_an_incremental_harvest_learns_of_take_downs_and_withdrawals(
    make_node, serve, http, database_url
):
    node = await make_node(store__url=database_url)
    url, store, catalogue = await serve(node, oai.install), node.part(RecordStore), node.part(Catalogue)
    for name in ("leaving", "members"):
        await catalogue.add_target(name, (), LocalDescription(), audience=Audience(accounts=("ana",)))
    await store.put("leaving", titled("gone"))
    await store.put("imports", titled("old", "taken down"))
    await asyncio.sleep(1.01 - time.time() % 1)
    since = utc_timestamp(time.time())
    await store.take_down(record_key("imports", "taken down"), "a complaint")
    await catalogue.withdraw("leaving")
    await store.withdraw("leaving", "leaving")
    root = valid(
        await (await http.get(f"{url}/oai?verb=ListRecords&metadataPrefix=oai_dc&from={since}")).read()
    )
    assert [
        (h.get("status"), h.findtext("o:setSpec", namespaces=NS)) for h in root.iterfind(".//o:header", NS)
    ] == [
        ("deleted", "imports"),
        ("deleted", None),
    ]
