import asyncio
import gzip
import json
import logging

import aiohttp
import pytest
from aiohttp import web

from gateway.doors import status
from gateway.http.caller import base_url, caller_of, peer_of
from gateway.http.door import Door
from gateway.logs import JsonFormatter, query_id


@pytest.fixture
def gate():
    return asyncio.Event()


@pytest.fixture
def open_door(make_node, serve, gate):
    async def echo(request):
        who = await caller_of(request)
        body = await request.read()
        return web.json_response(
            {"size": len(body), "base": base_url(request), "peer": peer_of(request), "who": who.name}
        )

    async def slow(_request):
        await gate.wait()
        return web.Response()

    async def broken(_request):
        raise KeyError("an internal detail")

    def install(app, node):
        door = Door(
            app, node, lambda _, refusal: web.json_response({"why": refusal.message}, status=refusal.status)
        )
        door.route("*", "/", echo)
        door.get("/slow", slow)
        door.get("/broken", broken)
        status.install(app, node)

    async def start(**settings):
        node = await make_node(**settings)
        return node, await serve(node, install)

    return start


async def test_a_body_passes_up_to_the_limit_however_it_is_framed(open_door, http):
    _, url = await open_door(limits__request_bytes=5000)

    async def chunks(size):
        yield b"x" * size

    for framed in (
        lambda n: {"data": b"x" * n},
        lambda n: {"data": chunks(n)},
        lambda n: {"data": gzip.compress(b"x" * n), "headers": {"Content-Encoding": "gzip"}},
    ):
        assert (await (await http.post(url, **framed(5000))).json())["size"] == 5000
        for size in (5001, 900_000):
            refused = await http.post(url, **framed(size))
            assert (refused.status, "5,000 bytes" in (await refused.json())["why"]) == (413, True)


async def test_a_body_that_never_ends_is_refused(open_door):
    _, url = await open_door(limits__request_seconds=0.1)
    reader, writer = await asyncio.open_connection("127.0.0.1", int(url.rpartition(":")[2]))
    writer.write(b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf")
    assert b" 408 " in await reader.readline()
    writer.close()


async def test_each_address_has_its_own_request_rate(open_door, http):
    _, url = await open_door(limits__requests_per_second=0.01, limits__request_burst=3)
    answers = [await http.get(url, headers={"X-Forwarded-For": "192.0.2.1"}) for _ in range(5)]
    assert [answer.status for answer in answers] == [200, 200, 200, 429, 429]
    assert 0 < int(answers[-1].headers["Retry-After"]) <= 100
    assert (await http.get(url, headers={"X-Forwarded-For": "192.0.2.2"})).status == 200


async def test_overload_is_refused_while_the_others_still_wait(open_door, http, gate):
    _, url = await open_door(limits__open_requests=3)
    calls = [asyncio.ensure_future(http.get(f"{url}/slow")) for _ in range(30)]
    arrivals = asyncio.as_completed(calls)
    assert [(await next(arrivals)).status for _ in range(27)] == [503] * 27
    assert (await http.get(f"{url}/healthz")).status == 200
    gate.set()
    assert [(await call).status for call in arrivals] == [200] * 3


async def test_failed_logins_are_limited_without_locking_out_others(open_door, http):
    node, url = await open_door(limits__failed_logins_per_minute=2)
    secrets = {name: await node.accounts.add(name, "client") for name in ("lms", "portal")}

    async def log_in(name, secret):
        return await http.get(url, headers={"Authorization": aiohttp.encode_basic_auth(name, secret)})

    assert [(await log_in("lms", secrets["lms"])).status for _ in range(4)] == [200] * 4
    assert [(await log_in("lms", secrets["portal"])).status for _ in range(4)] == [401, 401, 429, 429]
    assert (await (await log_in("portal", secrets["portal"])).json())["who"] == "portal"


async def test_tries_with_a_revoked_bearer_token_are_limited_and_lock_out_no_other_token(open_door, http):
    node, url = await open_door(limits__failed_logins_per_minute=2)
    revoked, good = [await node.accounts.add(name, "client") for name in ("old", "lms")]
    await node.accounts.revoke("old")
    statuses = [
        (await http.get(url, headers={"Authorization": f"Bearer {secret}"})).status
        for secret in (revoked, revoked, revoked, good, revoked)
    ]
    assert statuses == [401, 401, 429, 200, 429]


async def test_a_revoked_secret_stops_working(open_door, http):
    node, url = await open_door()
    headers = {"Authorization": f"Bearer {await node.accounts.add('lms', 'client')}"}
    assert (await http.get(url, headers=headers)).status == 200
    await node.accounts.revoke("lms")
    assert (await http.get(url, headers=headers)).status == 401


FORWARDED = {
    "X-Forwarded-For": "198.51.100.9, 192.0.2.7",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "search.example",
    "X-Forwarded-Prefix": "/gate/",
}


async def test_forwarded_headers_count_only_from_a_trusted_proxy(open_door, http):
    _, behind = await open_door()
    seen = await (await http.get(behind, headers=FORWARDED)).json()
    assert (seen["base"], seen["peer"]) == ("https://search.example/gate", "192.0.2.7")
    _, exposed = await open_door(server__trusted_proxies=())
    seen = await (await http.get(exposed, headers=FORWARDED)).json()
    assert (seen["base"], seen["peer"]) == (exposed, "127.0.0.1")


async def test_a_host_header_that_is_no_host_never_reaches_a_link(open_door, http):
    _, url = await open_door()
    assert (await (await http.get(url, headers={"Host": 'x"><b>'})).json())["base"] == url


async def test_a_bug_is_answered_in_the_door_s_protocol_and_points_to_the_log(open_door, http):
    _, url = await open_door()
    answer = await http.get(f"{url}/broken")
    why = (await answer.json())["why"]
    assert answer.status == 500
    assert answer.headers["X-Request-ID"] in why and "internal detail" not in why


async def test_metrics_are_for_the_monitoring_network_and_operators(open_door, http):
    node, url = await open_door()
    await http.get(f"{url}/readyz")
    assert (
        'lodegate_requests_total{route="/readyz",status="200"}'
        in await (await http.get(f"{url}/metrics")).text()
    )
    outside = {"X-Forwarded-For": "192.0.2.1"}
    assert (await http.get(f"{url}/metrics", headers=outside)).status == 401
    for role, expected in (("client", 403), ("operator", 200)):
        headers = outside | {"Authorization": f"Bearer {await node.accounts.add(role, role)}"}
        assert (await http.get(f"{url}/metrics", headers=headers)).status == expected


async def test_a_log_line_is_json_with_its_query_and_without_secrets(node):
    secret = await node.accounts.add("lms", "client")
    query_id.set("q1")
    record = logging.makeLogRecord({"msg": f"sent {secret}\nto http://u:pw@h/?api_key=k9", "target": "zebra"})
    line = json.loads(JsonFormatter().format(record))
    assert (line["query_id"], line["target"]) == ("q1", "zebra")
    assert line["message"] == "sent ***\nto http://***@h/?api_key=***"
