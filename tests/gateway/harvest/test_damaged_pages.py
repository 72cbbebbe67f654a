"""Pages with a server's notices around them or declarations inside, in a file and in a harvest alike."""

import pytest

from mappings.files import Unreadable, read_records, records_in
from mappings.rulebook import load_rulebook
from tests.gateway.harvest.provider import Provider
from tests.support.data import data_folder

NOTICE = b"<br />\n<b>Notice</b>:  Undefined index: set in <b>/var/www/oai.php</b> on line <b>12</b><br />\n"
DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'
DAMAGE = {
    "notice after": lambda page: page + NOTICE,
    "notice before": lambda page: NOTICE + page,
    "plain warning before": lambda page: b"\nWarning: a < b & c in oai.php\n" + page,
    "notice and no declaration": lambda page: NOTICE + page.removeprefix(DECLARATION),
    "notice before Latin-2": lambda page: (
        NOTICE + page.decode().replace("UTF-8", "ISO-8859-2").encode("latin2")
    ),
    "declarations": lambda page: page.replace(b"<metadata>", b"<metadata>" + DECLARATION),
    "byte order marks": lambda page: page.replace(b"<metadata>", b"<metadata>\xef\xbb\xbf" + DECLARATION),
    "everything": lambda page: (
        NOTICE + page.replace(b"<metadata>", b"<metadata>" + NOTICE + DECLARATION) + NOTICE
    ),
}


def two_records():
    provider = Provider()
    provider.put("oai:t:0", "Škola")
    provider.put("oai:t:1", "Czas")
    return provider


def page_from(provider):
    return provider.envelope(provider.answer({"verb": "ListRecords", "metadataPrefix": "oai_dc"}))


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
async def test_a_damaged_page_gives_every_record_and_a_note(harvesting, damage):
    provider = two_records()
    provider.tamper = lambda asked, body: damage(body)
    repo = await harvesting(provider)
    run = await repo.harvest()
    found = list(records_in(damage(page_from(provider)), "page", load_rulebook()))

    assert (await repo.titles(), run.notes[:9]) == (provider.titles(), "repaired:")
    assert [each.record.texts("Title") for each in found if each.repairs] == [["Škola"], ["Czas"]]


@pytest.mark.parametrize("name", ["oai-declaration-in-each-record.xml", "oai-php-notice-after.xml"])
def test_the_field_pages_give_two_repaired_records(name):
    found = read_records(data_folder() / "field" / name, load_rulebook())

    assert [each.record.texts("Title") for each in found if each.repairs] == [["Volcanes 1"], ["Volcanes 2"]]


def test_a_second_response_is_not_dropped_as_if_it_were_a_notice():
    (outcome,) = records_in(page_from(two_records()) * 2, "pages", load_rulebook())

    assert isinstance(outcome, Unreadable)


def test_a_declaration_that_a_title_quotes_is_kept():
    provider = Provider()
    provider.put("oai:t:0", f"<![CDATA[{DECLARATION.decode()}]]>")
    (found,) = records_in(DAMAGE["declarations"](page_from(provider)), "page", load_rulebook())

    assert found.record.texts("Title") == [DECLARATION.decode()]


@pytest.mark.parametrize("full", [False, True])
async def test_a_harvest_that_sets_every_record_aside_fails_and_removes_nothing(harvesting, full):
    provider = two_records()
    repo = await harvesting(provider)
    await repo.harvest()
    held, provider.items = provider.titles(), {}
    provider.put("oai:t:2", "An <open tag")
    run = await repo.harvest(full=full)

    assert (run.outcome, run.error) == ("failed", "every record that it sent was set aside (1 in all)")
    assert await repo.titles() == held
    provider.put("oai:t:2", "Mended")
    assert (await repo.harvest()).added == 1
