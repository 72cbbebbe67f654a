"""A protocol is one folder and one row: a toy one is added here, and used as every other is."""

import sys

import pytest
from aiohttp import web

import gateway.protocols
from gateway.accounts import SHELL
from gateway.federation.catalogue import Catalogue
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from gateway.services.registry.summary import summary_of
from registry.documents import read_document, to_xml
from registry.integrity import description_of
from registry.protocols import PROTOCOL_TABLE, ProtocolRow, protocol_entity
from tests.support.shelves import asking, titles

ROW = ProtocolRow(
    "toy",
    "Toy",
    "search",
    protocol_entity("toy-v1", "Titles, one on each line", "1"),
    "gateway.protocols.toy.description:ToyDescription",
    "ToyConnector",
    schemes=("toy",),
)
FOLDER = {
    "__init__.py": "",
    "description.py": """
from dataclasses import dataclass
from registry.descriptions import Description, described

@dataclass(frozen=True, slots=True)
class ToyDescription(Description):
    protocol = "toy"
    greeting: str = ""
    shelf_name: str = described("all", chosen=True)

    def summary(self):
        return f"Toy; it says {self.greeting}"
""",
    "probe.py": """
from gateway.protocols.probing.report import FoundService
from gateway.protocols.toy.description import ToyDescription

async def _greeting(visit, address):
    return (await visit.request("GET", address.replace("toy:", "http:") + "/hello")).body.decode()

async def discover(visit, address):
    return FoundService(address, ToyDescription(await _greeting(visit, address)), "Toys")

async def examine(visit, target):
    visit.passed("Greets", await _greeting(visit, target.locations[0]))
""",
    "connector.py": """
from lxml import etree
from gateway.protocols.connector import Hit, Hits
from mappings.query import Abilities
from plql import Language

class ToyConnector:
    def __init__(self, node):
        self.node = node

    def abilities(self, target):
        return Abilities.of(Language.PLQL0, "dc")

    async def fetch(self, fetch):
        address = f"{fetch.location.replace('toy:', 'http:')}/{fetch.target.description.shelf_name}"
        lines = (await self.node.http.request("GET", address)).body.decode().splitlines()
        hits = [Hit(etree.Element("{http://www.openarchives.org/OAI/2.0/oai_dc/}dc")) for _ in lines]
        for hit, line in zip(hits, lines):
            etree.SubElement(hit.element, "{http://purl.org/dc/elements/1.1/}title").text = line
        return Hits(hits[fetch.start :], len(hits))
""",
}


@pytest.fixture
def toy_protocol(tmp_path, monkeypatch):
    (tmp_path / "protocols/toy").mkdir(parents=True)
    for name, text in FOLDER.items():
        (tmp_path / "protocols/toy" / name).write_text(text)
    monkeypatch.setattr(
        gateway.protocols, "__path__", [*gateway.protocols.__path__, str(tmp_path / "protocols")]
    )
    PROTOCOL_TABLE.append(ROW)
    yield
    PROTOCOL_TABLE.remove(ROW)
    for name in [name for name in sys.modules if name.startswith("gateway.protocols.toy")]:
        del sys.modules[name]


async def test_a_protocol_with_one_folder_and_one_row_is_added_checked_stored_and_searched(
    toy_protocol, make_node, serve_handler, tmp_path
):
    async def shelves(request):
        return web.Response(text={"/hello": "hi", "/all": "", "/wood": "Wooden train"}[request.path])

    address = (await serve_handler(shelves)).replace("http:", "toy:")
    registrar = (await make_node(store__data=str(tmp_path / "data"))).part(Registrar)
    saved = await registrar.register_address(SHELL, address)
    assert summary_of(saved.entry.targets["toys"]) == "Toy; it says hi"
    report = await registrar.doctor(SHELL, "toys")
    assert (report.protocol, [(check.name, check.detail) for check in report.checks]) == (
        "toy",
        [("Greets", "hi")],
    )

    await registrar.configure(SHELL, "toys", {"shelf-name": "wood"})
    entry = (await registrar.register_address(SHELL, address.removeprefix("toy://"), protocol="toy-v1")).entry
    assert b"<shelfName>wood</shelfName>" in to_xml(entry.entity)
    exchanged = read_document(to_xml(entry.entity)).targets[0]

    restarted = await make_node(store__data=str(tmp_path / "data"))
    assert (await restarted.part(Catalogue).current()).targets["toys"].description == description_of(
        exchanged
    )
    assert titles(await restarted.part(SearchEngine).page(asking("train"), 0, 10)) == ["Wooden train"]


async def test_a_name_that_is_no_protocol_is_answered_with_every_row_that_has_an_address(toy_protocol, node):
    with pytest.raises(Refusal, match=r"'gopher' is no protocol; use sru, sqi, .* or toy\."):
        await node.part(Registrar).register_address(SHELL, "127.0.0.1:1", protocol="gopher")
