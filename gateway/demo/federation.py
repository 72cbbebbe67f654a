"""The demo's repositories. Each is a real server on a loopback port, and is probed as a partner's would be."""

import html
import socket
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from importlib import resources

from aiohttp import web
from msgspec.structs import replace

from gateway.accounts import ANONYMOUS, SHELL
from gateway.app import every_door, listen, serving, url_of
from gateway.demo.samples import Sample, samples
from gateway.federation.catalogue import Catalogue
from gateway.federation.vocabularies import Vocabularies
from gateway.harvest.harvester import Harvester
from gateway.http.door import Door
from gateway.index.indexer import Indexer
from gateway.model.search import SearchRequest
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.repository import RepositoryKind, running_repository
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from gateway.services.vocabularies.skos import read_scheme
from plql import Language
from registry.model import Text


@dataclass(frozen=True, slots=True)
class _Member:
    kind: RepositoryKind
    title: str
    summary: str
    holds: Callable[[int, Sample], bool]


_MEMBERS = (
    _Member(
        RepositoryKind("sqi", "aula-abierta", "lom", Language.PLQL2),
        "Aula Abierta",
        "SQI, PLQL 2, LOM",
        lambda _, sample: sample.language == "es" and not sample.research,
    ),
    _Member(
        RepositoryKind("sqi", "open-classroom", "lom", Language.PLQL1, modes=("asynchronous",)),
        "Open Classroom",
        "asynchronous SQI, PLQL 1, LOM",
        lambda _, sample: sample.language == "en" and not sample.research,
    ),
    _Member(
        RepositoryKind("sqi", "red-escolar", "lom", Language.VSQL, dialect="agrega", modes=("synchronous",)),
        "Red Escolar",
        "SQI as Agrega speaks it, VSQL, LOM",
        lambda number, sample: number % 5 == 0 and not sample.research,
    ),
    _Member(
        RepositoryKind("sru", "teachers-library", "dc", sru_versions=("1.2",)),
        "Teachers' Library",
        "SRU 1.2, CQL, Dublin Core",
        lambda number, _: number % 3 == 0,
    ),
    _Member(
        RepositoryKind("sru", "university-catalogue", "mods", sru_versions=("2.0",)),
        "University Catalogue",
        "SRU 2.0, CQL, MODS",
        lambda _, sample: sample.language == "en" and sample.research,
    ),
    _Member(
        RepositoryKind("oai", "repositorio-institucional", "dc"),
        "Repositorio Institucional",
        "OAI-PMH, harvested, Dublin Core",
        lambda _, sample: sample.language == "es" and sample.research,
    ),
)


@dataclass(frozen=True, slots=True)
class DemoRepository:
    """What the demo prints of one of its repositories."""

    name: str
    summary: str
    url: str
    records: int


@dataclass(frozen=True, slots=True)
class Demo:
    """A running demo: the gateway's address, and the repositories behind it."""

    url: str
    repositories: Sequence[DemoRepository]


@asynccontextmanager
async def running_demo(node: Node, listener: socket.socket | None = None) -> AsyncIterator[Demo]:
    """Serve the gateway on `node`, which must allow private addresses, with the sample federation behind it."""
    async with AsyncExitStack() as running:
        listener = running.enter_context(listener or listen("127.0.0.1", 0))
        held = list(samples(node.rulebook, f"{url_of(listener)}/samples"))
        await _add_subjects(node)
        repositories = []
        for member in _MEMBERS:
            records = [sample.record for number, sample in enumerate(held) if member.holds(number, sample)]
            url = await running.enter_async_context(running_repository(records, member.kind))
            await _join(node, member, url)
            repositories.append(DemoRepository(member.kind.name, member.summary, url, len(records)))
        # Until here an early caller has waited at the open socket, rather than search half a federation.
        url = await running.enter_async_context(serving(node, listener, _doors_with(held)))
        await _learn_words(node, len(held))
        yield Demo(url, repositories)


async def _add_subjects(node: Node) -> None:
    scheme = read_scheme(resources.files(__package__).joinpath("subjects.ttl").read_bytes(), "subjects.ttl")
    await node.part(Vocabularies).add("demo", scheme.title, scheme.topics)


async def _learn_words(node: Node, count: int) -> None:
    """A gateway in use has learnt its live repositories' words from earlier searches. The demo has had none."""
    await node.part(SearchEngine).page(SearchRequest(query=None, caller=ANONYMOUS), count - 1, 1)


async def _join(node: Node, member: _Member, url: str) -> None:
    registrar = node.part(Registrar)
    entry = (await registrar.register_address(SHELL, url, member.kind.name, member.kind.protocol)).entry
    titled = replace(entry.entity, description=(Text("en", member.title),))
    await registrar.update(SHELL, entry.name, titled, entry.version)
    for target in (await node.part(Catalogue).current()).harvested:
        if target.collection == entry.name:
            await node.part(Harvester).harvest(target)
            await node.part(Indexer).catch_up()


def _doors_with(held: Sequence[Sample]) -> Callable[[web.Application, Node], None]:
    titles = {sample.slug: sample.record.values("Title")[0].text for sample in held}

    async def placeholder(request: web.Request) -> web.Response:
        if request.match_info["slug"] not in titles:
            raise Refusal(404, "There is no such sample.")
        title = html.escape(titles[request.match_info["slug"]])
        page = (
            f"<!doctype html><html lang=en><title>{title}</title><h1>{title}</h1>"
            "<p>An invented sample. A real repository would serve the object here."
        )
        return web.Response(text=page, content_type="text/html")

    def install(app: web.Application, node: Node) -> None:
        Door(app, node).get("/samples/{slug}", placeholder)
        for door in every_door():
            door(app, node)

    return install
