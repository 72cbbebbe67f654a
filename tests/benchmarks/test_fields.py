"""The comparison with Pazpar2 is fair only if its stylesheet finds what Lodegate reads."""

from collections import Counter

import pytest
from lxml import etree

from benchmarks.rig.fields import FIELDS, stylesheet
from benchmarks.rig.records import invented_shelves, real_shelves
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml


def records_with_each_field(standard, shelves, dialects):
    transform, ours, theirs = etree.XSLT(stylesheet(standard, dialects)), Counter(), Counter()
    for text in (text for shelf in shelves for text in shelf):
        element = parse_xml(text)
        summary = load_rulebook().read(element).summary
        ours.update(name for name, field in FIELDS.items() if getattr(summary, field.in_summary))
        found = transform(element.getroottree()).getroot()
        theirs.update({each.get("type") for each in found if (each.text or "").strip()})
    return ours, theirs


@pytest.mark.parametrize("standard", ["dc", "lom"])
def test_both_find_the_same_fields_in_the_synthetic_records(standard):
    ours, theirs = records_with_each_field(standard, invented_shelves(standard, 2), dialects=False)
    del ours["age"]  # not stated, but derived from the level
    assert len(ours) == 10
    assert theirs == ours


@pytest.mark.parametrize("standard", ["dc", "lom"])
def test_pazpar2_finds_most_of_each_field_in_the_real_records(shared_data, standard):
    ours, theirs = records_with_each_field(standard, real_shelves(standard, 40), dialects=True)
    assert {name: (theirs[name], count) for name, count in ours.items() if theirs[name] < 0.7 * count} == {}
