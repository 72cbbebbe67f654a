"""JSON records as elements."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mappings.converters.markup import html_text
from mappings.json_elements import as_elements, original_json
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml

RULES = """
@prefix vc: <https://w3id.org/lodegate/ontovc#> .
@prefix : <https://schools.example/rules#> .
:lesson a vc:Standard ; vc:name "lesson" ; vc:json true .
:title a vc:Rule ; vc:concept vc:Title ; vc:path "dc_title" .
:writer a vc:Rule ; vc:concept vc:Creator ; vc:path "people[job='writer']/name" .
:helper a vc:Rule ; vc:concept vc:Contributor ; vc:path "people[job!='writer']/name" ; vc:roleIn "../role" .
:year a vc:Rule ; vc:concept vc:DatePublished ; vc:path "año" .
:tag a vc:Rule ; vc:concept vc:Keyword ; vc:path "tags" .
:picture a vc:Rule ; vc:concept vc:Thumbnail ; vc:path "sizes/_250" .
:person a vc:Rule ; vc:concept vc:Creator ; vc:path "author/name" ; vc:pieces ( "family" "given" ) ; vc:joinWith ", " .
:body a vc:Rule ; vc:concept vc:Creator ; vc:path "author/name" .
:issued a vc:Rule ; vc:concept vc:DatePublished ; vc:path "issued/date" ; vc:pieces ( "date-parts" ) ; vc:joinWith "-" .
:topics a vc:Rule ; vc:concept vc:Keyword ; vc:path "topics" ; vc:splitAt "," .
:stamp a vc:Rule ; vc:concept vc:DatePublished ; vc:path "stamp" ; vc:converter "unix-time" .
"""


@pytest.fixture(scope="module")
def rulebook(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rules")
    (folder / "lesson.ttl").write_text(RULES, encoding="utf-8")
    return load_rulebook([folder])


@pytest.mark.parametrize("keep_all", [False, True])
def test_rules_read_keys_arrays_numbers_and_language_maps(rulebook, keep_all):
    lesson = {
        "dc:title": {"en": "Tom & <Jerry>", "es": ["Tom y Jerry"]},
        "people": [
            {"name": "Ana", "job": "writer"},
            {"name": "Omar", "job": "other", "role": "editor"},
            None,
        ],
        "año": 2008,
        "tags": [["cats", "mi\x00ce"], {"@value": "cheese"}, {"id": "not a language"}, None],
        "sizes": {"250": "https://schools.example/t.png"},
    }
    record = rulebook.read(parse_xml(as_elements(lesson, rulebook.standards["lesson"], keep_all=keep_all)[1]))
    assert [(each.text, each.language) for each in record.values("Title")] == [
        ("Tom & <Jerry>", "eng"),
        ("Tom y Jerry", "spa"),
    ]
    assert (record.summary.creators, record.summary.year) == (["Ana"], 2008)
    assert [(each.text, each.role) for each in record.values("Contributor")] == [("Omar", "editor")]
    assert record.texts("Keyword") == ["cats", "mi ce", "cheese"]
    assert record.texts("Thumbnail") == ["https://schools.example/t.png"]


def read(rulebook, lesson):
    return rulebook.read(as_elements(lesson, rulebook.standards["lesson"])[0])


def test_a_json_ld_value_keeps_its_language_and_an_odd_language_costs_no_text(rulebook):
    tags = {"Ríos": "es", "Rivers": "en-GB", "Quoted": '"><', "Listed": ["en"], "Null": None}
    titles = [{"type": "literal", "@value": text, "@language": tag} for text, tag in tags.items()]
    found = {each.text: each.language for each in read(rulebook, {"dc:title": titles}).values("Title")}
    assert found == {"Ríos": "spa", "Rivers": "eng", "Quoted": None, "Listed": None, "Null": None}


def test_a_list_in_one_text_is_split_and_keeps_its_language(rulebook):
    lesson = {"topics": {"es": "ríos, lagos,, mar abierto "}}
    assert read(rulebook, lesson).summary.keywords == ["ríos", "lagos", "mar abierto"]
    assert [(each.text, each.language) for each in read(rulebook, lesson).values("Keyword")][1] == (
        "lagos",
        "spa",
    )


@pytest.mark.parametrize(
    ("stamp", "dates"),
    [
        (1622073600, ["2021-05-27"]),
        ("1622159999999", ["2021-05-27"]),
        (1622073600.5, ["2021-05-27"]),
        (0, []),
        (10**20, []),
    ],
)
def test_a_unix_time_is_read_in_seconds_or_milliseconds(rulebook, stamp, dates):
    assert read(rulebook, {"stamp": stamp}).normals("DatePublished") == dates
    assert read(rulebook, {"stamp": stamp}).summary.year == (2021 if dates else None)


@pytest.mark.parametrize(
    ("parts", "dates"), [([2021, 5, 7], ["2021-05-07"]), ([2019, 11], ["2019-11"]), ([None], [])]
)
def test_names_and_dates_in_parts_are_joined(rulebook, parts, dates):
    authors = [{"given": "Ana", "family": "Ruiz"}, {"name": "River Trust"}]
    record = read(rulebook, {"author": authors, "issued": {"date-parts": [parts]}})
    assert record.texts("Creator") == ["Ruiz, Ana", "River Trust"]
    assert [each.normal for each in record.values("DatePublished")] == dates


_TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\ufffe\uffff"), max_size=8)
_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | _TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_TEXT | st.just("tags"), inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(_TEXT | st.just("tags"), _JSON, max_size=3))
def test_any_object_becomes_a_record_that_keeps_its_json(rulebook, given_object):
    element, _xml = as_elements(given_object, rulebook.standards["lesson"], keep_all=True)
    assert rulebook.read(element).standard == "lesson"
    assert json.loads(original_json(element)) == given_object


@pytest.mark.parametrize(
    ("markup", "text"),
    [
        ("<p>One</p><p>t<b>w</b>o<br>three</p>", "One two three"),
        ("R&amp;D &eacute; 1 < 2", "R&D é 1 < 2"),
        ("<style>p {}</style>a<!-- b --> <script>c()</script>", "a"),
    ],
)
def test_html_is_read_as_the_text_that_a_browser_shows(markup, text):
    assert " ".join(html_text(markup).split()) == text
