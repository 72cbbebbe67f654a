"""Both indexes find what the evaluator finds, for conditions drawn at random from the records themselves."""

import math
import random

from lxml import etree

import plql
from gateway.records.model import Incoming
from mappings.concepts import Kind
from mappings.query import BoundQuery, bind
from mappings.query.conditions import And, Equals, Exact, Not, Or, Ordered, Pattern, Range, Words
from mappings.query.evaluator import Searchable
from mappings.query.values import full_text
from mappings.safexml import XmlError, parse_xml
from mappings.words import split
from tests.gateway.index.asking import ask, dublin_core, hold

AWKWARD = [
    dublin_core(
        "two values", subject=["linear", "algebra"], title="Ecuaciones | diferenciales", language="es"
    ),
    dublin_core(
        "many dates", date=["1990", "1995-03", "2001", "2010-05-06", "2020"], title="running", language="en"
    ),
    dublin_core(
        "no stemmer", title=["running", "数学教育", "C++ ¿?", "—"], language="zh", creator="Ørsted, Åse"
    ),
    dublin_core("norwegian", title="Bøkene om matematikk", language=["nb", "nn"], description="word " * 30),
    dublin_core("long word", title="a" * 300, identifier="https://doi.org/10.1234/X", type="tesis doctoral"),
]
PATHS = [
    'lom.lifecycle.contribute.(role = "author" and entity = "a")',
    'lom.lifecycle.contribute.(role = "publisher" and date >= "2005")',
    'lom.technical.size > 1000 or lom.metametadata.language = "es"',
    'lom.general.structure = "atomic" and lom.technical.duration = "PT"',
]


class Draw:
    def __init__(self, records, concepts):
        self._chance, self._records, self._concepts = random.Random(11), records, concepts

    def condition(self, depth=2):
        choose = self._chance.choice
        shape = choose(["leaf", "leaf", "and", "or", "not"]) if depth else "leaf"
        if shape == "leaf":
            return self._leaf(choose(self._records))
        if shape == "not":
            return Not(self.condition(depth - 1))
        return (And if shape == "and" else Or)((self.condition(depth - 1), self.condition(depth - 1)))

    def _leaf(self, record):
        choose = self._chance.choice
        name = choose(sorted(record.by_concept))
        value, concept = choose(record.by_concept[name]), self._concepts[name]
        name = choose([name, concept.broader or name])
        only = {
            "language": choose([None, None, None, value.language or record.language, "eng"]),
            "source": choose([None, None, None, value.source, "LOMv1.0"]),
        }
        if concept.kind in (Kind.DATE, Kind.NUMBER) and (span := concept.span(value.normal)):
            width = span[1] - span[0] + 1 if span[1] < math.inf else 1
            low = span[0] + choose([-2, -1, 0, 0.5, 1, 2]) * width
            return Range(name, choose([low, low, -math.inf]), choose([low, low + width, math.inf]), **only)
        if concept.kind is not Kind.TEXT and choose([True, True, False]):
            return Equals(name, value.normal, value.text, **only)
        anywhere, text = choose([(False, value.text), (True, choose(full_text(record))[0])])
        start = self._chance.randrange(len(split(text)) or 1)
        words = split(text)[start : start + choose([1, 1, 2, 3])] or ["nothing"]
        place = None if anywhere else name
        return choose(
            [
                Words(place, " ".join(words), **only),
                Words(place, " ".join(words) + "s", **only),
                Words(place, " ".join(reversed(words)), **only),
                Pattern(
                    place, tuple(choose([w[:3] + "*", "?" + w[1:], "*" + w[-4:], w]) for w in words), **only
                ),
                Exact(place, text.upper(), **only),
                Ordered(name, choose(["<", "<=", ">", ">="]), value.text, **only),
            ]
        )


async def check_agreement(node, incoming, rounds):
    records = {each.identifier: node.rulebook.read(parse_xml(each.xml)) for each in incoming}
    searchable = {identifier: Searchable(record) for identifier, record in records.items()}
    await hold(node, incoming)
    draw = Draw([record for record in records.values() if record.by_concept], node.rulebook.concepts)
    paths = [bind(plql.parse(text, "plql"), node.rulebook).condition for text in PATHS]
    telling = 0
    for condition in [*paths, *map(Not, paths), *(draw.condition() for _ in range(rounds))]:
        expected = {identifier for identifier, record in searchable.items() if record.matches(condition)}
        hits = await ask(node, BoundQuery(condition), count=len(records))
        assert ({hit.identifier for hit in hits.hits}, hits.total) == (expected, len(expected)), condition
        telling += 0 < len(expected) < len(records)
    assert telling > rounds / 3


async def test_the_index_agrees_with_the_evaluator_on_awkward_records(node):
    await check_agreement(node, AWKWARD, 250)


async def test_the_index_agrees_with_the_evaluator_on_real_records(node, real_records):
    incoming = []
    for source in sorted(real_records.glob("*/*")):
        for number, file in enumerate(sorted(source.rglob("*.xml"))[:3]):
            try:
                root = parse_xml(file.read_bytes())
            except XmlError:
                continue
            for record, place in zip(node.rulebook.records_within(root), range(2), strict=False):
                xml = etree.tostring(record.source, encoding="utf-8", with_tail=False)
                incoming.append(Incoming(f"{source.name} {number} {place}", xml, record.standard))

    assert {each.standard for each in incoming} >= {"dc", "lom", "mods", "datacite"}
    await check_agreement(node, incoming, 200)
