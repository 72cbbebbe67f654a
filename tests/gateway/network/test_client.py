import asyncio
import gzip
import ssl
import zlib

import pytest
import trustme
from aiohttp import web

from gateway.network import AddressRefused, Garbled, HttpClient, TimedOut, TooLarge, Unreachable
from gateway.network.policy import is_public
from gateway.settings.operating import NetworkSettings
from tests.support.programs import free_port


@pytest.fixture
def client(stack):
    def make(**settings):
        made = HttpClient(NetworkSettings(**settings))
        stack.push_async_callback(made.aclose)
        return made

    return make


@pytest.fixture
async def counting(serve_handler):
    """A server, and the requests that reached it."""
    seen = []

    async def answer(request):
        seen.append(request)
        if "to" in request.query:
            raise web.HTTPFound(request.query["to"])
        return web.Response(body=b"hello " + await request.read())

    async def start(**options):
        return await serve_handler(answer, **options)

    return start, seen


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "10.1.2.3",
        "172.16.0.1",
        "192.168.1.1",
        "169.254.1.1",
        "100.64.0.1",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "::",
        "fe80::1",
        "fc00::1",
        "::ffff:10.0.0.1",
        "::10.0.0.1",
        "64:ff9b::10.0.0.1",
        "2002:0a00:0001::",
        "ff02::1",
        "127.1",
        "2130706433",
    ],
)
def test_an_address_that_is_not_on_the_public_internet_is_recognised(address):
    assert not is_public(address)


@pytest.mark.parametrize(
    "address", ["93.184.216.34", "2a00:1450::1", "::ffff:93.184.216.34", "64:ff9b::5db8:d822"]
)
def test_a_public_address_is_recognised(address):
    assert is_public(address)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::ffff:127.0.0.1]", "127.1", "0x7f000001"])
async def test_loopback_is_never_reached_under_any_spelling(client, counting, host):
    start, seen = counting
    url = await start()
    with pytest.raises((AddressRefused, Unreachable)):
        await client().request("GET", url.replace("127.0.0.1", host))
    assert not seen


async def test_a_trusted_call_s_connection_is_not_lent_to_another(client, counting):
    http, url = client(), await counting[0]()
    assert (await http.request("GET", url, trusted=True)).body == b"hello "
    with pytest.raises(AddressRefused, match="--allow-private"):
        await http.request("GET", url)


async def test_a_redirect_is_held_to_the_policy(client, counting):
    start, seen = counting
    allowed, other = await start(host="127.0.0.2"), await start()
    with pytest.raises(AddressRefused):
        await client(allowed_networks=("127.0.0.2/32",)).request("GET", f"{allowed}/?to={other}")
    assert len(seen) == 1


async def test_a_redirected_post_keeps_its_body_and_leaves_its_credentials_behind(client, counting):
    start, seen = counting
    first, second = await start(), await start()
    reply = await client(allow_private=True).request(
        "POST", f"{first}/?to={second}", data=b"soap", headers={"Authorization": "Basic eDp5"}
    )
    assert reply.body == b"hello soap"
    assert ["Authorization" in request.headers for request in seen] == [True, False]


async def test_a_redirect_loop_ends(client, serve_handler):
    async def again(_request):
        raise web.HTTPFound("/")

    with pytest.raises(Garbled, match="redirects more than 5 times"):
        await client(allow_private=True).request("GET", await serve_handler(again))


@pytest.mark.parametrize(
    "url", ["file:///tmp/x", "ftp://127.0.0.1/", "http://", "http://127.0.0.1:99999/", ""]
)
async def test_only_http_addresses_are_called(client, url):
    with pytest.raises(AddressRefused):
        await client(allow_private=True).request("GET", url)


async def test_a_refused_connection_names_the_host_and_not_the_query(client):
    with pytest.raises(Unreachable, match=r"cannot connect to 127\.0\.0\.1:\d+: Connection refused$"):
        await client(allow_private=True).request("GET", f"http://127.0.0.1:{free_port()}/?key=secret")


@pytest.mark.parametrize(
    ("coding", "pack"),
    [
        ("identity", bytes),
        ("gzip", gzip.compress),
        ("deflate", zlib.compress),
        ("deflate", lambda b: zlib.compress(b)[2:-4]),
    ],
)
async def test_the_size_limit_counts_bytes_after_decompression(client, serve_handler, coding, pack):
    async def answer(request):
        return web.Response(body=pack(b"x" * int(request.query["n"])), headers={"Content-Encoding": coding})

    http, url = client(allow_private=True, max_response_bytes=600_000), await serve_handler(answer)
    assert (await http.request("GET", f"{url}/?n=600000")).body == b"x" * 600_000
    for size in (600_001, 30_000_000):
        with pytest.raises(TooLarge, match="600,000 bytes"):
            await http.request("GET", f"{url}/?n={size}")


async def test_a_compressed_body_cut_short_is_an_error(client, serve_handler):
    async def answer(_request):
        return web.Response(
            body=gzip.compress(bytes(range(256)) * 99)[:-20], headers={"Content-Encoding": "gzip"}
        )

    with pytest.raises(Garbled, match="stops halfway"):
        await client(allow_private=True).request("GET", await serve_handler(answer))


async def test_the_deadline_covers_a_streamed_body(client, serve_handler):
    async def drip(request):
        response = web.StreamResponse()
        await response.prepare(request)
        while True:
            await response.write(b".")
            await asyncio.sleep(0.01)

    with pytest.raises(TimedOut):
        async with client(allow_private=True).stream("GET", await serve_handler(drip), timeout=0.2) as reply:
            async for _ in reply.pieces:
                pass


async def test_a_private_authority_and_a_client_certificate_are_used(client, counting, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.configure_trust(tls)
    tls.verify_mode = ssl.CERT_REQUIRED
    authority.cert_pem.write_to_path(ca_file := str(tmp_path / "ca.pem"))
    authority.issue_cert("gateway.example").private_key_and_cert_chain_pem.write_to_path(
        ours := str(tmp_path / "us.pem")
    )
    url = await counting[0](tls=tls)

    with pytest.raises(Unreachable, match="not trusted"):
        await client(allow_private=True).request("GET", url)
    with pytest.raises((Unreachable, Garbled)):
        await client(allow_private=True, ca_file=ca_file).request("GET", url)
    reply = await client(allow_private=True, ca_file=ca_file, client_certificate=ours).request("GET", url)
    assert reply.status == 200


async def test_calls_go_through_the_proxy_and_still_obey_the_policy(client, counting):
    start, seen = counting
    proxy, direct, behind = (
        await start(),
        await start(host="127.0.0.2"),
        f"http://127.0.0.3:{free_port()}/sru",
    )
    http = client(proxy=proxy, no_proxy=("127.0.0.2",), allowed_networks=("127.0.0.2/31",))
    await http.request("GET", behind)
    await http.request("GET", f"{direct}/sru")
    assert [str(request.url) for request in seen] == [behind, f"{direct}/sru"]
    assert [request.transport.get_extra_info("sockname")[0] for request in seen] == ["127.0.0.1", "127.0.0.2"]
    with pytest.raises(AddressRefused):
        await http.request("GET", "http://127.0.0.4/")
    assert len(seen) == 2
