from itertools import permutations

from hypothesis import given, settings
from hypothesis import strategies as st

from mappings.value import Value
from tests.mappings.holdings import HOLDS, not_kept
from tests.mappings.samples import RULEBOOK, SCHEMAS, through
from tests.support.data import schema


def some(values, most=2):
    return st.lists(values, min_size=1, max_size=most)


def terms(concept, most=1):
    return some(st.sampled_from(list(RULEBOOK.concepts[concept].terms)), most)


# The first letter keeps a text from being blank, or a term of a vocabulary that shares its element.
TEXTS = st.text("ab Ñ漢<&\"'\\;,.:/\n", max_size=12).map(lambda text: "Q" + text)
NAMES = TEXTS.map(lambda text: " ".join(text.split()) + "z")
IN_A_LANGUAGE = st.builds(Value, TEXTS, st.just(""), st.sampled_from([None, "spa", "eng", "grc"]))
ADDRESSES = st.text("ab/ %ñ[#?&", max_size=8).map(lambda path: f"https://example.org/{path}x")
DATES = st.sampled_from(["1999", "2008-03", "2011-12-31", "2020-02-29T12:30:00Z"])
IDENTIFIERS = ADDRESSES | NAMES | st.sampled_from(["10.1000/Xy", "hdl:99999/1", "978-0-306-40615-7"])
ROLES = st.sampled_from([None, "director", "editor", "author", "dreamer"])

CONCEPTS = {
    **{
        name: some(IN_A_LANGUAGE, 3)
        for name in ("Title", "Keyword", "Abstract", "TableOfContent", "RightsStatement")
    },
    **{name: some(TEXTS) for name in ("Discipline", "Competency", "GeographicalName")},
    **{name: some(DATES) for name in ("DatePublished", "DateEmbargoed", "DateDefensed")},
    **{name: some(ADDRESSES | TEXTS) for name in ("Source", "Relation")},
    **{name: terms(name) for name in ("Snrd", "Driver", "Version", "Rights", "Cost", "Difficulty")},
    **{name: terms(name) for name in ("InteractivityType", "InteractivityLevel")},
    **{name: terms(name, 3) for name in ("TypeResource", "Role", "Context")},
    "Creator": some(NAMES, 3),
    "Publisher": some(NAMES),
    "Contributor": some(st.builds(Value, NAMES, st.just(""), role=ROLES)),
    "Identifier": some(IDENTIFIERS, 3),
    "Location": some(ADDRESSES),
    "Language": some(st.sampled_from(["es", "fre", "grc", "pt-BR", "tl", "no"])),
    "Format": some(st.sampled_from(["application/pdf", "text/html"])),
    "UriLicense": some(
        st.sampled_from(["http://creativecommons.org/licenses/by/4.0", "https://example.org/terms"])
    ),
    "AgeRange": some(st.sampled_from(["7", "12-16", "18-"])),
    "Country": st.just(["AR-H"]),
    "Area": st.just(["northlimit=1; southlimit=0"]),
    "DCMIPeriod": st.just(["start=1900; end=1950"]),
}


@st.composite
def records(draw):
    values = draw(st.fixed_dictionaries({}, optional=CONCEPTS))
    values["Affiliation"] = [Value(draw(NAMES), "", owner=name) for name in values.get("Creator", ())]
    return RULEBOOK.record(values)


@settings(max_examples=40)
@given(records())
def test_a_round_trip_between_any_two_standards_keeps_what_both_can_hold(record):
    held = {standard: through(record, standard) for standard in HOLDS}
    for one, other in permutations(HOLDS, 2):
        back = through(through(held[one], other), one)
        assert not_kept(record, back, (one, other)) == {}, (one, other)


@settings(max_examples=40)
@given(record=records())
def test_any_record_passes_each_schema_or_is_reported_to_lack_a_value(record, shared_data):
    for standard, xsd in SCHEMAS.items():
        written = RULEBOOK.write(record, standard)
        assert schema(xsd).validate(written.element) != bool(written.missing), (
            standard,
            schema(xsd).error_log,
        )
