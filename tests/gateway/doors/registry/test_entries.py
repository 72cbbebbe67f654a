import io
import logging

import pytest
from aiohttp import web
from lxml import etree
from rdflib import Graph
from rdflib.compare import isomorphic

from gateway.doors import registry
from gateway.federation.catalogue import Catalogue
from registry.documents import read_document, to_json, to_xml
from tests.gateway.federation.entities import collection, policy, repository, target


async def test_a_partner_creates_updates_and_withdraws_with_etags(node, base, http, account):
    ann, olga = await account("ann"), await account("olga", "operator")
    created = await http.post(f"{base}/registry", data=to_xml(repository("maths")), headers=ann)
    entry = created.headers["Location"]
    assert (created.status, entry, (await created.json())["state"]) == (
        201,
        f"{base}/registry/entries/maths",
        "pending",
    )
    assert (await http.get(entry)).status == 404
    assert (await http.post(f"{entry}/approve", headers=olga)).status == 200
    assert "maths" in (await node.part(Catalogue).current()).targets

    tag = (await http.get(entry)).headers["ETag"]
    assert (await http.get(entry, headers={"If-None-Match": tag})).status == 304
    changed = repository("maths", average_annual_increase=-5)
    statuses = [
        (await http.put(entry, data=to_json(changed), headers=ann | condition)).status
        for condition in ({}, {"If-Match": created.headers["ETag"]}, {"If-Match": tag}, {"If-Match": tag})
    ]
    assert statuses == [428, 412, 200, 412]
    assert read_document(await (await http.get(entry)).read()) == changed
    assert read_document(await (await http.get(f"{entry}/history/1", headers=ann)).read()) == repository(
        "maths"
    )

    assert (await http.delete(entry, headers=ann | {"If-Match": tag})).status == 412
    assert (await http.delete(entry, headers=ann)).status == 204
    assert [(await http.get(entry, headers=who)).status for who in (ann, {})] == [410, 404]
    history = await (await http.get(f"{entry}/history", headers=ann)).json()
    assert [change["action"] for change in history] == ["created", "approved", "updated", "withdrawn"]


async def test_ariadnes_record_is_served_back_as_xml_json_and_rdf(base, http, account, shared_data):
    record = (shared_data / "sqi/registry/ariadne-generated-metadataCollection.xml").read_bytes()
    # As `curl -d @file` labels it.
    headers = await account("ann", trusted=True) | {"Content-Type": "application/x-www-form-urlencoded"}
    created = await http.post(f"{base}/registry", data=record, headers=headers)
    assert len((await created.json())["warnings"]) == 2

    async def fetched(accept):
        return await (await http.get(created.headers["Location"], headers={"Accept": accept})).read()

    xml = await fetched("*/*")
    assert read_document(xml) == read_document(await fetched("application/json")) == read_document(record)
    etree.XMLSchema(
        etree.fromstring(await (await http.get(f"{base}/registry/schema.xsd")).read())
    ).assertValid(etree.fromstring(xml))
    forms = ("text/turtle", "application/rdf+xml", "application/ld+json", "application/n-triples")
    turtle, *others = [Graph().parse(data=await fetched(form), format=form) for form in forms]
    assert all(isomorphic(turtle, other) for other in others)
    (row,) = turtle.query("SELECT ?r ?site { ?r a reg:Repository; foaf:homepage ?site }")
    assert str(row.site) == "http://example.org/"
    assert str((await http.get(str(row.r))).url) == created.headers["Location"]


async def test_the_list_comes_in_pages_that_miss_nothing(node, base, http):
    await node.part(Catalogue).put(*map(repository, "abcde"))
    address, names = f"{base}/registry/?limit=2&format=json", []
    while address:
        page = await (await http.get(address)).json()
        address = page["next"]
        names.append("".join(entry["name"] for entry in page["entries"]))
    assert names == ["ab", "cd", "e"]


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("POST", "", b"<metadataCollection/>", 422, "metadataCollection/identifier: is missing"),
        ("POST", "", b"<metadataCollection>", 400, "not well-formed"),
        (
            "POST",
            "",
            to_xml(repository("a", policy("p", roles=("teacher",)))),
            422,
            'audience: "teacher" is no role',
        ),
        ("POST", "/addresses", b'{"address": "x"}', 400, "address"),
        ("POST", "/addresses", b"url=ftp://a.example/", 400, "http://"),
        ("POST", "/addresses", b"url=http://a.example/&protocol=gopher", 400, "no protocol"),
        ("GET", "?limit=0", None, 400, "from 1 to 1000"),
        ("GET", "?format=yaml", None, 400, "no format"),
        ("GET", "/entries/%00/history", None, 404, "no entry"),
    ],
    ids=range(9),
)
async def test_bad_input_is_a_problem_that_names_its_cause(
    base, http, account, method, path, body, status, cause
):
    answer = await http.request(method, f"{base}/registry{path}", data=body, headers=await account("ann"))
    assert (answer.status, answer.content_type) == (status, "application/problem+json")
    assert cause in (await answer.json(content_type=None))["detail"]


@pytest.mark.parametrize("path", ["", "/addresses"])
async def test_a_multipart_form_is_not_taken_for_an_empty_body(base, http, account, path):
    form = {"file": io.BytesIO(to_xml(repository("a")))}
    assert (await http.post(f"{base}/registry{path}", data=form, headers=await account("ann"))).status == 415


async def test_a_document_may_reach_the_size_limit_and_not_pass_it(make_node, serve, http):
    document = to_xml(repository("a"))
    node = await make_node(registry__document_bytes=len(document))
    base, ann = (
        await serve(node, registry.install),
        {"Authorization": f"Bearer {await node.accounts.add('ann', 'partner')}"},
    )
    assert (await http.post(f"{base}/registry", data=document, headers=ann)).status == 201
    assert (await http.post(f"{base}/registry", data=document + b" " * 500_000, headers=ann)).status == 413


async def test_another_sites_form_cannot_write_with_a_browsers_credentials(base, http, account):
    headers = await account("ann") | {"Origin": "http://elsewhere.example"}
    assert (await http.post(f"{base}/registry", data=to_xml(repository("a")), headers=headers)).status == 403


async def test_credentials_reach_the_target_and_no_output_or_log(
    node, base, http, account, serve_handler, caplog
):
    received = []

    async def echo(request):
        received.append((request.query.get("wskey"), request.headers.get("Authorization")))
        return web.Response(status=500, text=f"You sent {request.query_string} {received[-1][1]} hunter2")

    caplog.set_level(logging.DEBUG, logger="gateway")
    location = (await serve_handler(echo)).replace("//", "//ann:hunter2@") + "/sru?wskey=k3y-k3y"
    ann = await account("ann", trusted=True)
    document = to_xml(collection("a", target("a", location=location)))
    answers = [await http.post(f"{base}/registry", data=document, headers=ann)]
    answers.append(await http.post(f"{base}/registry/targets/a/doctor", headers=ann))
    answers.append(await http.post(f"{base}/registry/addresses", json={"url": location}, headers=ann))
    for path in ("", "/entries/a", "/entries/a/history/1"):
        answers += [
            await http.get(f"{base}/registry{path}?format={form}", headers=ann)
            for form in ("xml", "json", "turtle")
        ]
    for path in (
        "/entries/a/history",
        "/targets/a/health",
        "/oai?verb=ListRecords&metadataPrefix=lode",
        "/sqitarget?query=http",
    ):
        answers.append(await http.get(f"{base}/registry{path}", headers=ann))
    assert [answer.status for answer in answers] == [201, 200, 422, *[200] * 13]
    assert received[0] == ("k3y-k3y", "Basic YW5uOmh1bnRlcjI=")
    everything = "".join([await answer.text() for answer in answers]) + caplog.text
    assert "You sent" in everything
    assert [secret for secret in ("hunter2", "k3y-k3y", "YW5uOmh1bnRlcjI") if secret in everything] == []
