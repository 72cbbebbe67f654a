import pytest

from tests.support.deposits import Repository


@pytest.fixture
def make_repository(make_node, serve):
    async def make(**settings):
        return await Repository.served(await make_node(deposit__retry_seconds=0.02, **settings), serve)

    return make


@pytest.fixture
async def repository(make_repository):
    return await make_repository()
