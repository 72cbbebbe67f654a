import re

import pytest

from mappings.rulebook import BUILT_IN, RuleError, load_rulebook
from mappings.rulecompiler import check_kinds, compile_standards
from mappings.tables import mapping_tables
from mappings.turtle import RuleFile
from tests.mappings.samples import RULEBOOK
from tests.support.programs import ROOT

HEAD = """@prefix vc: <https://w3id.org/lodegate/ontovc#> .
@prefix : <urn:x#> .
:s a vc:Standard ; vc:name "x" ; vc:root "x" ; vc:namespace "urn:x" .
"""


@pytest.mark.parametrize(
    ("rule", "problem"),
    [
        ('a vc:Rule ; vc:concept vc:Titel ; vc:path "a"', "did you mean Title"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:pth "a"', "did you mean path"),
        ('a vc:Rul ; vc:concept vc:Title ; vc:path "a"', "did you mean Rule"),
        ('vc:concept vc:Title ; vc:path "a"', "say what it is"),
        ("a vc:Rule ; vc:concept vc:Title", "vc:path is missing"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a", "b"', "given 2 times"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a[b=c]"', "column 5"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "@a/b"', "only the last step"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "p:a"', 'prefix "p" is not declared'),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "../a"', "leads outside the record"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:sourceIn "../../b"', "leads outside the record"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "@a" ; vc:sourceIn "@b"', "must begin with `..`"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:each "b"', 'vc:each names "b"'),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:converter "vcrd"', "did you mean vcard"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:pattern "("', "not a regular expression"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:lossy "yes"', "true or false"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:like :gone', "does not describe"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:belongsTo :gone', "not known"),
        ('a vc:Rule ; vc:concept vc:Title ; vc:path "a" ; vc:textPrefix "\\u0000"', "XML forbids"),
        (
            'a vc:Rule ; vc:concept vc:Role ; vc:path "a" ; vc:table [ vc:row ( "techer" "T" ) ]',
            "mean teacher",
        ),
        ('a vc:Rule ; vc:concept vc:Role ; vc:path "a" ; vc:table [ vc:row "teacher" ]', "takes a list"),
    ],
)
def test_a_mistake_is_reported_with_its_file_and_rule(tmp_path, rule, problem):
    path = tmp_path / "mine.ttl"
    path.write_text(f"{HEAD}:faulty {rule} .")
    with pytest.raises(RuleError, match=f"mine.ttl, faulty: .*{re.escape(problem)}"):
        file = RuleFile(path)
        check_kinds(file)
        compile_standards(file, RULEBOOK.concepts)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (HEAD + ':a a vc:Rule vc:path "a" .', "mine.ttl, line 4: not Turtle"),
        (HEAD + ':a a vc:Rule ; vc:path "a', "mine.ttl.*not Turtle"),
        ("", "nothing in the file"),
        (HEAD, "mine.ttl, s: the standard has no rules"),
        (
            HEAD.replace('name "x"', 'name "dc"') + ':a a vc:Rule ; vc:concept vc:Title ; vc:path "a" .',
            "already",
        ),
        (HEAD + "#" * 2_000_000, "bytes long at most"),
    ],
    ids=["syntax", "cut short", "empty", "no rules", "name taken", "too long"],
)
def test_a_file_that_cannot_be_used_stops_the_start(tmp_path, text, problem):
    (tmp_path / "mine.ttl").write_text(text)
    with pytest.raises(RuleError, match=problem):
        load_rulebook([tmp_path])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rule_file_is_read_as_any_editor_saves_it(tmp_path, encoding):
    text = HEAD + ':a a vc:Rule ; vc:concept vc:Title ; vc:path "título" .'
    (tmp_path / "mine.ttl").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (standard,) = compile_standards(RuleFile(tmp_path / "mine.ttl"), RULEBOOK.concepts)
    assert standard.rules[0].path[0].name == "título"


def test_no_python_in_the_package_knows_of_marcxml():
    python = "".join(path.read_text("utf-8") for path in (ROOT / "mappings").rglob("*.py"))
    assert not re.search("controlfield|MARC21|marcxml", python)


def test_a_copy_of_the_marcxml_rules_in_an_operators_folder_works_like_the_original(tmp_path):
    rules = (BUILT_IN / "marcxml.ttl").read_text("utf-8").replace('vc:name "marcxml"', 'vc:name "mymarc"')
    (tmp_path / "MINE.TTL").write_text(rules, "utf-8")
    rulebook = load_rulebook([tmp_path])
    element = rulebook.write(rulebook.record({"Title": "A: b", "Creator": "Team One"}), "mymarc").element
    assert rulebook.read(element, "mymarc").texts("Title") == ["A: b"]
    assert rulebook.fingerprint != RULEBOOK.fingerprint
    assert load_rulebook([tmp_path]) is rulebook


def test_the_mapping_tables_in_the_docs_are_those_of_the_rules():
    assert (ROOT / "docs/reference/mapping-tables.md").read_text("utf-8") == mapping_tables(RULEBOOK)
