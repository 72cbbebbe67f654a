import pytest

from tests.support.deposits import Repository, deposit_doors


@pytest.fixture
def make_repository(make_node, serve):
    async def make(every_door=False, **settings):
        node = await make_node(deposit__retry_seconds=0.02, **settings)
        return await Repository.served(node, serve, None if every_door else deposit_doors)

    return make


@pytest.fixture
async def repository(make_repository):
    return await make_repository()
