import asyncio
import hashlib
import json

import pytest
import zeep
from aiohttp import web

from gateway.accounts import Role
from gateway.protocols.sqi.transport import transport_of
from mappings.safexml import parse_xml
from sqi.client import SqiClient
from sqi.soap.service import SoapRequest
from sqi.soap.web import response_of
from sqi.spi.client import AriadneSession, CenSession
from sqi.spi.faults import Fault, SpiFault
from sqi.spi.server import answer_notice
from tests.support.deposits import THESIS_WITH_NO_DIRECTOR, eventually, lom, xml_in, zip_of

CEN = "urn:www.cenorm.be/isss/ltws/wsdl/SPIv1p0"


async def fault_of(call):
    with pytest.raises(SpiFault) as raised:
        await call
    return raised.value.fault


@pytest.fixture
async def source(serve_handler):
    """A depositor's own server: it has files at /r…, and takes retrieval notices at /source."""

    class Source:
        def __init__(self):
            self.notices, self.release, self.listening = asyncio.Queue(), asyncio.Event(), True
            self.release.set()

        async def handle(self, request):
            if request.method == "GET":
                await self.release.wait()
                digest = hashlib.md5(b"other" if "corrupt" in request.path else b"fetched").hexdigest()
                status = 404 if "missing" in request.path else 200
                return web.Response(status=status, body=b"fetched", headers={"Content-MD5": digest})
            if not self.listening:
                return web.Response(status=503)
            soap = SoapRequest.parse(await request.read())
            return response_of(await answer_notice(soap, lambda *notice: self.notices.put(notice)))

    made = Source()
    made.url = await serve_handler(made.handle)
    return made


async def test_every_recorded_request_gets_the_answer_that_its_client_reads(
    repository, http, shared_data, source
):
    await repository.node.accounts.add("axis", Role.DEPOSITOR, fixed_session="s1")
    lines = (shared_data / "sqi/requests/cen-spi-axis2.jsonl").read_text().splitlines()
    lines += [
        x for x in (shared_data / "sqi/requests/ariadne-axis2.jsonl").read_text().splitlines() if "/SPI " in x
    ]
    recorded = {request["operation"]: request for request in map(json.loads, lines)}
    # In an order that makes sense of them, since they all use the same two identifiers.
    order = """setMetadataSchema setSourceLocation submitMetadataRecordWithId submitMetadataRecordWithoutId
        submitResourceByValueWithId submitResourceByValueWithoutId associate lockMetadata updateMetadata
        unlockMetadata dissociate deleteResource submitResourceByReferenceWithId submitResourceByReferenceWithoutId
        deleteMetadataRecord setDataFormat submitMetadataRecord"""
    assert sorted(order.split()) == sorted(recorded)
    for operation in order.split():
        request = recorded[operation]
        body = request["body"].replace("http://example.org", source.url).encode()
        headers = {name: value for name, value in request["headers"].items() if name != "Transfer-Encoding"}
        path = request["request_line"].split()[1]
        async with http.post(repository.url + path, data=body, headers=headers, chunked=True) as reply:
            answer = parse_xml(await reply.read())[0][0]
        if operation == "updateMetadata":  # recorded with the placeholder language "language"
            assert (
                answer.findtext(f"detail/{{{CEN}}}SpiFault/{{{CEN}}}spiFaultCode")
                == "INVALID_UPDATE_LANGUAGE"
            )
            continue
        assert (reply.status, answer.tag) == (200, f"{parse_xml(body)[0][0].tag}Response"), operation
        returns = operation.endswith("WithoutId") or operation == "setDataFormat"
        assert bool(answer.findtext(f"{{{CEN}}}identifier")) == returns
    assert [(await source.notices.get())[1] for _ in range(2)] == ["RETRIEVED"] * 2
    assert sorted(path.read_bytes() for path in repository.files()) == [b"fetched", b"fetched", b"hello"]


@pytest.mark.parametrize(("name", "binding"), [("SPI", "SOAP11"), ("SPI", "SOAP12"), ("SPIDev", "SOAP11")])
async def test_zeep_on_ariadnes_own_wsdl_deposits_replaces_and_deletes(
    repository, http, shared_data, name, binding
):
    client = zeep.Client(str(shared_data / f"sqi/spi-ariadne/{name}.wsdl"))
    bound = next(each for each in client.wsdl.bindings if binding in each)
    service = client.create_service(bound, f"{repository.url}/repository/services/{name}")
    session, of_file, of_record = await repository.session(), (), ()
    if name == "SPIDev":
        of_file, of_record = ("tides.txt", "text/plain"), ("any",)

    def call(operation, *arguments):
        return asyncio.to_thread(service[operation], session, *arguments)

    identifier = "catalog:" + await call("createIdentifier", "catalog")
    await call("submitMetadataRecord", identifier, lom("Draft"), *of_record)
    for content in (b"first", b"second"):
        await call("submitResource", identifier, {"_value_1": content}, *of_file)
    await call("submitMetadataRecord", identifier, lom("Tides"), *of_record)
    (record,) = await repository.published()
    assert record.texts("Title") == ["Tides"]
    assert await (await http.get(record.texts("Location")[0])).read() == b"second"
    await call("deleteResource", identifier)
    await call("deleteMetadataRecord", identifier)
    assert (await repository.published(), repository.files()) == ([], [])
    with pytest.raises(zeep.exceptions.Fault, match="RESOURCE_DOES_NOT_EXIST") as raised:
        await call("deleteResource", identifier)
    assert raised.value.detail[0][0].text == f"{name}_00000"


async def test_a_client_made_from_our_wsdl_deposits(repository):
    session = await repository.session()
    client = await asyncio.to_thread(zeep.Client, f"{repository.url}/spi?wsdl")
    await asyncio.to_thread(client.service.submitResourceByValueWithoutId, session, b"\0\xff")
    assert [path.read_bytes() for path in repository.files()] == [b"\0\xff"]


async def test_associations_show_in_the_record_and_stand_in_the_way_of_deletion(
    make_repository, database_url
):
    repository = await make_repository(store__url=database_url)
    spi = await repository.spi()
    duration = "<technical><duration><duration>PT5M</duration></duration></technical>"
    resource, record = await spi.submit_value(b"%PDF-1.4"), await spi.submit_record(lom("Tides", duration))
    assert await fault_of(spi.dissociate(resource, record)) is Fault.NOT_ASSOCIATED
    await spi.associate(resource, record)
    (published,) = await repository.published()
    assert published.texts("Location")[0].endswith("/resource.pdf")
    assert [len(technical) for technical in published.source.findall("{*}technical")] == [3]
    assert await fault_of(spi.delete_resource(resource)) is Fault.METADATA_ASSOCIATED
    assert await fault_of(spi.delete_record(record)) is Fault.RESOURCE_ASSOCIATED
    await spi.dissociate(resource, record)
    assert (await repository.published())[0].texts("Location") == []
    await spi.delete_resource(resource)
    await spi.delete_record(record)
    assert (await repository.published(), repository.files()) == ([], [])


async def test_each_mistake_gets_its_own_fault_and_changes_nothing(repository):
    spi = await repository.spi()
    await spi.submit_value(b"x", "r")
    await spi.submit_record(lom("Tides"), "m")
    stranger = CenSession(f"{repository.url}/spi", transport_of(repository.node), "never opened")
    for call, fault in [
        (stranger.submit_value(b"x"), Fault.NO_SUCH_SESSION),
        (spi.set_data_format("punched cards"), Fault.DATA_FORMAT_NOT_SUPPORTED),
        (spi.set_metadata_schema("urn:nothing"), Fault.SCHEMA_NOT_SUPPORTED),
        (spi.set_source_location("not an address"), Fault.INVALID_SOURCE_LOCATION),
        (spi.submit_reference(repository.url), Fault.NO_SOURCE_LOCATION),
        (spi.submit_value(b"y", "r"), Fault.INVALID_RESOURCE_IDENTIFIER),
        (spi.submit_value(b"y", ""), Fault.INVALID_RESOURCE_IDENTIFIER),
        (spi.submit_value(zip_of({"../x": ""})), Fault.DATA_FORMAT_NOT_SUPPORTED),
        (spi.submit_record(lom("Long"), "m" * 501), Fault.INVALID_METADATA_IDENTIFIER),
        (spi.submit_record("<lom"), Fault.VALIDATION_FAILURE),
        (spi.submit_record("<recipe/>"), Fault.VALIDATION_FAILURE),
        (spi.delete_resource("none"), Fault.RESOURCE_DOES_NOT_EXIST),
        (spi.delete_resource(""), Fault.INVALID_RESOURCE_IDENTIFIER),
        (spi.delete_record("none"), Fault.METADATA_RECORD_DOES_NOT_EXIST),
        (spi.associate("none", "m"), Fault.INVALID_RESOURCE_IDENTIFIER),
        (spi.associate("r", "none"), Fault.INVALID_METADATA_IDENTIFIER),
        (spi.unlock("m"), Fault.METADATA_NOT_LOCKED),
        (spi.update_record("m", "xupdate", ""), Fault.INVALID_UPDATE_LANGUAGE),
        (spi.update_record("m", "replace", "text"), Fault.INVALID_STATEMENT),
    ]:
        assert await fault_of(call) is fault
    assert [record.texts("Title") for record in await repository.published()] == [["Tides"]]
    assert len(repository.files()) == 1


async def test_a_harvesters_second_run_replaces_its_own_records_and_nobody_elses(repository):
    for title in ("Tides", "Tides, revised"):
        await (await repository.spi("ana")).submit_record(lom(title), "oai:a:1")
    taking = (await repository.spi("bo")).submit_record(lom("Taken"), "oai:a:1")
    assert await fault_of(taking) is Fault.INVALID_METADATA_IDENTIFIER
    assert [record.texts("Title") for record in await repository.published()] == [["Tides, revised"]]


async def test_a_submission_is_held_to_the_sessions_schema_and_format(repository):
    spi = await repository.spi()
    await spi.set_metadata_schema("http://www.loc.gov/mods/v3")
    await spi.set_data_format("SCORM 1.2")
    assert await fault_of(spi.submit_record(lom("Tides"))) is Fault.VALIDATION_FAILURE
    assert await fault_of(spi.submit_value(b"not a package")) is Fault.DATA_FORMAT_NOT_SUPPORTED
    assert await spi.submit_value(zip_of({"imsmanifest.xml": "<manifest/>"}), "package") == "package"


async def test_the_operators_profile_refuses_a_record_by_its_rule(make_repository):
    repository = await make_repository(deposit__profile="snrd")
    with pytest.raises(SpiFault, match=r"VALIDATION_FAILURE.*director"):
        await (await repository.spi()).submit_record(
            xml_in(repository.node, THESIS_WITH_NO_DIRECTOR, "mods").decode()
        )
    assert await repository.published() == []


async def test_only_a_depositor_deposits_and_changes_only_its_own(repository):
    address, transport = f"{repository.url}/spi", transport_of(repository.node)
    ana, bo, cy = [await repository.spi(name) for name in ("ana", "bo", "cy")]
    nobody = CenSession(
        address, transport, (await SqiClient(address, transport).create_anonymous_session()).identifier
    )
    bo_by_ariadne = AriadneSession(address, transport, await repository.session("bo"))
    await ana.submit_value(b"x", "r")
    await ana.submit_record(lom("Tides"), "m")
    await bo.submit_record(lom("Mine"), "own")
    for call in (
        cy.submit_value(b"y"),
        nobody.submit_record(lom("Spam")),
        bo.associate("r", "own"),
        bo.lock("m"),
        bo.update_record("m", "replace", lom("Taken")),
        bo_by_ariadne.put_record("m", lom("Taken")),
        bo_by_ariadne.put_record("r", lom("Claims the file")),
        bo_by_ariadne.put_resource("r", b"y"),
    ):
        assert await fault_of(call) is Fault.INSUFFICIENT_CREDENTIALS
    assert await fault_of(bo.delete_resource("r")) is Fault.DELETION_NOT_ALLOWED
    assert await fault_of(bo.delete_record("m")) is Fault.DELETION_NOT_ALLOWED
    assert [record.texts("Title") for record in await repository.published()] == [["Tides"], ["Mine"]]
    assert [path.read_bytes() for path in repository.files()] == [b"x"]


async def test_a_lock_keeps_other_sessions_from_a_record_while_its_holder_updates_it(repository):
    holder, other = await repository.spi(), await repository.spi()
    await holder.submit_record(lom("Tides"), "m")
    await holder.lock("m")
    for call in (
        other.update_record("m", "replace", lom("Waves")),
        other.delete_record("m"),
        other.unlock("m"),
    ):
        assert await fault_of(call) is Fault.INSTANCE_IS_LOCKED
    await holder.update_record("m", "add", xml_in(repository.node, {"Keyword": "moon"}, "dc").decode())
    await holder.unlock("m")
    (record,) = await repository.published()
    assert (record.texts("Title"), record.texts("Keyword")) == (["Tides"], ["moon"])
    await other.delete_record("m")


async def test_a_reference_is_fetched_later_and_its_source_is_told(
    make_repository, database_url, source, http
):
    repository = await make_repository(store__url=database_url)
    spi = await repository.spi()
    await spi.set_source_location(f"{source.url}/source")
    source.release.clear()
    resource, record = (
        await spi.submit_reference(f"{source.url}/r/tides.txt"),
        await spi.submit_record(lom("Tides")),
    )
    assert await fault_of(spi.associate(resource, record)) is Fault.RESOURCE_NOT_RETRIEVED
    source.release.set()
    assert await source.notices.get() == (resource, "RETRIEVED")
    await spi.associate(resource, record)
    (address,) = (await repository.published())[0].texts("Location")
    assert (address.rpartition("/")[2], await (await http.get(address)).read()) == ("tides.txt", b"fetched")


@pytest.mark.parametrize(("path", "cause"), [("missing", "HTTP 404"), ("corrupt", "MD5 checksum")])
async def test_a_reference_that_cannot_be_fetched_is_reported_with_the_cause(repository, source, path, cause):
    spi = await repository.spi()
    await spi.set_source_location(f"{source.url}/source")
    await spi.submit_reference(f"{source.url}/r/{path}", "r")
    _, status = await source.notices.get()
    assert status.startswith("NOT_RETRIEVED: ") and cause in status
    assert repository.files() == []


async def test_a_resource_whose_notice_cannot_be_delivered_is_deleted(make_repository, source):
    repository = await make_repository(deposit__notice_attempts=3)
    spi, source.listening = await repository.spi(), False
    await spi.set_source_location(f"{source.url}/source")
    await spi.submit_reference(f"{source.url}/r", "r")

    async def is_gone():
        return (
            await fault_of(spi.associate("r", "none")) is Fault.INVALID_RESOURCE_IDENTIFIER
            and not repository.files()
        )

    assert await eventually(is_gone)


async def test_a_depositor_cannot_have_a_loopback_address_called(make_repository, source):
    repository = await make_repository(network__allow_private=False)
    address, transport = f"{repository.url}/spi", transport_of(repository.node, trusted=True)
    session = await SqiClient(address, transport).create_session("ana", repository.secrets["ana"])
    spi = CenSession(address, transport, session.identifier)
    assert await fault_of(spi.set_source_location(source.url)) is Fault.INVALID_SOURCE_LOCATION


async def test_an_account_is_held_to_its_quota_by_value_and_by_reference(
    make_repository, database_url, source
):
    repository = await make_repository(store__url=database_url, deposit__quota_bytes=10)
    spi = await repository.spi()
    await spi.set_source_location(f"{source.url}/source")
    await spi.submit_value(b"abc")
    await spi.submit_reference(f"{source.url}/r", "fits")
    assert await source.notices.get() == ("fits", "RETRIEVED")
    with pytest.raises(SpiFault, match="would take 11 bytes, and its quota is 10"):
        await spi.submit_value(b"x")
    await spi.submit_reference(f"{source.url}/r", "over")
    assert (await source.notices.get())[1].startswith(
        "NOT_RETRIEVED: the account's files would take 17 bytes"
    )
    assert sorted(path.read_bytes() for path in repository.files()) == [b"abc", b"fetched"]
    await (await repository.spi("bo")).submit_value(bytes(10))


async def test_the_operator_can_switch_references_off(make_repository):
    spi = await (repository := await make_repository(deposit__by_reference=False)).spi()
    assert await fault_of(spi.set_source_location(repository.url)) is Fault.SUBMISSION_MODE_NOT_SUPPORTED
    assert await fault_of(spi.submit_reference(repository.url)) is Fault.METHOD_NOT_SUPPORTED


async def test_a_body_just_below_the_limit_is_taken_and_a_larger_is_refused_before_it_is_sent(repository):
    await (await repository.spi()).submit_value(bytes(6_740_000))
    reader, writer = await asyncio.open_connection(*repository.url.removeprefix("http://").split(":"))
    writer.write(
        b"POST /spi HTTP/1.1\r\nHost: x\r\nContent-Type: text/xml\r\nContent-Length: 1000000000\r\n\r\n"
    )
    answer = await reader.readuntil(b"Envelope>")
    writer.close()
    assert b"limit of 9,000,000 bytes" in answer and b"by reference" in answer


@pytest.mark.parametrize(("others", "term"), [([], "scorm_v2004"), ([{"photo.txt": "x"}], None)])
async def test_a_deposited_package_is_published_as_what_its_manifest_says(repository, others, term):
    stated = "<metadata><schema>ADL SCORM</schema><schemaversion>2004 3rd Edition</schemaversion></metadata>"
    spi = await repository.spi()
    await spi.submit_record(lom("Tides"), "m")
    for number, members in enumerate([{"imsmanifest.xml": f"<manifest>{stated}</manifest>"}, *others]):
        await spi.associate(await spi.submit_value(zip_of(members), f"r{number}"), "m")
    (record,) = await repository.published()
    # Beside a ZIP that is no package, the record could not say which of the two is meant.
    assert record.normals("ManifestationParameter") == [term or "application/zip"]
