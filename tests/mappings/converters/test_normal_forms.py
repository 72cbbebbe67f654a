import math
from datetime import UTC, datetime

import pytest
import vobject
from hypothesis import given
from hypothesis import strategies as st

from mappings.converters import NORMAL_FORMS
from mappings.converters.dates import date_span, normalise_date
from mappings.converters.identifiers import address_of, normalise_identifier, well_formed_address
from mappings.converters.languages import normalise_language
from mappings.converters.licences import find_licence, find_licence_address
from mappings.converters.numbers import normalise_ages, number_span, recognise_ages
from mappings.converters.vcards import read_vcard, write_vcard


@pytest.mark.parametrize(
    ("spellings", "code"),
    [
        (["en", "EN", "en-US", "en_GB", "eng", "English", "inglés"], "eng"),
        (["fr", "fre", "fra", "Français", "http://id.loc.gov/vocabulary/iso639-2/fre"], "fra"),
        (["es", "spa", "Español", "espanol", "Castellano", "Spanish (Argentina)"], "spa"),
        (["dut", "nl-BE", "Nederlands"], "nld"),
        (["grc"], "grc"),
        (["x-none", "und", "other", "zxx", "", "12"], None),
    ],
)
def test_a_language_is_the_same_however_it_is_spelled(spellings, code):
    assert {normalise_language(text) for text in spellings} == {code}


@pytest.mark.parametrize(
    ("text", "normal"),
    [
        ("2008", "2008"),
        ("2008-3", "2008-03"),
        ("2008/03/19", "2008-03-19"),
        ("20080319", "2008-03-19"),
        ("19/03/2008", "2008-03-19"),
        ("03/19/2008", "2008-03-19"),
        ("03/04/2008", "2008"),
        ("19 de marzo de 2008", "2008-03-19"),
        ("March 19, 2008", "2008-03-19"),
        ("c1999.", "1999"),
        ("1970/1979", "1970"),
        ("2015-11-30-05:00", "2015-11-30"),
        ("2008-02-30", "2008-02"),
        ("2008-03-19T12:00:00.25+02:00", "2008-03-19T10:00:00Z"),
        ("2006-01-01T00:00:00+01:00", "2006-01-01"),
        ("9999", None),
        ("No aplica", None),
    ],
)
def test_a_date_keeps_only_the_precision_that_is_certain(text, normal):
    assert normalise_date(text) == normal


def test_a_month_spans_to_its_last_second():
    ends = datetime(2008, 2, 1, tzinfo=UTC), datetime(2008, 2, 29, 23, 59, 59, tzinfo=UTC)
    assert date_span("2008-02") == tuple(end.timestamp() for end in ends)


@pytest.mark.parametrize(
    ("text", "normal"),
    [
        ("10 - 11 anos", "10-11"),
        ("8,9,10,11,12", "8-12"),
        ("16+", "16-"),
        ("18-U", "18-"),
        ("U-12", "0-12"),
        ("mayores de 18", "18-"),
        ("Para alumnos entre 12-16 años", "12-16"),
        ("7", "7"),
        ("adults", None),
    ],
)
def test_ages_become_one_range(text, normal):
    assert normalise_ages(text) == normal


def test_a_range_with_no_end_spans_to_infinity():
    assert number_span("18-") == (18, math.inf)


def test_an_audience_that_only_mentions_a_number_is_not_an_age():
    assert (recognise_ages("Grade 5 teachers"), recognise_ages("ages 5 to 7")) == (None, "5-7")


@pytest.mark.parametrize(
    ("spellings", "normal"),
    [
        (
            [
                "10.1000/ABC",
                "doi:10.1000/abc",
                "https://doi.org/10.1000/Abc",
                "http://dx.doi.org/10.1000%2Fabc",
            ],
            "doi:10.1000/abc",
        ),
        (
            ["hdl:11336/1", "http://hdl.handle.net/11336/1", "https://r.example/xmlui/handle/11336/1"],
            "hdl:11336/1",
        ),
        (["0-306-40615-2", "ISBN 978-0-306-40615-7", "urn:isbn:9780306406157"], "isbn:9780306406157"),
        (["0378-5955", "ISSN: 03785955"], "issn:0378-5955"),
        (
            [
                "http://www.Example.org/A/",
                "https://example.org:443/A#top",
                "https://example.org/A?utm_source=x",
            ],
            "url:example.org/A",
        ),
        (["0306406152"], "0306406152"),
    ],
)
def test_an_identifier_is_the_same_however_it_is_spelled(spellings, normal):
    assert {normalise_identifier(text) for text in spellings} == {normal}


def test_the_handles_of_two_unconfigured_dspaces_stay_apart():
    assert len({normalise_identifier(f"http://{host}.example/handle/123456789/7") for host in "ab"}) == 2


def test_only_a_web_address_is_ever_given_as_a_link():
    texts = ["javascript:alert(1)", "doi:10.1000/x", "978-0-306-40615-7"]
    assert [address_of(text) for text in texts] == [None, "https://doi.org/10.1000/x", None]


def test_an_address_is_escaped_without_escaping_it_twice():
    assert (
        well_formed_address("http://a.example/x y%20z%[1]#a#b")
        == "http://a.example/x%20y%20z%25%5B1%5D#a%23b"
    )


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ("http://creativecommons.org/licenses/by-nc-sa/2.5/ar/deed.es", "cc-by-nc-sa"),
        ("http://creativecommons.org/licenses/by-nd-nc/1.0/", "cc-by-nc-nd"),
        ("cc-by-40", "cc-by"),
        ("CC BY-SA", "cc-by-sa"),
        ("by-sa", "cc-by-sa"),
        ("creative commons: attribution - non commercial - share alike", "cc-by-nc-sa"),
        ("CC Paternité, pas d'utilisation commerciale", "cc-by-nc"),
        ("CC0 1.0 Universal", "cc0"),
        ("Public Domain", "public-domain"),
        ("Copyright by the authors. Not in the public domain.", None),
        ("© CCDMD 2011", None),
    ],
)
def test_a_licence_is_known_by_its_address_code_or_name(text, family):
    assert find_licence(text) == family


def test_a_licence_has_one_address():
    texts = ["See http://creativecommons.org/licenses/by/4.0/legalcode.", "CC BY 4.0", "cc-by-40"]
    assert {find_licence_address(text) for text in texts} == {"https://creativecommons.org/licenses/by/4.0/"}


@pytest.mark.parametrize(
    ("card", "expected"),
    [
        (
            "BEGIN:VCARD\n    VERSION:3.0\n    FN:Team One\n    ORG:Sample School\n    END:VCARD",
            ("Team One", "Sample School"),
        ),
        ("BEGIN:VCARD VERSION:3.0 N:One;Team;;; END:VCARD", ("One, Team", "")),
        ("begin:vcard orgname: Sample School end:vcard", ("Sample School", "")),
        ("BEGIN:VCARD\nFN:Team\n  One\nEND:VCARD", ("Team One", "")),
        (
            "BEGIN:VCARD\nVERSION:2.1\nFN;ENCODING=QUOTED-PRINTABLE;CHARSET=UTF-8:C=C3=A1tedra\nEND:VCARD",
            ("Cátedra", ""),
        ),
        ("BEGIN:VCARD VERSION:3.0 FN: EMAIL;TYPE=INTERNET:a@example.org END:VCARD", ("", "")),
        ("Team  One", ("Team One", "")),
    ],
)
def test_a_vcard_gives_its_name_however_it_was_mangled(card, expected):
    assert read_vcard(card) == expected


NAMES = st.text("ab Ñ,;:\\nFN", min_size=1).map(lambda text: " ".join(text.split())).filter(bool)


@given(NAMES)
def test_vobject_and_we_read_the_same_name_from_a_card_that_we_wrote(name):
    card = write_vcard(name, "Sample; School")
    assert vobject.readOne(card).fn.value == name
    assert read_vcard(card) == (name, "Sample; School")


@pytest.mark.parametrize("form", sorted(NORMAL_FORMS.keys() - {"identifier"}))
@given(text=st.text("0123456789-/:TZ+., uaCCby", min_size=1, max_size=24))
def test_a_normal_form_is_its_own_normal_form(form, text):
    normalise = NORMAL_FORMS[form].normalise
    normal = normalise(text)
    assert normal is None or normalise(normal) == normal
