"""How a service is called: its queries, its paging, its rate, its errors and its keys."""

import json
import logging
from contextlib import suppress

import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

import plql
from gateway.accounts import SHELL
from gateway.federation.health import Health
from gateway.node import open_node
from gateway.protocols.connector import TargetError
from gateway.protocols.webapi.loading import _converted, _expanded
from gateway.protocols.webapi.pacing import Pacer
from gateway.protocols.webapi.paths import select
from gateway.protocols.webapi.profile import Rate
from gateway.protocols.webapi.syntax import QueryWriter
from gateway.protocols.webapi.templates import fill_json
from gateway.rates import Rates
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from mappings.rulebook import load_rulebook
from mappings.words import split
from plql import Clause, Query
from registry.credentials import Credentials
from registry.documents import to_xml
from tests.support.nodes import settings_for
from tests.support.search_apis import add_service
from tests.support.shelves import asking, titles

LESSONS = [
    {"name": f"Algebra {number:02}", "id": f"https://schools.example/{number}"} for number in range(23)
]
KEY = "s3cret/key+0123456789"


def profile(request='parameters = { q = "{query}" }', more="", response='total = "total"'):
    return f'standard = "amb"\n[request]\n{request}\n[response]\nhits = "found"\n{response}\n{more}'


@pytest.fixture
async def node(make_node):
    return await make_node(
        search__first_fetch=4,
        search__largest_fetch=7,
        search__cache_seconds=0,
        network__contact="desk@schools.example",
    )


@pytest.fixture
def search(node, serve_handler):
    async def run(text, answer, query="algebra", **options):
        await add_service(node, await serve_handler(answer), text, **options)
        return await node.part(SearchEngine).page(asking(query), 0, 50)

    return run


def answering(body, status=200, headers=None):
    async def answer(request):
        answer.asked.append(request)
        await request.read()
        return web.Response(
            body=body if isinstance(body, bytes) else json.dumps(body).encode(),
            status=status,
            headers=headers,
        )

    answer.asked = []
    return answer


async def paged(request):
    """Gives at most five at once, whatever is asked for, in each way of paging."""
    asked = {
        **request.query,
        **(await request.post() or (await request.json() if request.body_exists else {})),
    }
    size = min(int(asked.get("size", 5)), 5)
    start = int(asked["page"]) * size if "page" in asked else int(str(asked.get("at", 0)).strip("*") or 0)
    more = start + size < len(LESSONS)
    link = f"http://behind-a-proxy.invalid{request.path}?at={start + size}"
    body = {"found": LESSONS[start:][:size], "total": len(LESSONS)} | (
        {"next": start + size, "link": link} if more else {}
    )
    return web.json_response(
        body,
        headers={"X-Total-Count": "23"}
        | ({"Link": f'<x>; rel="first", <{link}>; rel="next"'} if more else {}),
    )


BY_OFFSET = 'parameters = { q = "{query}", at = "{offset}", size = "{count}" }'
BY_PAGE = 'parameters = { q = "{query}", page = "{page}", size = "{count}" }'


@pytest.mark.parametrize(
    "text",
    [
        profile(BY_OFFSET),
        profile(BY_OFFSET, response=""),
        profile(BY_PAGE, "[paging]\nfirst = 0"),
        profile('parameters = { q = "{query}", page = "{page}" }', "[paging]\nfirst = 0"),
        profile('body = \'{"q": "{query}", "at": "{offset}", "size": "{count}"}\''),
        profile('form = { q = "{query}", at = "{cursor}" }', '[paging]\nfirst = "*"\nnext = "next"', ""),
        profile(more='[paging]\nnext = "link"'),
        profile(more='[paging]\nnext = "header:Link"', response='total = "header:X-Total-Count"'),
    ],
    ids=["offset", "no total", "page", "page of its own size", "body", "cursor", "link", "headers"],
)
async def test_every_way_of_paging_reads_each_hit_once(search, text):
    page = await search(text, paged)
    assert sorted(titles(page)) == [each["name"] for each in LESSONS]
    assert (page.partial, page.outcomes[0].fetched) == (False, len(LESSONS))


@pytest.mark.parametrize(
    ("text", "fetched", "problem"),
    [
        (profile(BY_OFFSET, "[paging]\ndepth = 10"), 10, "it lets nobody page beyond its first 10 hits"),
        (
            profile(BY_PAGE, "[paging]\nfirst = 0\nsize = 4\ndepth = 10"),
            8,
            "it lets nobody page beyond its first 8 hits",
        ),
        (profile(), 5, "it counts 23 hits, and gives no way to page beyond the first 5"),
    ],
)
async def test_a_service_at_its_paging_cap_is_reported_as_that(search, text, fetched, problem):
    page = await search(text, paged)
    assert (len(page.works), page.partial, page.outcomes[0].problems) == (fetched, True, (problem,))


@pytest.mark.parametrize(
    ("body", "status", "kind", "reason"),
    [
        (
            {"error": "[DEEP_PAGING] too deep", "found": []},
            200,
            "refused",
            "it answered with the error: [DEEP_PAGING] too deep",
        ),
        ({"error": {"code": 7}}, 200, "refused", 'it answered with the error: {"code":7}'),
        ({"message": "Bad size"}, 400, "refused", "it answered with the error: Bad size"),
        ({"detail": "Who?"}, 401, "http", "it refuses access, with HTTP status 401: Who?"),
        (b"<html>Down</html>", 502, "http", "it answered with HTTP status 502"),
        ({"why": "Gone"}, 404, "http", 'it answered with HTTP status 404: {"why":"Gone"}'),
        ({"status": "ok"}, 200, "garbled", "its answer has nothing at 'found'; it begins with status"),
        (b'{"found": [{"name": "Alge', 200, "garbled", "its answer is not JSON"),
        (b"[" * 100_000, 200, "garbled", "its answer is not JSON"),
    ],
    ids=range(9),
)
async def test_an_error_is_never_zero_hits(search, body, status, kind, reason):
    [outcome] = (await search(profile(response='error = "error"'), answering(body, status))).outcomes
    assert (outcome.status, outcome.kind) == ("failed", kind)
    assert outcome.reason.startswith(reason)


async def test_an_rss_author_is_read_by_name_and_never_by_mail_address(search):
    authors = ("ana@schools.example (Ana Ruiz)", "Sample Team (UNAL)", "desk@schools.example")
    item = "<title>Algebra</title>" + "".join(f"<author>{each}</author>" for each in authors)
    feed = answering(f"<rss><channel><item>{item}</item></channel></rss>".encode())
    page = await search('extends = "opensearch"\nrequest.parameters.q = "{query}"', feed)
    assert page.works[0].record.texts("Creator") == ["Ana Ruiz", "Sample Team (UNAL)"]


async def test_one_bad_record_spoils_no_other_and_is_reported(search):
    body = b'{"total": 4, "found": [{"name": "A \\ud83d \xff"}, "text", {"name": "B\\u0007"}, {"name": "C"}]}'
    page = await search(profile(), answering(body))
    assert len(page.works) == 3
    assert page.outcomes[0].problems == (
        "its JSON had to be repaired",
        "1 of its records could not be read, the first because the record is not a JSON object",
    )


@pytest.mark.parametrize(
    ("document", "path", "found"),
    [
        ([], ".", []),
        ([{"a": 1}, {"a": 2}], "a", [1, 2]),
        ({"a": []}, "a/b", []),
        ({"a": {"c": 1}}, "a/b", None),
        ({"meta": {"total": 3}}, "meta.total", [3]),
        ({"dc.title": "own", "dc": {"title": "nested"}}, "dc.title", ["own"]),
        ({"a/b": {"7": "x", "8": "y"}}, "'a/b'/*", ["x", "y"]),
        ({"f": [{"n": "year", "v": 1}, {"n": "type", "v": 2}]}, "f[n='year']/v", [1]),
    ],
)
def test_a_path_tells_an_empty_list_from_a_missing_one(document, path, found):
    assert select(document, path) == found


def writer(**query):
    table = {
        "standard": "amb",
        "request": {"parameters": {"q": "{query}"}},
        "response": {"hits": "found"},
        "query": query,
    }
    return QueryWriter(_converted(_expanded(table)), load_rulebook())


_TYPED = st.lists(
    st.sampled_from([*"\"'\\(){}[]:*?~^-+&|/ é", "AND", "OR", "NOT", "{query}", "name:", "word"]), min_size=1
).map("".join)


@given(_TYPED.filter(split))
def test_a_users_words_stay_one_term_in_any_syntax(typed):
    query = Query(Clause(typed.strip()))
    read = plql.parse(writer(syntax="lucene").values(query)["query"], "lucene").root
    assert (read.index, read.masks, split(read.term)) == (None, (), split(typed))
    quoted = writer(word="'{}'", phrase="'{}'", keyword="search~{term}").values(query)["query"]
    assert (quoted[:8], quoted[-1], quoted.count("'"), split(quoted[8:])) == (
        "search~'",
        "'",
        2,
        split(typed),
    )
    bare = writer().values(query)["query"]
    assert all(word.isalnum() and word not in ("AND", "OR", "NOT") for word in bare.split())


async def test_a_users_words_stay_text_in_the_path_the_parameters_and_the_body(search):
    request = 'path = "find/{query}"\nparameters = { q = "{query}" }\nbody = { q = "{query}" }'
    answer, typed = answering({"found": []}), "a/../b?c=d&e#f {key} %41"
    await search(
        profile(request, '[query]\nphrase = "<{}>"'),
        answer,
        f'"{typed.replace("?", chr(92) + "?")}"',
        credentials=Credentials(key=KEY),
    )
    [asked] = answer.asked
    assert (asked.url.parts[1:], dict(asked.query), await asked.json()) == (
        ("find", f"<{typed}>"),
        {"q": f"<{typed}>"},
        {"q": f"<{typed}>"},
    )


def test_a_part_of_a_body_whose_placeholder_has_no_value_is_left_out():
    body = {
        "size": "{count}",
        "lang": "{Language}",
        "all": [{"on": "words", "is": ["{query}"]}, {"on": "type", "is": ["{Type}"]}],
        "facets": [],
    }
    assert fill_json(body, {"count": 5, "query": "a"}) == {
        "size": 5,
        "all": [{"on": "words", "is": ["a"]}],
        "facets": [],
    }
    assert fill_json(body, {"Type": ["x", "y"]}) == {"all": [{"on": "type", "is": ["x", "y"]}], "facets": []}


async def test_every_call_says_who_is_calling(search):
    await search(profile(), answer := answering({"found": []}))
    agent = answer.asked[0].headers["User-Agent"]
    assert agent.startswith("Lodegate/")
    assert "desk@schools.example" in agent


@pytest.mark.parametrize(
    ("status", "headers", "calls"),
    [
        (429, {"Retry-After": "600"}, 1),
        (429, {}, 1),
        (503, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}, 1),
        (200, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "4102444800"}, 1),
        (200, {"Retry-After": "600"}, 7),
    ],
)
async def test_a_service_that_asks_for_a_rest_gets_one_and_is_not_suspended(
    search, node, status, headers, calls
):
    await search(profile(), answer := answering({"found": []}, status, headers))
    for number in range(6):
        [outcome] = (await node.part(SearchEngine).page(asking(f"word{number}"), 0, 10)).outcomes
    assert len(answer.asked) == calls
    assert getattr(outcome, "kind", None) == ("resting" if calls == 1 else None)
    assert node.part(Health).admits("service")


async def test_the_workers_of_a_node_share_a_services_rate(serve_handler, stack, tmp_path):
    rates, answer = Rates(), answering({"found": []})
    workers = [await stack.enter_async_context(open_node(settings_for(tmp_path), rates)) for _ in range(2)]
    await add_service(
        workers[0], await serve_handler(answer), profile(more="[rate]\nrequests = 9\nseconds = 86400")
    )
    pages = [
        await workers[number % 2].part(SearchEngine).page(asking(f"word{number}"), 0, 10)
        for number in range(5)
    ]
    assert [page.outcomes[0].status for page in pages] == ["answered"] * 3 + ["failed"] * 2
    assert (len(answer.asked), pages[-1].outcomes[0].kind) == (3, "resting")
    assert pages[-1].outcomes[0].reason.endswith("to keep to its rate limit")


@pytest.mark.parametrize("limit", [1, 2, 20, 30])
async def test_no_minute_sees_more_requests_than_the_limit(monkeypatch, limit):
    clock, sent = [1000.0], []
    monkeypatch.setattr("gateway.rates.time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    pacer = Pacer(Rates(), "service", [Rate(limit)])
    while clock[0] < 1300:
        with suppress(TargetError):
            await pacer.take_turn(0)
            sent.append(clock[0])
        clock[0] += 0.0625
    assert limit - 1 <= max(sum(first <= each < first + 60 for each in sent) for first in sent) <= limit


@pytest.mark.parametrize(
    "where",
    [
        'headers = { X-Key = "{key}" }\nparameters = { q = "{query}" }',
        'parameters = { q = "{query}", k = "{key}" }',
    ],
)
async def test_a_key_reaches_the_service_and_no_output(search, node, caplog, where):
    caplog.set_level(logging.DEBUG, "gateway")

    async def echoing(request):
        assert KEY in (request.headers.get("X-Key"), request.query.get("k"))
        if "later" in request.query:
            return web.json_response({"message": f"{KEY} is over its quota"}, status=400)
        record = {"name": "Algebra", "url": f"https://schools.example/1?k={KEY}"}
        return web.json_response({"found": [record], "next": str(request.url.update_query(later=1))})

    page = await search(
        profile(where, '[paging]\nnext = "next"', ""), echoing, credentials=Credentials(key=KEY)
    )
    assert "is over its quota" in page.outcomes[0].problems[0]
    registrar = node.part(Registrar)
    shown = (
        page.outcomes,
        page.works[0].copies[0].xml,
        await registrar.doctor(SHELL, "service"),
        to_xml((await registrar.entry(SHELL, "service")).entity),
        caplog.text,
    )
    assert "0123456789" not in repr(shown)


async def test_a_key_does_not_follow_a_redirect_to_another_server(search, serve_handler):
    other = await serve_handler(elsewhere := answering({"found": []}))
    request = 'headers = { X-Key = "{key}" }\nparameters = { q = "{query}" }'
    await search(
        profile(request), first := answering(b"", 302, {"Location": other}), credentials=Credentials(key=KEY)
    )
    assert (first.asked[0].headers["X-Key"], elsewhere.asked[0].headers.get("X-Key")) == (KEY, None)


async def test_a_client_is_granted_one_token_for_all_of_its_requests(search):
    client, grants = Credentials("lodegate", "a long password"), []

    async def guarded(request):
        if request.path == "/oauth/token":
            grants.append((request.headers["Authorization"], dict(await request.post())))
            return web.json_response({"access_token": "granted-token", "expires_in": 3600})
        return (
            await paged(request)
            if request.headers["Authorization"] == "Bearer granted-token"
            else web.Response(status=401)
        )

    page = await search(
        profile(f'{BY_OFFSET}\ntoken_path = "oauth/token"\ntoken_scope = "read"'), guarded, credentials=client
    )
    assert len(page.works) == len(LESSONS)
    assert grants == [(f"Basic {client.basic}", {"grant_type": "client_credentials", "scope": "read"})]
