"""What a JSON or feed API answers. The first byte chooses the profile and the HTTP status."""

import json

from tests.fuzz.targets._services import profiles, read_answer
from tests.fuzz.targets.amb_records import LESSON

_FEED = 'extends = "opensearch"\nrequest.parameters.q = "{query}"'
_PERSON = {"person_or_org": {"name": "Ruiz, Ana"}, "affiliations": [{"name": "Sur"}]}
_INVENIO = {
    "title": "A",
    "publication_date": "2020/2021",
    "creators": [_PERSON],
    "languages": [{"id": "spa"}],
}
_ITEM = {
    "uuid": "1",
    "metadata": {"dc.title": [{"value": "A", "language": "es"}], "dc.type": [{"value": "Book"}]},
}
_FOUND = {"_embedded": {"objects": [{"_embedded": {"indexableObject": _ITEM}}]}, "page": {"totalElements": 1}}
_FILE = {
    "mime": "image/png",
    "extmetadata": {"Artist": {"value": "<a>Eva</a>"}},
    "thumburl": "https://a.example/t",
}
_ANSWERS = {
    "amb": {"hits": {"total": {"value": 7}, "hits": [{"_source": LESSON}]}, "timed_out": False},
    "inveniordm": {"hits": {"total": 1, "hits": [{"id": "a", "metadata": _INVENIO}]}},
    "dspace": {"_embedded": {"searchResult": _FOUND}},
    "commons": {
        "batchcomplete": True,
        "query": {"pages": [{"title": "A", "index": 2, "imageinfo": [_FILE]}]},
    },
    "internet-archive": {
        "response": {"numFound": 1, "docs": [{"identifier": "a b", "title": "A", "year": 1999}]}
    },
    "dataverse": {"status": "ERROR", "message": "No", "data": {"items": [{"name": "A", "authors": ["Eva"]}]}},
}
_BODIES = [
    *(json.dumps(each).encode() for each in _ANSWERS.values()),
    b'<feed xmlns="http://www.w3.org/2005/Atom"><totalResults>9</totalResults><entry><id>a</id><title>A</title>'
    b'<link href="https://a.example/1"/><author><name>Eva</name></author><published>2020-01-02</published></entry></feed>',
    b"<rss><channel><item><title>A</title><author>eva@a.example (Eva)</author><guid>a</guid>"
    b"<pubDate>Tue, 10 Jun 2003 04:00:00 GMT</pubDate></item></channel></rss>",
]
SEEDS = [bytes([choice]) + body for choice, body in enumerate(_BODIES)]


def run(data: bytes) -> None:
    choice = data[0] if data else 0
    name = [*_ANSWERS, None, None][choice % len(_BODIES)]
    profile = profiles().named(name) if name else profiles().read(_FEED, "a feed")
    read_answer(profile, data[1:], 200 if choice < 192 else 400)
