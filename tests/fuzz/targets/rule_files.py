"""An operator's rule file is refused with a RuleError, or else it reads and writes without one."""

import tempfile
from contextlib import suppress
from pathlib import Path

from mappings.reader import Reader
from mappings.rulecompiler import check_kinds, compile_standards
from mappings.turtle import RuleError, RuleFile
from mappings.writer import Writer
from tests.mappings.samples import ARTICLE, COURSE_UNIT, RULEBOOK

_RECORD = RULEBOOK.record(ARTICLE | COURSE_UNIT)

SEEDS = [
    b"""@prefix vc: <https://w3id.org/lodegate/ontovc#> . @prefix : <urn:x#> .
:s a vc:Standard ; vc:name "x" ; vc:root "x" ; vc:namespace "urn:x" ; vc:wrapper "v" ; vc:prefix ( "p" "urn:p" ) .
:a a vc:Rule ; vc:concept vc:Creator ; vc:path "a/b[@c='d'|''][e/v!='f']/p:g" ; vc:each "b" ; vc:roleIn "../@r" .
:b a vc:Rule ; vc:concept vc:Affiliation ; vc:path "a/b/h" ; vc:belongsTo :a ; vc:pattern "(.+)" .
:c a vc:Rule ; vc:concept vc:Role ; vc:path "r[s:='t']/@k" ; vc:table [ vc:row ( "learner" "L" ) ] .
:d a vc:Rule ; vc:concept vc:Title ; vc:path "t/u/v" ; vc:pieces ( "u" "w" ) ; vc:languageIn "@xml:lang" .
"""
]


def run(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder, suppress(RuleError):
        path = Path(folder, "rules.ttl")
        path.write_bytes(data)
        file = RuleFile(path)
        check_kinds(file)
        for standard in compile_standards(file, RULEBOOK.concepts):
            element = Writer(standard, RULEBOOK.concepts).write(_RECORD.by_concept)
            Reader(standard, RULEBOOK.concepts).stated(element)
