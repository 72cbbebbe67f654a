"""schema.org's LRMI, and AMB."""

import json

from mappings.amb import write_amb
from mappings.converters.languages import shortest_code
from mappings.files import Found, read_records, records_in
from mappings.json_elements import original_json
from mappings.rulebook import load_rulebook

RULEBOOK = load_rulebook()


def read(document):
    return [found.record for found in records_in(json.dumps(document).encode(), "given", RULEBOOK)]


def written(record):
    return json.loads(original_json(write_amb(record, RULEBOOK).element))


def test_ambs_own_example_is_read(shared_data):
    [found] = read_records(shared_data / "json/formats/amb-course.json", RULEBOOK)
    record = found.record
    assert (record.standard, record.texts("Title")) == ("amb", ["Computer Structures and Operating Systems"])
    assert (record.texts("Creator"), record.texts("Identifier")) == (
        ["Jens Lechtenbörger"],
        ["https://oer.gitlab.io/OS"],
    )
    subject = record.first("Discipline")
    assert (subject.text, subject.language) == ("Informatik", "deu")
    assert subject.code == "https://w3id.org/kim/hochschulfaechersystematik/n079"
    normals = [record.normals(each) for each in ("Language", "Licence", "IscedLevel", "Role", "Cost")]
    assert normals == [["eng"], ["cc-by-sa"], ["bachelor"], ["learner"], ["no"]]


def test_an_amb_record_is_written_with_the_values_that_it_came_with(shared_data):
    path = shared_data / "json/formats/amb-course.json"
    [found], given = read_records(path, RULEBOOK), json.loads(path.read_bytes())
    again = written(found.record)
    for name in (
        "@context",
        "id",
        "name",
        "description",
        "about",
        "keywords",
        "license",
        "inLanguage",
        "isAccessibleForFree",
    ):
        assert again[name] == given[name]
    for name in ("audience", "educationalLevel"):
        assert [each["id"] for each in again[name]] == [each["id"] for each in given[name]]


def test_plain_lrmi_is_read_from_a_pages_graph_whether_its_values_are_texts_or_objects():
    lesson = {
        "@type": "LearningResource",
        "@id": "https://schools.example/fractions",
        "name": "Fractions",
        "author": [
            "Ana Ruiz",
            {"@type": "Organization", "name": "Sample Team", "url": "https://team.example/"},
        ],
        "license": "https://creativecommons.org/licenses/by/4.0/",
        "learningResourceType": "exercise",
        "typicalAgeRange": "7-9",
        "audience": {"@type": "EducationalAudience", "educationalRole": "student"},
    }
    [record] = read(
        {"@context": "https://schema.org", "@graph": [{"@type": "WebSite", "name": "Schools"}, lesson]}
    )
    assert (record.texts("Creator"), record.texts("Identifier")) == (
        ["Ana Ruiz", "Sample Team"],
        [lesson["@id"]],
    )
    normals = [record.normals(each) for each in ("Licence", "TypeResource", "AgeRange", "Role")]
    assert normals == [["cc-by"], ["exercise"], ["7-9"], ["learner"]]


def test_real_records_keep_their_title_creators_and_languages_as_amb(real_records):
    for standard in ("dc", "lom", "mods", "datacite"):
        for path in sorted((real_records / standard).glob("*/*"))[::40]:
            for found in read_records(path, RULEBOOK):
                assert isinstance(found, Found)
                [again] = read(written(found.record))
                assert again.texts("Title") == found.record.texts("Title")[:1]
                assert set(again.texts("Creator")) == set(found.record.texts("Creator"))
                languages = {
                    each for each in found.record.normals("Language") if len(shortest_code(each)) == 2
                }
                assert set(again.normals("Language")) == languages


def test_what_amb_cannot_hold_or_demands_is_reported():
    result = write_amb(
        RULEBOOK.record({"Title": "Rivers", "Country": "AR", "DatePublished": "2008"}), RULEBOOK
    )
    assert [loss.concept for loss in result.lost] == ["Country"]
    assert [each.concept for each in result.missing] == ["Location", "MetadataLanguage"]
    # AMB's own dates must name a day.
    assert json.loads(original_json(result.element))["copyrightYear"] == 2008


def test_convert_writes_amb_and_import_takes_it(lodegate, shared_data, tmp_path):
    converted = lodegate(
        "convert", shared_data / "json/oersi/amb-records-duepublico.json", "--to", "lrmi", "-q"
    )
    assert [each["creator"][0]["name"] for each in json.loads(converted.stdout)] == [
        "Armbruster, André",
        "Oeste, Bettina",
    ]
    (tmp_path / "two.jsonld").write_text(converted.stdout, encoding="utf-8")
    assert lodegate("import", "two.jsonld").returncode == 0
    assert (
        "Der Streit"
        in lodegate("search", "dc.creator = Armbruster and dc.type = audio", "--language", "cql").stdout
    )
