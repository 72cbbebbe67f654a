"""No typed text is a syntax error, and whatever it is rewritten to can be planned and highlighted."""

from dataclasses import replace
from pathlib import Path

import gateway.demo
from gateway.model.lexicon import Lexicon, WordCounts
from gateway.model.packing import encoded
from gateway.model.thesaurus import Thesaurus
from gateway.search.rewrite import rewrite
from gateway.search.spelling import corrected
from gateway.services.vocabularies.skos import read_scheme
from gateway.web.highlighting import highlighted
from mappings.query import Abilities, bind, plan
from mappings.query.reading import read_typed
from plql import Language, Query
from tests.mappings.samples import RULEBOOK

SEEDS = [
    text.encode()
    for text in (
        'what is the "water cycel"? -rain not snow',
        "energía solar o volcanes, raíces y l’eau ou énergie",
        "vitamin a 3.14 x-ray covid-19 history of the US doi:10.5555/a",
        "«İstanbul» straße ﬁn 水循环 पानी ½ C++",
    )
]
_SCHEME = read_scheme(Path(gateway.demo.__file__).with_name("subjects.ttl").read_bytes(), "demo")
_THESAURUS = Thesaurus((encoded(_SCHEME.topics),))
_LEXICON = Lexicon([WordCounts([("cycle", 3), ("energía", 2), ("water", 12)])])
_TARGETS = [
    Abilities.of(each, "lom") for each in (Language.VSQL, Language.CQL, Language.LUCENE, Language.PLQL2)
]


def run(data: bytes) -> None:
    if not (text := data.decode(errors="replace")).strip():
        return
    typed = read_typed(text)
    meant = {term.text: _LEXICON.nearest(term.text) or "" for term in typed.terms}
    typed = rewrite(corrected(typed, meant), _LEXICON, _THESAURUS)
    assert all(term.correction in typed.corrected for term in typed.terms)
    tree = replace(typed, match=("all", "most", "any")[len(data) % 3]).tree()
    if typed.terms:
        plan(bind(Query(tree), RULEBOOK), _TARGETS[len(data) % len(_TARGETS)], RULEBOOK)
    highlighted(text, list(typed.ranking_texts), "spa", 40)
