import pytest


@pytest.fixture(params=["tantivy", "opensearch"])
def engine_url(request):
    """Runs the test on each index."""
    return request.getfixturevalue("opensearch").url if request.param == "opensearch" else ""


@pytest.fixture
async def node(make_node, engine_url):
    return await make_node(index__opensearch_url=engine_url)
