"""A damaged record in an OAI-PMH page, read from a saved file and as a harvest reads it."""

from xml.sax.saxutils import escape

import pytest

from gateway.protocols.oai.responses import page_of, read_response
from mappings.files import Found, records_in
from tests.mappings.samples import RULEBOOK, titled


def page(first):
    records = "".join(
        f"<record><header><identifier>oai:{name}</identifier></header><metadata>{metadata}</metadata></record>"
        for name, metadata in (("one", first), ("two", titled("Two")))
    )
    return f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>{records}</ListRecords></OAI-PMH>'


def from_file(text):
    outcomes = list(records_in(text.encode(), "page.xml", RULEBOOK))
    found = [each.record.texts("Title")[0] for each in outcomes if isinstance(each, Found)]
    return found, [each.reason for each in outcomes if not isinstance(each, Found)]


def harvested(text):
    listed = page_of(read_response(text.encode(), "ListRecords"))
    found = [RULEBOOK.read(item.metadata).texts("Title")[0] for item in listed.items]
    return found, [f"{each.identifier}: {each.reason}" for each in listed.broken]


@pytest.mark.parametrize("read", [from_file, harvested])
@pytest.mark.parametrize(
    ("first", "title"),
    [
        ('<?xml version="1.0"?><!DOCTYPE dc SYSTEM "dc.dtd">' + titled("Uno"), "Uno"),
        (escape(titled("Año")), "Año"),
        (f"<![CDATA[{titled('Año')}]]>", "Año"),
        (titled("Uno").replace("Uno", "p < 0.05, n <5"), "p < 0.05, n <5"),
    ],
    ids=["pasted file", "escaped", "CDATA", "less than"],
)
def test_a_record_that_was_pasted_or_escaped_carelessly_is_read(read, first, title):
    assert read(page(first)) == ([title, "Two"], [])


@pytest.mark.parametrize("read", [from_file, harvested])
@pytest.mark.parametrize("damage", ["Uno<br>", "<undeclared:name/>", "<!DOCTYPE x [<!ENTITY e 'e'>]>&e;"])
def test_broken_markup_costs_one_record_which_is_named(read, damage):
    found, [reason] = read(page(titled("Uno").replace("Uno", damage)))
    assert found == ["Two"]
    assert reason.startswith("oai:one: not well-formed XML")
