import pytest

from gateway.doors.sru import learning_offer, mount_sru
from gateway.repository import RepositoryKind
from gateway.repository.shelf import Shelf
from tests.support import known_objects


@pytest.fixture
async def sru(node, serve):
    """The door with all that the gateway offers, before three known LOM records."""
    shelf = Shelf(known_objects.records("lom"), RepositoryKind("sru"), node.rulebook)
    offer = learning_offer(node.rulebook, "Known objects")
    return (
        await serve(node, lambda app, node: mount_sru(app, node, shelf, "/any/where", offer)) + "/any/where"
    )
