import asyncio

import pytest
import sruthi
from sickle import Sickle

from gateway.federation.catalogue import Catalogue
from gateway.services.registry.registrar import Registrar
from registry.documents import read_document, to_xml
from registry.xml_reader import read_entity
from sqi.faults import Fault
from tests.gateway.federation.entities import ANN, OPERATOR, policy, repository
from tests.registry.test_documents import infoset
from tests.support.php_soap import php_calls
from tests.support.sqi_peers import client_of, fault_of


@pytest.fixture
async def ariadne(node, shared_data):
    record = read_document(
        (shared_data / "sqi/registry/ariadne-generated-metadataCollection.xml").read_bytes()
    )
    await node.part(Catalogue).put(record, repository("other"), repository("closed", policy("p", "lms")))
    await node.part(Registrar).create(ANN, repository("pending"))
    return record


async def test_the_recorded_registry_queries_find_what_they_ask_for(base, http, ariadne, shared_data):
    lines = (shared_data / "sqi/queries.txt").read_text().splitlines()
    in_catalog, by_sqi, by_oai, protocol = (
        line.split("\t")[1] for line in lines if "protocol" in line.lower()
    )
    session = await client_of(http, base, "/registry/sqi").create_anonymous_session()
    await session.set_query_language("plql1")
    await session.set_results_format("lom")

    async def found(query):
        return [read_entity(record) for record in (await session.search(query)).records]

    assert await found(by_sqi) == await found(by_oai) == [ariadne]
    (described,) = await found(protocol)
    assert await found(in_catalog) == [described]
    assert (described.kind, described.identifier) == ("protocol", ariadne.targets[1].protocol)
    assert described.binding_namespace == "http://www.imsglobal.org/services/lode/imslooaipmh-2p0_v1p0"
    everything = {each.identifier.entry for each in await found("http")}
    assert everything == {
        "example",
        "other",
        "sqi-v1",
        "oai-pmh-v2",
        "spi",
        "sru",
        "z3950",
        "webapi",
        "sword-v2",
        "local",
    }
    assert await fault_of(session.search('lom.general.title = "x"')) is Fault.INVALID_QUERY_STATEMENT


async def test_a_policys_member_finds_the_entry_but_not_who_else_is_one(node, base, http, ariadne):
    session = await client_of(http, base, "/registry/sqi").create_session(
        "lms", await node.accounts.add("lms", "client")
    )
    assert "Members only" in (page := await session.synchronous_query("closed")) and "lms" not in page
    assert await session.get_total_results_count("lms") == 0


async def test_phps_client_searches_it_on_ariadnes_wsdls(base, ariadne, shared_data):
    services = [
        (shared_data / f"sqi/cen-ariadne/{name}.wsdl", f"{base}/registry/services/{name}")
        for name in ("SqiSessionManagement", "SqiTarget")
    ]
    query = {"queryStatement": 'metadataCollection.identifier.entry = "example"', "startResult": 1}
    answers = await php_calls(services, [("createAnonymousSession", {}), ("synchronousQuery", query)])
    assert "target-sqi-example" in str(answers[-1])


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ('metadataCollection.target.targetDescription.protocolIdentifier.entry = "sqi-v1"', 1),
        ('dc.title = "example repository" or dc.identifier == other', 2),
        ("collection not dc.title = other", 0),
        ("closed or pending", 0),
    ],
)
async def test_an_sru_client_searches_it(base, ariadne, query, count):
    assert (await asyncio.to_thread(sruthi.searchretrieve, f"{base}/registry/sru", query)).count == count


async def test_sickle_harvests_it_and_learns_only_of_deletions_that_it_could_have_seen(node, base, ariadne):
    for name in ("other", "closed", "pending"):
        await node.part(Registrar).withdraw(OPERATOR, name)

    def harvest(prefix):
        records = Sickle(f"{base}/registry/oai").ListRecords(metadataPrefix=prefix)
        return {record.header.identifier.rpartition(":")[2]: record for record in records}

    lode, dc = [await asyncio.to_thread(harvest, prefix) for prefix in ("lode", "oai_dc")]
    assert {name: record.deleted for name, record in lode.items()} == {"example": False, "other": True}
    assert infoset(to_xml(read_entity(lode["example"].xml.find("{*}metadata")[0]))) == infoset(
        to_xml(ariadne)
    )
    assert dc["example"].metadata["title"] == ["Example repository"]
