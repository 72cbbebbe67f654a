"""Every query grammar. The first byte chooses the language, and what parses must render and bind."""

from contextlib import suppress

from mappings.query import Abilities, bind, plan
from mappings.rulebook import load_rulebook
from plql import Language, NotExpressibleError, QueryError, parse, render

LANGUAGES = list(Language)
_SAMPLES = {
    Language.PLQL0: '"learning object" and (dog and .123)',
    Language.PLQL1: 'lom.general.title = "a \\"b\\"" and dc.date = 2008 ; test',
    Language.PLQL2: "lom.lifecycle.contribute.(role = author and entity exact Ruiz) or lom.technical.size > 5 not a",
    Language.LRE: "dog and lre.minAge=8 and lre.lrt=drill and practice and lre.loLanguage=en",
    Language.CQL: '> d = "info:x" dc.title any/language=es "a* b?" not dc.date within "1 2" sortby dc.date/descending',
    Language.XCQL: render(parse("a and/x=1 dc.type == article sortby title", "cql"), "xcql"),
    Language.VSQL: '<?xml version="1.0"?><simpleQuery><term>a&amp;&#98;</term><term><![CDATA[c]]></term></simpleQuery>',
    Language.LUCENE: '+dc.title:(a* OR "b c"^2) -x\\:y dc.date:[2000 TO 2001} AND *:*',
    Language.TEXT: "why “water cycle” -rain not snow agua o energía l’eau x-ray 3.14 vitamin a",
}
SEEDS = [bytes([LANGUAGES.index(language)]) + text.encode() for language, text in _SAMPLES.items()]


def run(data: bytes) -> None:
    choice = data[0] if data else 0
    language = LANGUAGES[choice % len(LANGUAGES)]
    try:
        query = parse(data[1:].decode(errors="replace"), language)
    except QueryError:
        return
    for other in LANGUAGES:
        with suppress(NotExpressibleError):
            render(query, other)
    rulebook = load_rulebook()
    try:
        bound = bind(query, rulebook)
    except QueryError:
        return
    standards = list(rulebook.standards)
    plan(
        bound,
        Abilities.of(LANGUAGES[len(data) % len(LANGUAGES)], standards[choice // 8 % len(standards)]),
        rulebook,
    )
