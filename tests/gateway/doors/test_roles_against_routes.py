"""Every role against every route in the application's own table: nobody reads or changes what is not theirs.

The same requests, sent by those who have the right, must read and change those things, so none of them passes
for being malformed. A new route with a variable or a write fails here until a table below describes it.
"""

import itertools
import json
import re
from contextlib import suppress

import pytest

from gateway.app import create_app
from gateway.federation.catalogue import Catalogue
from gateway.works.curation import Curator
from registry.documents import to_xml
from sqi.client import SqiClient
from sqi.faults import SqiFault
from sqi.soap.transport import AiohttpTransport
from tests.support.deposits import entry, file_headers
from tests.support.holdings import MARKS, PLATFORM, holdings_of

# The first pattern that matches a path says what fills each variable: the things of one kind, or these words.
VARIABLES = (
    (
        r"/registry/entries/|(/api)?/repositories/",
        {"name": "entry", "version": ["1"], "decision": ["approve", "reject", "withdraw", "resubmit"]},
    ),
    (r"/(registry|api)/targets/", {"name": "target"}),
    (r"(/api)?/collections/", {"name": "entry"}),
    (r"/registry/id/", {"kind": ["metadataCollection"]}),
    (r"/records/", {"key": "record", "version": ["1"]}),
    (r"/sword/deposits/", {"key": "deposit", "file": "file", "form": ["atom", "rdf"]}),
    (r"(/api)?/deposits/", {"id": "sent"}),
    (r"/files/\{key", {"key": "file", "name": ["notes.txt"]}),
    (r"(/api)?/works/|/ore/", {"id": "work", "work": "work", "source": ["0"], "form": ["rdf"]}),
    (r"/api/work-decisions/", {"id": ["1"]}),
    (r"(/api)?/alerts/\{id", {"id": "alert"}),
    (r"(/api)?/platforms/", {"id": "platform"}),
    (r"(/registry)?/\{prefix", {"prefix": ["services/"], "service": ["SqiTarget"]}),
    # Their addresses are their secrets, so a stranger has only a guess.
    (
        r"/files/offered/|/spi/source/|/alerts/\{token|/lti/register/",
        {"secret": ["0" * 32], "token": ["0" * 32]},
    ),
    (r"/accounts/", {"name": ["accountmark"], "change": ["save", "reset", "revoke", "restore", "erase"]}),
    (r"/sign-in/", {"provider": ["uni"]}),
    (r"/static/", {"name": ["base.css"]}),
    (r"/site/", {"name": ["logo.svg"]}),
    (r"/sitemap-", {"part": ["0", "1"]}),
)
_OAI = (
    "verb=ListSets",
    "verb=ListRecords&metadataPrefix=oai_dc",
    "verb=ListIdentifiers&metadataPrefix=oai_dc&set=archive",
)
QUERIES = {
    r"/|/api/search(/stream)?": (
        "q=algebra",
        "q=algebra&collection=closed",
        'q=algebra and lode.collection="archive"',
    ),
    r"/sru/?": ("version=1.2&operation=searchRetrieve&query=algebra", "operation=explain"),
    r"/registry/sru/?": ("version=1.2&operation=searchRetrieve&query=http",),
    r"/\{prefix\}sqitarget": ("query=algebra",),
    r"/registry/\{prefix\}sqitarget": ("query=http&size=50",),
    r"(/registry)?/oai": _OAI,
    r"/sparql": ("query=SELECT * { ?s ?p ?o }",),
    r"/registry": ("", "state=pending", "format=turtle"),
    r"/registry/id/.*": ("catalog=tests&entry=closed", "catalog=tests&entry=pending"),
}
SQI = {r"/sqi/?|/\{prefix\}\{service\}": "algebra", r"/registry/(sqi/?|\{prefix\}\{service\})": "http"}

_ATOM_ENTRY = (entry("Changed"), {"Content-Type": "application/atom+xml;type=entry"})
_FILE = (b"changed", file_headers("other.txt", b"changed", "text/plain"))
_MULTIPART = (
    b'--b\r\nContent-Disposition: form-data; name="to"\r\n\r\ndeposits\r\n--b--\r\n',
    {"Content-Type": "multipart/form-data; boundary=b"},
)
_FORM, _DOCUMENT = "a page's form", "the entry's own document"
_GROUPING = "the held record, as a work and as a copy, and the latest decision"
_REPAIR = {"action": "default", "concept": "Language", "term": "es"}
# Each write that can change what is already held: who has the right, and a body that then succeeds.
CHANGES = {
    "POST /api/works/{id}/merge": ("owner", _GROUPING),
    "POST /api/works/{id}/split": ("owner", _GROUPING),
    "POST /works/{id}/undo": ("owner", _GROUPING),
    "POST /works/{id}/split": ("owner", _GROUPING),
    "POST /works/{id}/merge": ("owner", _GROUPING),
    "DELETE /api/work-decisions/{id}": ("owner", None),
    "PUT /registry/entries/{name}": ("owner", _DOCUMENT),
    "PUT /registry/entries/{name}/audience": ("owner", {"accounts": ["partner"]}),
    "DELETE /registry/entries/{name}/audience": ("owner", None),
    "POST /registry/entries/{name}/reject": ("operator", None),
    "POST /registry/entries/{name}/approve": ("operator", None),
    "PUT /registry/targets/{name}/credentials": ("owner", {"user": "x"}),
    "PUT /api/repositories/{name}/decision": ("operator", {"approved": True}),
    "PUT /api/repositories/{name}/access": ("owner", {"audience": None}),
    "PATCH /api/repositories/{name}": ("owner", {"description": "By the API"}),
    "POST /repositories/{name}/edit": ("owner", _FORM),
    "POST /repositories/{name}/access": ("owner", _FORM),
    "PUT /api/collections/{name}/repairs": ("owner", {"repairs": [_REPAIR]}),
    "POST /collections/{name}/repair": ("owner", _FORM),
    "POST /repositories/{name}/{decision}": ("operator", _FORM),
    "DELETE /registry/entries/{name}": ("owner", None),
    "DELETE /api/repositories/{name}": ("owner", None),
    "POST /api/platforms": ("operator", PLATFORM),
    "POST /accounts": ("operator", _FORM),
    "POST /accounts/{name}/{change}": ("operator", _FORM),
    "POST /platforms": ("operator", _FORM),
    "POST /platforms/{id}/remove": ("operator", _FORM),
    "DELETE /api/platforms/{id}": ("operator", None),
    "POST /alerts/{id}/delete": ("member", _FORM),
    "DELETE /api/alerts/{id}": ("member", None),
    "POST /deposits/{id}/send": ("author", _FORM),
    "POST /deposits/{id}/withdraw": ("author", _FORM),
    "POST /api/deposits/{id}": ("author", _MULTIPART),
    "DELETE /api/deposits/{id}": ("author", None),
    "PUT /sword/deposits/{key}": ("author", _ATOM_ENTRY),
    "POST /sword/deposits/{key}": ("author", (entry("Added", subject="more"), _ATOM_ENTRY[1])),
    "POST /sword/deposits/{key}/media": ("author", _FILE),
    "PUT /sword/deposits/{key}/media/{file}": ("author", _FILE),
    "DELETE /sword/deposits/{key}/media/{file}": ("author", None),
    "PUT /sword/deposits/{key}/media": ("author", _FILE),
    "DELETE /sword/deposits/{key}/media": ("author", None),
    "DELETE /sword/deposits/{key}": ("author", None),
}
# The other writes only ask, or make something new of the caller's own. SPI's are tried in its own tests.
HARMLESS = re.compile(
    r"POST .*(/(sqi|sru|spi|oai|sparql)/?|\{service\}|/doctor|/conformance|/repairs/preview)"
    r"|POST /(sqi/listener|spi/source/.*|lti/.*|sign-in|sign-out|registry/?|registry/addresses|register)"
    r"|POST /(import|import/review|deposit|deposit/describe|sword/deposits|alerts|platforms/invitation)"
    r"|POST /api/(alerts|repositories|deposits|proposals|platform-invitations)"
    r"|\w+ .*/rating|\* /sword.*"
)


@pytest.fixture
async def held(make_node, serve, http):
    return await holdings_of(make_node, serve, http)


def routes_of(held):
    table = ((route.method, route.resource.canonical) for route in create_app(held.node).router.routes())
    return [f"{method} {path}" for method, path in dict.fromkeys(table) if method != "HEAD"]


def paths_of(held, route):
    path = route.split()[1]
    names = re.findall(r"\{(\w+)\}", path)
    fillers = next((each for pattern, each in VARIABLES if re.match(pattern, path)), {})
    assert set(names) <= set(fillers), f"VARIABLES does not describe {route}"
    choices = (
        held.names[fillers[name]] if isinstance(fillers[name], str) else fillers[name] for name in names
    )
    return [path.format(**dict(zip(names, values, strict=True))) for values in itertools.product(*choices)]


async def body_for(held, who, route, path):
    body = CHANGES.get(
        route, (None, {"stars": 5} if route.endswith("/rating") and "/api/" in route else _FORM)
    )[1]
    named = (await held.node.part(Catalogue).current()).entries
    current = next((named[part] for part in path.split("/") if part in named), None)
    if body == _DOCUMENT:
        return to_xml(current.entity), {"If-Match": "*"}
    if body == _GROUPING:
        (record,), latest = held.names["record"], (await held.node.part(Curator).current()).decisions[-1]
        if "/api/" not in route:
            return {
                "csrf": held.form_token(who),
                "work": record,
                "copy": record,
                "decision": latest.number,
            }, {}
        body = {"work": record, "copies": [record]}
    if body == _FORM:
        return {
            "csrf": held.form_token(who),
            "version": current.version if current else 1,
            "stars": 5,
            "to": "deposits",
            "description": "By the form",
            "role": "partner",
            "issue": "1",
            "sure": "on",
            **_REPAIR | {"term": "pt"},
            **PLATFORM,
            "name": "y",
        }, {}
    return (
        (json.dumps(body), {"Content-Type": "application/json"})
        if isinstance(body, dict)
        else body or (None, {})
    )


async def search_by_sqi(held, http, who, path, query):
    client = SqiClient(held.url + path, AiohttpTransport(http))
    with suppress(SqiFault):
        session = await (
            client.create_session(who, held.secrets[who])
            if who in held.secrets
            else client.create_anonymous_session()
        )
        return await session.synchronous_query(query)
    return ""


async def marks_seen(held, http, who, route, path):
    """The marks in the answers to one route, but for those that the request itself holds."""
    method, pattern = route.replace("*", "PATCH").split()
    answers = [
        await search_by_sqi(held, http, who, path, query)
        for each, query in SQI.items()
        if method == "POST" and re.fullmatch(each, pattern)
    ]
    body, headers = (None, {}) if method == "GET" else await body_for(held, who, route, path)
    for query in next((queries for each, queries in QUERIES.items() if re.fullmatch(each, pattern)), ("",)):
        options = {"data": body, "headers": held.headers(who) | headers, "allow_redirects": False}
        async with http.request(method, f"{held.url}{path}?{query}", **options) as answer:
            answers.append(f"{answer.headers} {(await answer.read()).decode(errors='replace')}")
            assert "The gateway failed" not in answers[-1], f"{who}: {method} {path}?{query}"
    return {mark for mark in MARKS if mark not in path and any(mark in each.lower() for each in answers)}


async def test_no_role_reads_or_changes_what_is_not_its_own(held, http):
    routes, before, faults = routes_of(held), await held.rows(), []
    writes = {route for route in routes if not route.startswith("GET") and not HARMLESS.fullmatch(route)}
    assert writes == set(CHANGES), "CHANGES or HARMLESS must describe every write"
    for who in ("anonymous", "revoked", "client", "depositor", "partner", "member", "author", "owner"):
        for route in routes:
            rightful = CHANGES.get(route, ("",))[0]
            if who == rightful or route == "POST /sign-out":
                continue
            for path in paths_of(held, route):
                if who == "owner" and path.endswith("/withdraw"):
                    continue
                seen = await marks_seen(held, http, who, route, path)
                faults += [f"{who} read {mark} at {route}" for mark in seen if who not in MARKS[mark]]
            if not route.startswith("GET"):
                after = await held.rows()
                faults += [f"{who} changed {table} at {route}" for table, _ in before - after]
                before = after
    assert sorted(set(faults)) == []


async def test_the_same_requests_read_each_thing_for_those_who_may(held, http):
    where = {mark: set() for mark in MARKS}
    for who, route in itertools.product(("member", "operator"), routes_of(held)):
        if route.startswith("GET") or (
            who == "member" and any(re.fullmatch(each, route[5:]) for each in SQI)
        ):
            for path in paths_of(held, route):
                for mark in await marks_seen(held, http, who, route, path):
                    assert who in MARKS[mark], f"{who} read {mark} at {route}"
                    where[mark].add(route.split()[1])
    searches = {
        "/",
        "/api/search",
        "/api/search/stream",
        "/sqi",
        "/{prefix}sqitarget",
        "/sru",
        "/works/{id}",
        "/api/works/{id}",
        "/ore/{work}.{form}",
    }
    assert where["livemark"] >= searches
    assert where["heldmark"] >= searches | {
        "/oai",
        "/sparql",
        "/records/{key}",
        "/records/{key}/versions/{version}",
    }
    assert where["closedmark"] >= {
        "/registry",
        "/registry/sqi",
        "/registry/sru",
        "/registry/oai",
        "/sparql",
        "/api/collections",
    }
    assert where["groupmark"] >= {"/accounts/{name}"}
    assert where["filemark"] >= {"/files/{key}", "/sword/deposits/{key}/media/{file}"}
    assert {mark for mark, routes in where.items() if not routes} == {"passwordmark"}


async def test_the_same_requests_change_each_thing_for_those_who_may(held, http):
    for route, (who, _) in CHANGES.items():
        for path in paths_of(held, route):
            before = await held.rows()
            await marks_seen(held, http, who, route, path)
            if await held.rows() != before:
                break
        else:
            pytest.fail(f"{who} changed nothing at {route}")
