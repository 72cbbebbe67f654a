from functools import partial

import pytest

from gateway.search.engine import SearchEngine
from tests.support.shelves import add_shelf


@pytest.fixture
def add(node, serve_handler):
    return partial(add_shelf, node, serve_handler)


@pytest.fixture
def searcher(node):
    return node.part(SearchEngine)
