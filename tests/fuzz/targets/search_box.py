from functools import cache
from urllib.parse import parse_qsl

from multidict import MultiDict

from gateway.accounts import ANONYMOUS
from gateway.refusal import Refusal
from gateway.services.search.form import SearchForm, refusing_bad_queries
from gateway.web.highlighting import highlighted
from mappings.rulebook import load_rulebook
from plql import Limits

SEEDS = [
    b"q=%22water+cycle%22+not+(rain&from=2001&filter=language:spa&sort=title",
    b"q=dc.title%3Dx&language=cql",
]

_rulebook = cache(load_rulebook)


def run(data: bytes) -> None:
    try:
        with refusing_bad_queries():
            asking = SearchForm.read(MultiDict(parse_qsl(data.decode(errors="replace"))))
            asking.request(ANONYMOUS, _rulebook(), Limits())
    except Refusal:
        return
    assert SearchForm.read(MultiDict(asking.parameters)) == asking
    highlighted(asking.text, asking.looser_texts(), "spa", 40)
