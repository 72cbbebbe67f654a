"""A file of repairs is refused with a RuleError, or else it can be printed again, applied and planned for."""

import tempfile
from pathlib import Path

from mappings.query import Abilities, bind
from mappings.query.repairing import plan_with_repairs
from mappings.repair_rules import from_turtle, to_turtle
from mappings.repairs import Repairs
from mappings.turtle import RuleError, RuleFile
from plql import Language, parse
from tests.fuzz.targets._records import use
from tests.mappings.samples import RULEBOOK

SEEDS = [
    """@prefix vc: <https://w3id.org/lodegate/ontovc#> .
[] a vc:ValueMapping ; vc:concept vc:Type ; vc:stated "Lúdico" ; vc:term "game" .
[] a vc:ValueMapping ; vc:concept "Licencia" ; vc:stated "libre \\"uso\\"" ; vc:term "cc-by" .
[] a vc:DefaultValue ; vc:concept vc:Language ; vc:term "pt" .
[] a vc:DefaultValue ; vc:concept vc:AgeRange ; vc:term "6-8" .
[] a vc:ValueMapping ; vc:concept vc:Format ; vc:stated "hoja" ; vc:term "application/pdf" .
<urn:x> a vc:IgnoredValue ; vc:concept vc:Subject ; vc:stated '''junk''' .
""".encode()
]
_ELEMENT = RULEBOOK.write(RULEBOOK.record({"Title": "A", "Type": "Lúdico", "Keyword": "junk"}), "dc").element
_QUERY = "dc.type = game and lode.licence = cc-by and lode.typicalAgeRange = 7 not dc.language = pt"
_BOUND = bind(parse(_QUERY, "cql"), RULEBOOK)


def _read(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "repairs.ttl").write_bytes(data)
        return from_turtle(RuleFile(Path(folder, "repairs.ttl")), RULEBOOK)


def run(data: bytes) -> None:
    try:
        listed = _read(data)
    except RuleError:
        return
    assert _read(to_turtle(listed).encode()) == listed
    repairs = Repairs(tuple(listed))
    use(repairs.read(RULEBOOK, _ELEMENT, "dc"), len(data))
    plan_with_repairs(_BOUND, Abilities.of(Language.CQL, "dc"), RULEBOOK, repairs)
