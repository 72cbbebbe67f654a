import json
import re
import shlex

import pytest
from click.testing import CliRunner
from lxml import etree
from rdflib import Graph

from gateway.cli import main
from tests.mappings.samples import dc_xml, lom_xml, manifest, titled, zipped
from tests.support.programs import ROOT

THESIS = dc_xml("<title>Una tesis</title><type>info:eu-repo/semantics/doctoralThesis</type><date>2015</date>")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thesis.xml").write_text(THESIS)
    return lambda *arguments, **options: CliRunner().invoke(main, arguments, **options)


def test_the_record_goes_to_stdout_and_what_is_lost_to_stderr(run):
    record = lom_xml(
        "<general><title>T</title></general><technical><size>9</size></technical>"
        "<educational><difficulty>easy</difficulty><context>school</context></educational>"
    )
    result = run("convert", "-", "--to", "dc", input=record)
    assert (result.exit_code, etree.fromstring(result.stdout_bytes)[0].text) == (0, "T")
    assert [line.partition(": ")[2] for line in result.stderr.splitlines()] == [
        'lost: Difficulty "easy" is left out',
        'lost: Context "school" is left out',
        "lost: --to qdc would keep more",
        "lost: no concept holds technical/size",
    ]


def test_a_missing_value_is_reported_and_fails_a_strict_run(run):
    result = run("convert", "thesis.xml", "--to", "DataCite", "--strict")
    assert result.exit_code == 1
    assert "thesis.xml: missing: the schema requires publisher" in result.stderr
    assert b"publisher" not in result.stdout_bytes


@pytest.mark.parametrize(
    ("form", "count"),
    [
        ("mods", lambda data: len(etree.fromstring(data))),
        ("json", lambda data: len(json.loads(data))),
        ("turtle", lambda data: len(set(Graph().parse(data=data, format="turtle").subjects()))),
    ],
)
def test_several_records_make_one_document_and_a_bad_file_spoils_no_other(run, tmp_path, form, count):
    (tmp_path / "a.xml").write_text(titled("A"))
    (tmp_path / "b.xml").write_text("<lom>")
    (tmp_path / "c.zip").write_bytes(zipped({"imsmanifest.xml": manifest(titled("C"))}))
    result = run("convert", "a.xml", "b.xml", "c.zip", "--to", form)
    assert (result.exit_code, count(result.stdout_bytes)) == (1, 2)
    assert result.stderr.startswith("b.xml: error: not well-formed XML")


def test_output_files_never_replace_another(run, tmp_path):
    result = run("convert", "thesis.xml", "--to", "lom", "-o", ".")
    assert result.stdout.split() == ["thesis-2.xml"]
    assert (tmp_path / "thesis.xml").read_text() == THESIS


def test_a_records_text_cannot_steer_the_terminal(run):
    result = run("convert", "-", "--to", "dc", input=json.dumps({"Difficulty": "a\x9b31mb"}))
    assert "31mb" in result.stderr and "\x9b" not in result.stderr


def test_an_unknown_form_or_profile_is_wrong_usage(run):
    for result in (
        run("convert", "thesis.xml", "--to", "onix"),
        run("check", "thesis.xml", "--profile", "x"),
    ):
        assert result.exit_code == 2 and "is not one of" in result.stderr


def test_check_names_the_broken_rule_and_its_element(run):
    result = run("check", "thesis.xml")
    assert result.exit_code == 1
    assert f"$ lodegate check thesis.xml\n{result.stdout}" in (ROOT / "docs/use/mapping.md").read_text(
        "utf-8"
    )


def test_check_passes_a_record_that_has_only_warnings(run):
    values = {"Title": "T", "Creator": "C", "DatePublished": 2020, "Identifier": "x", "Type": "book"}
    result = run(
        "check", "-", "--profile", "openaire", "--json", input=json.dumps(values | {"Rights": "open access"})
    )
    assert result.exit_code == 0
    assert {finding["severity"] for finding in json.loads(result.stdout)["findings"]} == {"warning"}


def test_the_guide_to_adding_a_standard_runs_as_it_is_written(run, tmp_path):
    guide = (ROOT / "docs/use/adding-a-standard.md").read_text("utf-8")
    blocks = re.findall(r"```(\w*)\n(.*?)```", guide, re.DOTALL)
    record, lesson, school, mistake = (
        text for wanted in ("xml", "turtle", "") for kind, text in blocks if kind == wanted
    )
    rules = tmp_path / "lodegate-data/rules"
    rules.mkdir(parents=True)
    (tmp_path / "fractions.xml").write_text(record)
    (rules / "lesson.ttl").write_text(lesson)
    (rules / "school.ttl").write_text(school)
    sessions = "".join(text for kind, text in blocks if kind == "console").split("$ lodegate ")[1:]
    assert len(sessions) == 4
    for command, *shown in map(str.splitlines, sessions):
        printed = run(*shlex.split(command)).output.splitlines()
        assert [line for line in shown if line not in printed] == [], printed
    (rules / "lesson.ttl").unlink()
    (rules / "school.ttl").unlink()
    (rules / "lesson.ttl").write_text(lesson.replace("vc:concept vc:Title", "vc:concept vc:Titel"))
    assert run("convert", "fractions.xml", "--to", "dc").stderr == mistake
