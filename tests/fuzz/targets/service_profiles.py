"""A profile is refused with the place of its mistake, or else it builds requests and reads answers."""

from gateway.protocols.webapi.loading import SHIPPED, ProfileError
from tests.fuzz.targets._services import build_requests, profiles, read_answer
from tests.support.search_apis import SIMPLE_PROFILE

SEEDS = [
    SIMPLE_PROFILE.encode(),
    *((SHIPPED / f"{name}.toml").read_bytes() for name in ("amb", "oersi", "internet-archive", "openverse")),
    b"""standard = "feed"
rate = { requests = 2, seconds = 0.5 }
request = { path = "s/{query}", form = { at = "{cursor}", n = 5, all = true, f = ["a", "{Language.term}"] } }
paging = { first = "*", next = ["header:Link", "feed/link[@rel='next']/@href"], depth = 10 }
response = { hits = "feed/entry" }
facets.language = { at = "feed/*", value = "@term", count = "@n" }
""",
]
_JSON = (
    b'{"found": [{"name": "A"}], "count": 3, "hits": {"hits": [{"_source": {"name": "A"}}]}, "results": []}'
)
_XML = b'<feed><link rel="next" href="?p=2"/><entry term="es" n="2"><title>A</title></entry></feed>'


def run(data: bytes) -> None:
    try:
        profile = profiles().read(data.decode(errors="replace"), "input")
    except ProfileError:
        return
    build_requests(profile)
    read_answer(profile, _JSON)
    read_answer(profile, _XML)
