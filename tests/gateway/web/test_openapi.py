import asyncio
import socket
import sys

from gateway.doors.api import OPERATIONS
from tests.gateway.web.world import HOLDINGS
from tests.support.programs import environment

_CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,"
    "response_headers_conformance,negative_data_rejection,unsupported_method,ignored_auth"
)
# Real names, so that the answers checked are not all 404.
_CONFIGURATION = """
hooks = "hooks"

[[operations]]
include-tag = "works"
parameters = {{ "path.id" = "{work}" }}

[[operations]]
include-tag = "repositories"
exclude-method = "DELETE"
parameters = {{ "path.name" = "library" }}

[[operations]]
include-name = "DELETE /api/repositories/{{name}}"
parameters = {{ "path.name" = "closed" }}
"""
# A generated address could name anybody's host, so each is replaced by the test's own repository.
# Wrong credentials for it, or a short deadline on a busy machine, would rightly end in 502.
_HOOKS = """
import contextlib
import json
import schemathesis

@schemathesis.deserializer("application/x-ndjson")
def last_line(context, response):
    return json.loads(response.content.splitlines()[-1])

@schemathesis.hook
def before_call(context, case, kwargs):
    for name in ("url", "listener"):
        if isinstance(case.body, dict) and isinstance(case.body.get(name), str):
            case.body[name] = {address!r}
    if isinstance(case.body, dict) and isinstance(case.body.get("addresses"), list):
        case.body["addresses"] = [{address!r} if isinstance(each, str) else each for each in case.body["addresses"]]
    for name in ("user", "password"):
        if isinstance(case.body, dict) and isinstance(case.body.get(name), str):
            case.body[name] = ""
    with contextlib.suppress(LookupError, TypeError, ValueError, OverflowError):
        if 1 <= float(str(case.query["deadline"])) < 60:
            case.query["deadline"] = 60
"""


def _only_loopback(host, *arguments, _resolve=socket.getaddrinfo, **options):
    assert host == "127.0.0.1", f"the gateway looked up {host!r}"
    return _resolve(host, *arguments, **options)


async def test_schemathesis_finds_no_server_error_and_no_departure_from_the_document(
    make_world, http, tmp_path, monkeypatch
):
    monkeypatch.setattr(socket, "getaddrinfo", _only_loopback)
    world = await make_world({"library": HOLDINGS["library"]}, limits__failed_logins_per_minute=100_000)
    async with http.get(f"{world.url}/api/search?q=pizzas") as answer:
        work = (await answer.json())["results"][0]["id"]
    (tmp_path / "hooks.py").write_text(_HOOKS.format(address=await world.repository(*HOLDINGS["closed"])))
    (tmp_path / "schemathesis.toml").write_text(_CONFIGURATION.format(work=work))
    run = await asyncio.create_subprocess_exec(
        *(
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{world.url}/api/openapi.json",
            "--checks",
            _CHECKS,
        ),
        *(
            "--header",
            f"Authorization: Bearer {world.secrets['olga']}",
            "--phases",
            "examples,coverage,fuzzing",
        ),
        *(
            "--max-examples",
            "8",
            "--generation-deterministic",
            "--suppress-health-check",
            "all",
            "--no-color",
        ),
        cwd=tmp_path,
        env=environment() | {"PYTHONPATH": str(tmp_path)},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    report = (await run.communicate())[0].decode()
    assert run.returncode == 0, report
    assert f"Tested: {len(OPERATIONS)}" in report
