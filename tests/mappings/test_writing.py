import pytest

from mappings.jsonform import from_json, to_json
from mappings.rulebook import UnknownStandard
from mappings.value import Value
from tests.mappings.samples import ARTICLE, AUTHORS, COURSE_UNIT, RULEBOOK, SCHEMAS, select, through, write
from tests.support.data import schema


def derived(values):
    record = RULEBOOK.record(values)
    return {
        name: found
        for name, own in record.by_concept.items()
        if (found := {v.normal for v in own if v.derived})
    }


def test_an_article_is_derived_to_be_expositive_narrative_text():
    expected = {
        "Driver": {"article"},
        "InteractivityType": {"expositive"},
        "TypeResource": {"narrative text"},
        "InteractivityLevel": {"very low"},
    }
    assert expected.items() <= derived(ARTICLE).items()


def test_an_article_in_dublin_core():
    written = write(ARTICLE, "dc")
    assert len(select(written.element, "dc:subject")) == 3
    assert select(written.element, "dc:creator/text()") == AUTHORS
    assert select(written.element, "dc:description/text()")[1:] == [
        f"Fil: {a}. Instituto Imaginario" for a in AUTHORS
    ]
    assert select(written.element, "dc:type/text()") == [
        "info:eu-repo/semantics/article",
        "info:ar-repo/semantics/artículo",
        "info:eu-repo/semantics/publishedVersion",
        "Text",
    ]
    assert written.lost == []


def test_an_article_in_lom():
    written = write(ARTICLE, "lom")
    assert len(select(written.element, "lom:lifeCycle/lom:contribute[lom:role/lom:value='author']")) == 3
    assert select(written.element, "lom:educational/lom:learningResourceType/lom:value/text()") == [
        "narrative text"
    ]
    assert select(written.element, "lom:lifeCycle/lom:status/lom:value/text()") == ["final"]
    assert select(written.element, "lom:general/lom:language/text()") == ["es"]
    assert written.lost == []


def test_a_course_unit_in_dublin_core_loses_difficulty_and_interactivity():
    assert derived(COURSE_UNIT)["Driver"] == {"other"}
    written = write(COURSE_UNIT, "qdc")
    assert {"Text", "InteractiveResource"} <= set(select(written.element, "dc:type/text()"))
    assert select(written.element, "dcterms:audience/text()") == ["learner", "18-70"]
    assert select(written.element, "dcterms:educationLevel/text()") == ["higher education"]
    assert {loss.concept for loss in written.lost} == {
        "Difficulty",
        "InteractivityType",
        "InteractivityLevel",
    }


def test_simple_dublin_core_also_loses_the_audience():
    assert {"Role", "AgeRange", "Context"} <= {loss.concept for loss in write(COURSE_UNIT, "dc").lost}


@pytest.mark.parametrize("standard", SCHEMAS)
def test_an_article_passes_each_schema(standard):
    written = write(ARTICLE, standard)
    schema(SCHEMAS[standard]).assertValid(written.element)
    assert written.missing == []


def test_a_subtitle_gets_its_own_element_where_there_is_one():
    mods, datacite = write(ARTICLE, "mods").element, write(ARTICLE, "datacite").element
    assert select(mods, "mods:titleInfo/*/text()") == ["Ontologías para repositorios", "un caso inventado"]
    assert select(datacite, "//datacite:title[@titleType='Subtitle']/text()") == ["un caso inventado"]


@pytest.mark.parametrize(
    ("snrd", "driver", "resource", "dcmi", "mods"),
    [
        ("libro", "book", "narrative text", "Text", "text"),
        ("documento de conferencia", "conferenceObject", "lecture", "Text", "text"),
        ("trabajo final de grado", "bachelorThesis", "narrative text", "Text", "text"),
        ("modelo de utilidad", "patent", "narrative text", "Text", "text"),
        ("revisión literaria", "review", "narrative text", "Text", "text"),
        ("diapositiva", "other", "slide", "Image", "still image"),
        ("fotografía", "other", "figure", "Image", "still image"),
        ("conjunto de datos", "other", "table", "Dataset", None),
        ("radiografía", "other", None, None, None),
    ],
)
def test_the_snrd_type_gives_the_other_types(snrd, driver, resource, dcmi, mods):
    record = RULEBOOK.record({"Snrd": snrd})
    found = [record.normals(name) for name in ("Driver", "TypeResource", "DcmiType")]
    found.append(select(RULEBOOK.write(record, "mods").element, "mods:typeOfResource/text()"))
    assert found == [[value] if value else [] for value in (driver, resource, dcmi, mods)]


def test_the_driver_type_gives_the_snrd_type_only_where_one_fits():
    assert derived({"Driver": "doctoralThesis"})["Snrd"] == {"tesis doctoral"}
    assert "Snrd" not in derived({"Driver": "bachelorThesis"})


@pytest.mark.parametrize(
    ("resource", "interactivity", "level"),
    [
        ("diagram", "expositive", "low"),
        ("slide", "expositive", "medium"),
        ("exercise", "active", "medium"),
        ("questionnaire", "active", "high"),
        ("self assessment", "active", "very high"),
        ("simulation", "", "very high"),
    ],
)
def test_type_and_interactivity_give_the_level(resource, interactivity, level):
    assert derived({"TypeResource": resource, "InteractivityType": interactivity})["InteractivityLevel"] == {
        level
    }


def test_a_derivation_never_replaces_or_joins_a_stated_value():
    record = RULEBOOK.record(
        {"Snrd": "artículo", "InteractivityType": "mixed", "Context": "school", "AgeRange": "9"}
    )
    assert (record.normals("InteractivityType"), record.normals("AgeRange")) == (["mixed"], ["9"])
    assert derived({"Context": "higher education"}) == {"AgeRange": {"18-"}}


def test_what_a_schema_requires_is_reported_and_not_invented():
    written = write({"Title": "Fractions"}, "datacite")
    assert [each.concept for each in written.missing] == [
        "Identifier",
        "Creator",
        "Publisher",
        "DatePublished",
        "Type",
    ]
    assert "".join(written.element.itertext()) == "Fractions"


def test_a_loss_says_what_became_of_the_value():
    values = {
        "TableOfContent": "One -- Two",
        "Difficulty": "easy",
        "Contributor": [Value("Team Two", "", role="director")],
    }
    assert sorted(map(str, write(values, "dc").lost)) == [
        'Contributor "Team Two" loses its role, director',
        'Difficulty "easy" is left out',
        'TableOfContent "One -- Two" is kept only as Abstract',
    ]


def test_a_contributor_does_not_become_a_creator_through_its_role():
    record = RULEBOOK.record({"Contributor": [Value("Team Two", "", role="photographer")]})
    assert through(record, "mods").texts("Contributor") == ["Team Two"]


def test_characters_that_xml_forbids_do_not_stop_a_record_from_being_written():
    record = RULEBOOK.record({"Title": "a\x00b", "Keyword": [Value("k", "", source="\x0b")]})
    assert through(record, "mods").texts("Title") == ["a b"]


def test_mistakes_in_given_values_are_named():
    with pytest.raises(ValueError, match="did you mean Title"):
        RULEBOOK.record({"Titel": "x"})
    with pytest.raises(ValueError, match='"soon" cannot be read as DatePublished'):
        RULEBOOK.record({"DatePublished": "soon"})
    with pytest.raises(UnknownStandard, match='"onix" is not a known standard'):
        write(ARTICLE, "onix")


def test_one_bare_affiliation_in_json_is_every_creators_and_two_must_say_whose():
    given = {"Affiliation": "Universidad de Muestra", "Creator": ["Equipo Alfa", "Equipo Beta"]}
    written = RULEBOOK.write(from_json(given, RULEBOOK), "dc").element
    assert [node.text for node in written.iter("{*}description")] == [
        "Fil: Equipo Alfa. Universidad de Muestra",
        "Fil: Equipo Beta. Universidad de Muestra",
    ]
    with pytest.raises(ValueError, match="say whose"):
        from_json(given | {"Affiliation": ["Una", "Otra"]}, RULEBOOK)


@pytest.mark.parametrize(("snrd", "first"), [("mapa", "cartographic"), ("fotografía", "still image")])
def test_mods_tells_a_map_from_a_photograph(snrd, first):
    written = RULEBOOK.write(RULEBOOK.record({"Snrd": snrd}), "mods").element
    assert written.findtext("{*}typeOfResource") == first
    assert RULEBOOK.read(written).normals("Snrd") == [snrd]


def test_a_record_survives_json():
    record = RULEBOOK.record(ARTICLE)
    assert from_json(to_json(record), RULEBOOK).by_concept == record.by_concept


@pytest.mark.parametrize(
    ("standard", "concept", "normal", "some"),
    [
        ("dc", "Driver", "workingPaper", ["info:eu-repo/semantics/workingPaper", "working paper"]),
        ("mods", "Language", "fra", ["fre", "fr", "fra"]),
        ("lom", "Version", "acceptedVersion", ["final"]),
        ("dc", "Format", "application/pdf", ["application/pdf", "pdf"]),
    ],
)
def test_the_spellings_of_a_value_begin_with_the_one_that_is_written(standard, concept, normal, some):
    spellings = RULEBOOK.spellings(RULEBOOK.standards[standard].rules_for(concept)[0], normal)
    assert spellings[0] == some[0]
    assert set(some) <= set(spellings)
