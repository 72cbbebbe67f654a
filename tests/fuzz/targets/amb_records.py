"""AMB and LRMI, as JSON files. What is read can be written again."""

import json

from mappings.files import Found, records_in
from tests.fuzz.targets._records import use
from tests.mappings.samples import RULEBOOK

LESSON = {
    "@context": ["https://w3id.org/kim/amb/context.jsonld", {"@language": "de"}],
    "id": "https://a.example/1",
    "type": ["LearningResource"],
    "name": "Brüche",
    "creator": [{"type": "Person", "name": "Eva", "affiliation": {"name": "Süd"}}],
    "about": [{"id": "http://w3id.org/kim/schulfaecher/s1017", "prefLabel": {"de": "Mathematik"}}],
    "inLanguage": ["de"],
    "datePublished": "2021-05-27",
    "license": {"id": "https://creativecommons.org/licenses/by/4.0/"},
    "isAccessibleForFree": True,
    "learningResourceType": [{"id": "https://w3id.org/kim/hcrt/worksheet"}],
}
_PLAIN = {
    "@type": "Course",
    "name": {"@value": "A", "@language": "es"},
    "keywords": "a, b",
    "copyrightYear": 2008,
}
_PAGE = {
    "@context": "https://schema.org",
    "@graph": [{"@type": "WebSite"}, _PLAIN | {"typicalAgeRange": "7-9"}],
}
SEEDS = [json.dumps(each).encode() for each in (LESSON, _PAGE, [LESSON, _PAGE])]


def run(data: bytes) -> None:
    for outcome in records_in(data, "input.json", RULEBOOK):
        if isinstance(outcome, Found):
            use(outcome.record, len(data))
