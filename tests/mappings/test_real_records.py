import copy
import gzip
from collections import Counter

import pytest
from lxml import etree

from mappings import ilox
from mappings.cleaning import clean
from mappings.files import Found, read_records
from mappings.safexml import parse_repairing, parse_xml
from mappings.versions import versions_in
from mappings.words import split
from tests.mappings.holdings import not_kept
from tests.mappings.samples import RULEBOOK, SCHEMAS
from tests.support.data import schema
from tests.support.programs import ROOT
from tests.support.zebra import EXAMPLE

ZEBRA_MARC = EXAMPLE.parent / "marcxml"

# As counted by those who collected them, and five DC records in a file that holds a forbidden character.
COUNTS = {"dc": 1917 + 5, "lom": 989, "mods": 476, "datacite": 603}

# Where a record states each, by XPath alone.
LOWER = "translate(local-name(), 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')"
CODE = "[string-length(normalize-space()) = 2 or string-length(normalize-space()) = 3][normalize-space() != 'und']"
AUTHOR = f"[*[{LOWER}='role']//text()[normalize-space() = 'author' or normalize-space() = 'Author']]"
NAMED = "[normalize-space()][not(contains(., 'FN: EMAIL'))]"
STATED = {
    "dc": ("title", "creator", "language"),
    "lom": ("general/title", f"lifecycle/contribute{AUTHOR}/entity{NAMED}", "general/language"),
    "mods": (
        "titleinfo/title",
        "name[*/*[. = 'Creator' or . = 'creator' or . = 'author']]/namepart",
        "language/languageterm",
    ),
    "datacite": ("titles/title", "creators/creator/creatorname", "language"),
}


def xpath(path):
    steps, depth = [""], 0
    for character in path:
        depth += (character == "[") - (character == "]")
        steps += [""] if character == "/" and not depth else []
        steps[-1] += character if depth or character != "/" else ""
    named = (step.partition("[") for step in steps)
    return (
        "/".join(f"*[{LOWER}='{name}']{bracket}{rest}" for name, bracket, rest in named)
        + "[normalize-space()]"
    )


@pytest.fixture(scope="module", params=COUNTS)
def source(request, real_records):
    files = sorted(path for path in (real_records / request.param).rglob("*") if path.is_file())
    roots = (parse_repairing(path.read_bytes()).root for path in files)
    return request.param, [record for root in roots for record in RULEBOOK.records_within(root)]


def test_every_record_is_found_and_its_standard_detected(source):
    standard, records = source
    assert Counter(record.standard for record in records) == {standard: COUNTS[standard]}


def test_every_record_gives_the_title_creators_and_language_that_it_states(source):
    standard, records = source
    title, creator, language = map(xpath, STATED[standard])
    for concept, path in (("Title", title), ("Creator", creator), ("Language", language + CODE)):
        find = etree.XPath(path)
        stating = [record for record in records if find(record.source)]
        assert stating
        assert [
            etree.tostring(record.source)[:2000] for record in stating if not record.values(concept)
        ] == []


def test_the_summary_is_the_same_without_the_space_between_elements(source):
    for record in source[1]:
        xml = etree.tostring(record.source, with_tail=False)
        whole, lean = (RULEBOOK.read(parse_xml(xml, keep_blanks=keep)) for keep in (True, False))
        assert lean.summary == whole.summary


def test_the_summary_agrees_with_the_full_reading(source):
    fields = {
        "titles": "Title",
        "creators": "Creator",
        "keywords": "Keyword",
        "abstracts": "Abstract",
        "classifications": "Discipline",
        "stated_identifiers": "Identifier",
        "languages": "Language",
        "contexts": "Context",
        "ages": "AgeRange",
        "licences": "Licence",
    }
    for record in source[1]:
        summary = RULEBOOK.read(record.source).summary
        skimmed = {name: set(getattr(summary, name)) for name in fields}
        skimmed["abstracts"] = set(map(clean, summary.abstracts))
        skimmed["stated_identifiers"] = {" ".join(text.split()) for text in summary.stated_identifiers}
        expected = {name: set(record.normals(concept)) for name, concept in fields.items()}
        expected["contexts"] &= RULEBOOK.concepts["Context"].terms.keys()
        assert skimmed == expected | {"stated_identifiers": set(record.texts("Identifier"))}
        assert set(summary.identifiers) == set(record.normals("Identifier"))
        assert set(summary.versions) == set(versions_in(record))
        assert set(summary.types) <= set(record.normals("Type"))
        assert [int(date[:4]) for date in record.normals("DatePublished")] == [summary.year][
            : bool(summary.year)
        ]
        assert list(summary.titles[:1]) == record.texts("Title")[:1]
        assert record.summary == summary  # though this record has been read in full


def test_each_output_is_valid_or_names_what_is_missing_and_keeps_what_both_standards_hold(source):
    standard, records = source
    valid = Counter()
    for record in records:
        for target, xsd in SCHEMAS.items():
            written = RULEBOOK.write(record, target)
            is_valid = schema(xsd).validate(written.element)
            assert is_valid != bool(written.missing), (target, schema(xsd).error_log)
            valid[target] += is_valid
            there = RULEBOOK.read(written.element)
            back = there if target == standard else RULEBOOK.read(RULEBOOK.write(there, standard).element)
            assert not_kept(record, back, (standard, target)) == {}, target
    having = [
        sum(bool(record.values(concept)) for record in records)
        for concept in ("Title", "Creator", "Language")
    ]
    cells = " | ".join(f"{count:,}" for count in (len(records), *having, *valid.values()))
    assert f"| {RULEBOOK.standards[standard].label} | {cells} |" in (ROOT / "docs/use/mapping.md").read_text(
        "utf-8"
    )


def test_records_written_as_ilox_pass_our_schema(source):
    ours = etree.XMLSchema(file=str(ilox.SCHEMA))
    for record in source[1][::7]:
        ours.assertValid(RULEBOOK.write(record, "ilox").element)


def test_an_archive_of_records_is_read_without_unpacking_it(shared_data):
    outcomes = list(read_records(shared_data / "records/mods/tennessee-oai.tar.gz", RULEBOOK))
    assert Counter(map(type, outcomes)) == {Found: 393}


def test_every_real_package_gives_the_record_of_the_whole(real_records):
    outcomes = list(read_records(real_records / "lom/imsmd-scorm-equella", RULEBOOK))
    packages = [each for each in outcomes if isinstance(each, Found) and each.package]
    assert len(packages) == 19
    assert {"scorm_v1p2", "imscp_v1p1"} <= {each.package for each in packages}
    assert [each.origin for each in packages if each.record.texts("Title") == ["index.html"]] == []


def test_marcxml_agrees_with_the_library_of_congress_own_stylesheet(tmp_path):
    if not ZEBRA_MARC.is_dir():
        pytest.skip("Zebra's examples are not installed")
    for packed in ZEBRA_MARC.glob("*.gz"):
        (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    stylesheet = etree.parse(tmp_path / "MARC21slim2SRWDC.xsl")
    for include in stylesheet.xpath("/*/*[@href]"):
        include.set("href", "MARC21slimUtils.xsl")
    crosswalk = etree.XSLT(stylesheet, access_control=etree.XSLTAccessControl(read_network=False))
    records = [found.record for found in read_records(tmp_path / "collection-opera-43.xml", RULEBOOK)]
    assert len(records) == 43
    for record in records:
        theirs = RULEBOOK.read(crosswalk(copy.deepcopy(record.source)).getroot())
        # The stylesheet leaves out a title's numbered parts.
        parts = record.source.xpath("*[@tag='245']/*[@code='n' or @code='p']/text()")
        title = set(split(record.summary.titles[0].partition(": ")[0])) - set(split(" ".join(parts)))
        assert title <= set(split(theirs.texts("Title")[0]))
        names = record.texts("Agent")
        assert all(any(agent.startswith(name) for name in names) for agent in theirs.texts("Agent"))
        assert set(theirs.normals("Language")) <= set(record.normals("Language"))
        assert set(split(" ".join(record.texts("Publisher")))) <= set(
            split(" ".join(theirs.texts("Publisher")))
        )
