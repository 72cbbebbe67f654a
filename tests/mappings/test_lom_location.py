"""An LMS takes a LOM record's link from `technical/location`, where Dublin Core has only identifiers."""

import pytest

from tests.mappings.samples import RULEBOOK


@pytest.mark.parametrize(
    ("values", "locations"),
    [
        (
            {"Identifier": ["ISSN 0378-5955", "doi:10.1000/a", "http://a.example/"]},
            ["https://doi.org/10.1000/a"],
        ),
        ({"Identifier": "http://a.example/", "Location": "http://b.example/"}, ["http://b.example/"]),
        ({"Identifier": "NBC 07.10.01"}, []),
    ],
)
def test_the_first_identifier_with_an_address_is_the_location_of_a_record_with_none(values, locations):
    written = RULEBOOK.write(RULEBOOK.record(values), "lom").element
    assert [each.text for each in written.iterfind("{*}technical/{*}location")] == locations
