import pytest

from mappings.profiles import UnknownProfile, check
from mappings.value import Value
from tests.mappings.samples import ARTICLE, RULEBOOK, dc_xml, read, through

THESIS = {
    "Title": "Una tesis de muestra",
    "Snrd": "tesis doctoral",
    "Contributor": [Value("Equipo Director", "", role="director")],
    "DateDefensed": "2015-03-20",
}


def errors(record, profile):
    return [finding.rule for finding in check(record, RULEBOOK, profile) if finding.severity == "error"]


def broken(values, profile=None):
    return [finding.rule for finding in check(RULEBOOK.record(values), RULEBOOK, profile)]


@pytest.mark.parametrize(
    ("values", "rules"),
    [
        (THESIS, []),
        (THESIS | {"Contributor": []}, ["thesis-has-director"]),
        (THESIS | {"Contributor": [Value("Equipo", "", role="editor")]}, ["thesis-has-director"]),
        (THESIS | {"DateDefensed": []}, ["thesis-has-defence-date"]),
        (THESIS | {"Version": "draft"}, ["finished-version"]),
        ({"Version": "publishedVersion"}, ["published-has-date"]),
        ({"Rights": "embargoedAccess", "DatePublished": "2020"}, ["embargo-has-end"]),
        ({"Rights": "embargoedAccess", "DateEmbargoed": "2030-01-01"}, []),
        ({"Driver": "workingPaper", "Version": "acceptedVersion"}, ["working-paper-version"]),
        ({"Driver": "report", "Version": "submittedVersion"}, []),
        ({"Driver": "report", "Version": "updatedVersion"}, ["report-version"]),
        ({"Driver": "patent", "Version": "draft"}, []),
        ({"Snrd": "proyecto de investigación", "Version": "draft"}, ["project-version"]),
    ],
)
def test_integrity_rules(values, rules):
    assert broken(values) == rules


@pytest.mark.parametrize("standard", ["dc", "qdc", "lom", "mods", "datacite", "ilox"])
def test_a_sound_thesis_passes_in_every_standard_and_one_with_no_director_fails(standard):
    assert check(through(RULEBOOK.record(THESIS), standard), RULEBOOK) == []
    findings = check(through(RULEBOOK.record(THESIS | {"Contributor": []}), standard), RULEBOOK)
    assert [finding.rule for finding in findings] == ["thesis-has-director"]


def test_a_finding_names_the_element_in_the_records_own_standard():
    findings = check(read(dc_xml("<type>info:eu-repo/semantics/masterThesis</type>")), RULEBOOK)
    assert [finding.element for finding in findings] == ["contributor", "date"]


def test_snrd_requires_eleven_concepts_and_recommends_a_format():
    findings = check(RULEBOOK.record({}), RULEBOOK, "snrd")
    assert {finding.concept for finding in findings if finding.severity == "error"} == {
        *("Title", "Creator", "Date", "Identifier", "Driver", "Snrd", "Rights", "Language", "Description"),
        *("Subject", "Publisher"),
    }
    assert broken(ARTICLE, "snrd") == ["snrd-recommends-Format"]


def test_snrd_names_the_creator_who_has_no_affiliation():
    record = RULEBOOK.record(
        ARTICLE | {"Format": "application/pdf", "Affiliation": ARTICLE["Affiliation"][:2]}
    )
    (finding,) = check(record, RULEBOOK, "SNRD")
    assert "Equipo Gamma has none" in finding.message


def test_la_referencia_refuses_closed_access_which_openaire_takes():
    closed = ARTICLE | {"Rights": "closedAccess", "Format": "text/html"}
    assert errors(RULEBOOK.record(closed), "openaire") == []
    assert errors(RULEBOOK.record(closed), "lareferencia") == ["harvestable-access"]


def test_openaire_asks_for_each_field_as_firmly_as_version_3_of_its_guidelines():
    findings = check(RULEBOOK.record({}), RULEBOOK, "openaire")
    levels = {}
    for finding in findings:
        levels.setdefault((finding.severity, "applies" in finding.message), set()).add(finding.concept)
    assert levels == {
        ("error", False): {"Title", "Creator", "Rights", "DatePublished", "Driver", "Identifier"},
        ("warning", True): {"Subject", "Description", "Publisher"},
        ("warning", False): {
            *("Language", "Format", "Version", "UriLicense", "Contributor", "Source", "Coverage", "Role")
        },
    }


@pytest.mark.parametrize(
    ("term", "known"),
    [
        *(
            (term, True)
            for term in ("article", "lecture", "preprint", "annotation", "contributionToPeriodical")
        ),
        ("sonnet", False),
    ],
)
def test_openaire_takes_the_publication_types_that_its_guidelines_list(term, known):
    record = read(dc_xml(f"<type>info:eu-repo/semantics/{term}</type>"))
    assert ("openaire-requires-Driver" not in errors(record, "openaire")) == known


def test_a_real_snrd_record_passes_the_snrd_profile(shared_data):
    assert (
        check(read((shared_data / "records/dc/conicet-getrecord.xml").read_bytes()), RULEBOOK, "snrd") == []
    )


def test_an_unknown_profile_is_named():
    with pytest.raises(UnknownProfile, match="snrd"):
        broken({}, "sndr")
