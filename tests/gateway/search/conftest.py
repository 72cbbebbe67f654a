from functools import partial

import pytest

from gateway.search.searcher import Searcher
from tests.support.shelves import add_shelf


@pytest.fixture
def add(node, serve_handler):
    return partial(add_shelf, node, serve_handler)


@pytest.fixture
def searcher(node):
    return node.part(Searcher)
