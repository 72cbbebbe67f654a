"""One school's records, with the faults that real collections have, live and held."""

from gateway.accounts import SHELL
from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.index.indexer import Indexer
from gateway.repository import RepositoryKind, running_repository
from gateway.services.registry.registrar import Registrar
from mappings.safexml import parse_xml
from tests.support.shelves import dc

HOSTILE = "=cmd|<img src=x onerror=window.hacked=1>"


def school_records(name):
    def lesson(title, number, **fields):
        return dc(f"{title} ({name})", identifier=f"https://{name}.example/{number}", **fields)

    return [
        *(lesson(f"Dominó de frações {n}", n, type="Lúdico") for n in range(4)),
        lesson("Frações na cozinha", 4, type="exercício", language="pt"),
        lesson("Fracciones y frações", 5, type="Simulasão", language="es"),
        lesson("Frações antigas", 6, type=HOSTILE, language="Brasileiro", date="s.d."),
        lesson("Frações em tese", 7, type="doctoralThesis", creator="Ruiz, Ana", date="2019", language="pt"),
        lesson(
            "FRACOES EM TESE", 8, type="doctoralThesis", creator="Ana Ruiz", date="2019-05", language="pt"
        ),
    ]


async def add_school(node, stack, name, protocol, owner=SHELL, **kind):
    """An approved collection. Over OAI-PMH it is harvested and searchable."""
    records = [node.rulebook.read(parse_xml(xml.encode())) for xml in school_records(name)]
    address = await stack.enter_async_context(
        running_repository(records, RepositoryKind(protocol, name, "dc", **kind))
    )
    await node.part(Registrar).register_address(owner, address, name, protocol)
    if owner != SHELL:
        await node.part(Registrar).approve(SHELL, name)
    if protocol == "oai":
        await node.part(Harvester).harvest((await node.part(Catalogue).current()).targets[name])
        await node.part(Indexer).catch_up()
