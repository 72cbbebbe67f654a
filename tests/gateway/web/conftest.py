import pytest
import pytest_asyncio

from tests.gateway.web.world import running_world


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def world(tmp_path_factory):
    """One gateway for a module's tests, which then need `pytest.mark.asyncio(loop_scope="module")`."""
    async with running_world(tmp_path_factory.mktemp("world")) as running:
        yield running


@pytest.fixture
def make_world(stack, tmp_path):
    """A gateway of the test's own: `await make_world(holdings, section__name=value)`."""
    return lambda holdings, **settings: stack.enter_async_context(
        running_world(tmp_path, holdings, **settings)
    )
