import itertools
import os
import subprocess
from contextlib import AsyncExitStack

import aiohttp
import pytest
from hypothesis import HealthCheck, settings

from gateway.app import serving
from gateway.node import open_node
from tests.support import data, programs
from tests.support.nodes import serving_handler, settings_for, with_schema
from tests.support.opensearch import opensearch_server
from tests.support.postgresql import postgresql_server
from tests.support.zebra import zebra_server

# libxml2 reads this once, when a schema first imports another by its public address.
os.environ["XML_CATALOG_FILES"] = str(data.DATA / "xsd/catalog.xml")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Keep binary data out of test names: an archive holds the time, and parallel workers' names must agree."""
    return argname if isinstance(val, bytes) and b"\0" in val else None


def _refuse_skip_in_ci(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("LODEGATE_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Nothing may skip in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip_in_ci((yield))


@pytest.fixture(scope="session")
def shared_data():
    return data.data_folder()


@pytest.fixture(scope="session")
def real_records(tmp_path_factory):
    """A folder with dc/, lom/, mods/ and datacite/, each with a folder of XML files for every source."""
    return data.unpack_records(tmp_path_factory.mktemp("records"))


@pytest.fixture(scope="session")
def program():
    """`program("php")` is that program's path."""
    return programs.find_program


@pytest.fixture(scope="session")
def postgresql():
    with postgresql_server() as server:
        yield server


@pytest.fixture(scope="session")
def opensearch():
    with opensearch_server() as server:
        yield server


@pytest.fixture(scope="session")
def zebra_port(tmp_path_factory):
    with zebra_server(tmp_path_factory.mktemp("zebra")) as port:
        yield port


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """Runs the test on each database: pass it as `make_node(store__url=database_url)`."""
    return request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else ""


@pytest.fixture
async def stack():
    """Whatever is entered here ends with the test, last first."""
    async with AsyncExitStack() as entered:
        yield entered


@pytest.fixture
def make_node(stack, tmp_path):
    """`await make_node(search__deadline=2)`. Two nodes given one `store__data` act as two workers."""
    numbers = itertools.count()

    async def make(**overrides):
        return await stack.enter_async_context(
            open_node(with_schema(settings_for(tmp_path / f"node{next(numbers)}", **overrides)))
        )

    return make


@pytest.fixture
async def node(make_node):
    return await make_node()


@pytest.fixture
def serve(stack):
    """`url = await serve(node)` mounts every door; `serve(node, install)` only those that `install` adds."""
    return lambda node, install=None: stack.enter_async_context(serving(node, None, install))


@pytest.fixture
def serve_handler(stack):
    """`url = await serve_handler(handler)`, for a peer that misbehaves on purpose."""
    return lambda handler, **options: stack.enter_async_context(serving_handler(handler, **options))


@pytest.fixture
async def http(stack):
    return await stack.enter_async_context(aiohttp.ClientSession())


@pytest.fixture
def lodegate(tmp_path):
    """Runs the command in the test's folder. From an async test, call it through `asyncio.to_thread`."""

    def run(*arguments, input=None, **env):
        command, env = [*programs.LODEGATE, *map(str, arguments)], programs.environment(**env)
        return subprocess.run(
            command, cwd=tmp_path, env=env, input=input, capture_output=True, text=True, timeout=120
        )

    return run
