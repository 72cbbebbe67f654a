import pytest

from gateway.doors import registry


@pytest.fixture
async def base(node, serve):
    return await serve(node, registry.install)


@pytest.fixture
def account(node):
    """`await account("ann", "partner")` gives the headers of a new account's requests."""

    async def add(name, role="partner", **options):
        return {"Authorization": f"Bearer {await node.accounts.add(name, role, **options)}"}

    return add
