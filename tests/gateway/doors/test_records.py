import pytest

from gateway.doors import records
from gateway.federation.catalogue import Catalogue
from gateway.records.model import record_key, record_path
from gateway.records.store import RecordStore
from registry.descriptions import LocalDescription
from registry.model import Audience
from tests.gateway.index.asking import dublin_core

KEY = record_key("imports", "a")


@pytest.fixture
async def url(node, serve):
    for title in ("First", "Second"):
        await node.part(RecordStore).put("imports", [dublin_core("a", title=title)])
    return await serve(node, records.install)


async def test_one_link_follows_the_latest_version_and_another_stays_fixed(url, http):
    latest = await http.get(url + record_path(KEY))
    listed = await (await http.get(latest.links["version-history"]["url"])).json()

    assert ">Second<" in await latest.text()
    assert (
        str(latest.links["cite-as"]["url"])
        == listed["versions"][1]["url"]
        == f"{url}/records/{KEY}/versions/2"
    )
    assert ">First<" in await (await http.get(listed["versions"][0]["url"])).text()
    assert (await http.get(latest.url, headers={"If-None-Match": latest.headers["ETag"]})).status == 304


async def test_a_version_is_given_in_another_standard_on_request(url, http):
    converted = await (await http.get(url + record_path(KEY, 1), params={"format": "lom"})).text()

    assert ("http://ltsc.ieee.org/xsd/LOM" in converted, ">First<" in converted) == (True, True)
    assert (await http.get(url + record_path(KEY), params={"format": "nonsense"})).status == 400


async def test_every_version_of_a_record_taken_down_is_gone_and_the_reason_stays_private(node, url, http):
    await node.part(RecordStore).take_down(KEY, "a private complaint")
    answers = [await http.get(url + record_path(KEY) + rest) for rest in ("", "/versions", "/versions/1")]

    assert {(answer.status, await answer.text()) for answer in answers} == {
        (410, "The record was taken down.\n")
    }


async def test_a_restricted_record_looks_like_none_to_those_who_may_not_see_it(node, url, http):
    secret = await node.accounts.add("ann", "client")
    await node.part(Catalogue).add_target(
        "staff", (), LocalDescription(), audience=Audience(accounts=("ann",))
    )
    await node.part(RecordStore).put("staff", [dublin_core("a", title="Private")])
    link = url + record_path(record_key("staff", "a"))
    unknown = [url + record_path("0" * 24), url + record_path("%00"), url + record_path(KEY, 3)]
    answers = [await http.get(each) for each in (link, f"{link}/versions", f"{link}/versions/1", *unknown)]

    assert [answer.status for answer in answers] == [404] * 6
    assert len({await answer.text() for answer in answers}) == 1
    assert (await http.get(link, headers={"Authorization": f"Bearer {secret}"})).status == 200
