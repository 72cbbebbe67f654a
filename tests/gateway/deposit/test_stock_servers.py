"""Deposits at servers that enforce what a stock EPrints and a stock DSpace do."""

import pytest
from aiohttp import web
from lxml import etree

from gateway.accounts import SHELL
from gateway.deposit.outgoing.depositor import Depositor
from gateway.federation.catalogue import Catalogue
from gateway.protocols.sword.entries import deposit_entry, read_entry
from gateway.services.registry import discovery
from mappings.safexml import parse_xml
from registry.credentials import Credentials
from registry.protocols import KnownProtocol
from tests.support.deposits import entry, pdf_of
from tests.support.sword_servers import Dspace, Eprints

# Longer than one chunk of an upload, and with a long stretch that has no line break.
PDF = pdf_of(Title="A sample") + bytes(2**20 + 1)
GUIDE = {
    "Title": "Guía de humedales",
    "Creator": ["Ruiz, Ana", "García Márquez, Eva María"],
    "Abstract": "Una muestra inventada.",
    "Keyword": "humedales",
    "Identifier": "https://aula.example/guia",
    "UriLicense": "https://creativecommons.org/licenses/by/4.0/",
    "GeographicalName": "Delta del Paraná",
    "DCMIPeriod": "1990-2000",
    "DateModified": "2022-01-02",
    "DateDefensed": "2020-11-30",
}
NAMES = ["Guía.pdf", 'field "notes"; 50% done.pdf', "Химия 1.pdf"]


@pytest.fixture
def at(node, serve_handler, tmp_path):
    """Add the server from its home page's address, as `lodegate add` does, and return a way to deposit there."""

    async def add(server):
        url, credentials = await serve_handler(server.handle), Credentials("ana", "secret")
        (found,), _ = await discovery.discover(node, url, KnownProtocol.SWORD, credentials, True)
        await node.part(Catalogue).add_target(
            "far", found.location, found.description, credentials=credentials
        )

        async def deposit(values=GUIDE, name="Guía.pdf"):
            (path := tmp_path / "upload").write_bytes(PDF)
            depositor = node.part(Depositor)
            attachment = name and await depositor.attach(SHELL, path, name)
            return await depositor.deposit(
                SHELL, node.rulebook.record(values), ["far"], attachment, base_url=""
            )

        return deposit

    return add


def lose_one_answer(server, method, in_progress):
    def interfere(request):
        if (request.method, request.headers.get("In-Progress")) == (method, in_progress):
            server.interfere = lambda request: None
            return web.Response(status=504)
        return None

    server.interfere = interfere


@pytest.mark.parametrize("editor", [True, False])
@pytest.mark.parametrize("name", NAMES)
async def test_eprints_gets_one_item_in_review_with_its_file_name_authors_and_link(at, name, editor):
    server = Eprints(editor)
    (receipt,) = (await (await at(server))(name=name)).receipts
    ((number, item),) = server.items.items()
    assert (item.state, item.files) == ("buffer", {name: PDF})
    creators = [each.replace("\N{NO-BREAK SPACE}", " ") for each in item.metadata["creators"]]
    assert creators == GUIDE["Creator"]
    assert (item.metadata["title"], item.metadata["abstract"]) == (GUIDE["Title"], GUIDE["Abstract"])
    assert (
        GUIDE["Identifier"] in item.metadata["related_url"] and GUIDE["UriLicense"] in item.metadata["note"]
    )
    assert (receipt.status, receipt.address) == ("accepted", f"{server.url}/id/eprint/{number}")
    assert receipt.message == "It awaits review, and its page is not public until then."


@pytest.mark.parametrize("editor", [True, False])
async def test_eprints_credits_nobody_with_a_record_that_names_no_creator(at, editor):
    server = Eprints(editor)
    await (await at(server))({"Title": "Anónimo"}, name=None)
    assert [(item.state, item.metadata["creators"]) for item in server.items.values()] == [("buffer", [])]


async def test_the_depositor_is_told_what_eprints_leaves_out_and_does_not_restrict(at):
    outcome = await (await at(Eprints()))(GUIDE | {"Rights": "closedAccess"})
    (preparation,) = outcome.preparations
    assert "Keyword" in preparation.lost[-1] and "Creator" not in preparation.lost[-1]
    assert ("restriction-kept", "warning") in [(each.rule, each.severity) for each in preparation.problems]


async def test_a_retry_does_not_send_a_published_eprint_back_to_review(at):
    server = Eprints()
    deposit = await at(server)
    lose_one_answer(server, "PUT", "false")
    assert (await deposit()).receipts[0].status == "unknown"
    server.items[1].state = "archive"
    (receipt,) = (await deposit()).receipts
    assert (receipt.status, receipt.message, server.items[1].state) == ("accepted", "", "archive")


async def test_an_unanswered_whole_deposit_at_eprints_is_never_sent_twice(at):
    server = Eprints(editor=False)
    deposit = await at(server)
    lose_one_answer(server, "POST", "false")
    assert [(await deposit()).receipts[0].status for _ in "12"] == ["unknown"] * 2
    assert [item.state for item in server.items.values()] == ["inbox", "buffer"]


async def test_a_draft_that_may_remain_at_eprints_is_named_in_the_receipt(at):
    server = Eprints(editor=False)
    deposit = await at(server)
    lose_one_answer(server, "DELETE", None)
    (receipt,) = (await deposit()).receipts
    assert receipt.status == "accepted" and f"may remain at {server.url}/id/eprint/1" in receipt.message


@pytest.mark.parametrize(
    ("editor", "status", "words"), [(True, "accepted", ""), (False, "failed", "no file")]
)
async def test_an_eprints_that_skips_review_keeps_the_item_published(at, editor, status, words):
    server = Eprints(editor, skip_buffer=True)
    (receipt,) = (await (await at(server))()).receipts
    assert (receipt.status, server.items[1].state, bool(server.items[1].files)) == (status, "archive", editor)
    assert words in receipt.message and "review" not in receipt.message


@pytest.mark.parametrize("name", NAMES)
async def test_dspace_gets_the_file_name_authors_link_and_every_value_in_a_field_that_it_has(at, name):
    server = Dspace(reviews=False)
    (receipt,) = (await (await at(server))(name=name)).receipts
    (item,) = server.items.values()
    assert (item.state, item.files) == ("archive", {name: PDF})
    assert item.metadata["creator"] == GUIDE["Creator"] and GUIDE["Identifier"] in item.metadata["identifier"]
    assert (item.metadata["spatial"], item.metadata["temporal"]) == (["Delta del Paraná"], ["1990-2000"])
    assert {"2022-01-02", "2020-11-30"} <= set(item.metadata["date"])
    assert (receipt.status, receipt.address, receipt.message) == ("accepted", f"{server.url}/handle/1/1", "")


async def test_the_receipt_of_an_item_under_review_at_dspace_gives_no_page(at):
    server = Dspace()
    (receipt,) = (await (await at(server))({"Title": "Sin resumen"})).receipts
    assert (receipt.status, receipt.address, server.items[1].state) == ("accepted", "", "workflow")
    assert "awaits review" in receipt.message and "metadata only" not in receipt.message
    assert "summary" not in server.items[1].metadata


def test_terms_that_dspace_lacks_are_broadened_and_another_lodegate_still_gets_them(node):
    stated = dict.fromkeys(Dspace.UNREGISTERED, "2020-11-30") | {"references": "A", "isRequiredBy": "B"}
    record = read_entry(entry("Tides", **stated), node.rulebook, 10_000)
    sent = etree.tostring(deposit_entry(record, node.rulebook, "urn:x", 0))
    assert {etree.QName(child).localname for child in parse_xml(sent)}.isdisjoint(Dspace.UNREGISTERED)
    assert [each.text for each in parse_xml(sent).iterfind("{*}relation")] == ["A", "B"]
    assert read_entry(sent, node.rulebook, 10_000).by_concept == record.by_concept
