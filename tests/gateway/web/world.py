"""A gateway with a few repositories of known records, and a reader that uses its pages with no script."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field

import aiohttp
from aiohttp import web
from lxml import html
from yarl import URL

from gateway.accounts import SHELL
from gateway.app import serving
from gateway.node import Node, open_node
from gateway.repository import RepositoryKind, running_repository
from gateway.services.registry.registrar import Registrar
from registry.model import Audience
from tests.support.nodes import serving_handler, settings_for

MARKUP = "<script>window.hacked=1</script><img src=x onerror=window.hacked=1>"
FRACTIONS = {
    "Title": "Adding fractions with pizzas",
    "Creator": ["Sample Maths Team", "Invented School"],
    "Abstract": "Pupils add a fraction to another by cutting pizzas.",
    "Keyword": ["fractions", "arithmetic"],
    "Discipline": "Mathematics",
    "Language": "en",
    "DatePublished": "2019",
    "Publisher": "Example Press",
    "TypeResource": "exercise",
    "Context": "school",
    "AgeRange": "9-12",
    "UriLicense": "https://creativecommons.org/licenses/by-sa/4.0/",
    "Identifier": "https://aula.example/pizzas",
}
HOSTILE = {
    "Title": f"Hostile {MARKUP}",
    "Creator": '"><b id=injected>Team</b>',
    "Abstract": f"</script>{MARKUP}<!--results-->",
    "Keyword": MARKUP,
    "Identifier": ["javascript:window.hacked=1", "data:text/html,x"],
    "Location": "JavaScript:window.hacked=1",
    "Preview": "javascript:window.hacked=1",
    "RightsStatement": MARKUP,
}


def lesson(title, number, **more):
    return {"Title": title, "Identifier": f"https://example.org/{title.split()[0]}/{number}", **more}


HOLDINGS = {
    "aula": (
        RepositoryKind("sqi", "aula", "lom", modes=("synchronous",)),
        [
            FRACTIONS,
            HOSTILE,
            lesson(
                "Fracciones y fractions", 0, Language="es", DatePublished="2022", TypeResource="simulation"
            ),
            *(lesson(f"Geometry unit {n}", n, DatePublished=str(2000 + n), Language="en") for n in range(23)),
        ],
    ),
    "library": (
        RepositoryKind("sru", "library", "dc"),
        [FRACTIONS, lesson("History of fractions", 1, Language="en", DatePublished="2001")],
    ),
    "closed": (RepositoryKind("sru", "closed", "dc"), [lesson("Exam answers on fractions", 1)]),
}
ACCOUNTS = {"ann": "client", "pat": "partner", "pia": "partner", "dee": "depositor", "olga": "operator"}


@dataclass
class Shown:
    status: int
    url: URL
    headers: dict
    body: bytes

    @property
    def tree(self):
        return html.fromstring(self.body.decode())

    @property
    def text(self):
        return " ".join(self.tree.body.text_content().split())

    @property
    def titles(self):
        return [each.text_content() for each in self.tree.xpath("//li[contains(@class, 'result')]//h3")]

    def link(self, text):
        return self.tree.xpath("//a[not(ancestor::template)][contains(normalize-space(), $t)]/@href", t=text)[
            0
        ]


class Reader:
    def __init__(self, session, url):
        self.session, self.url = session, URL(url)

    async def request(self, method, path, **options):
        async with self.session.request(method, self.url.join(URL(path)), **options) as answer:
            return Shown(answer.status, answer.url, answer.headers, await answer.read())

    async def get(self, path, **options):
        return await self.request("GET", path, **options)

    async def follow(self, page, text):
        return await self.get(page.link(text))

    async def submit(self, page, button_text, **typed):
        """Press a button as a browser would. A field typed as None is left out."""
        wanted = "//button[contains(normalize-space(), $t) or @aria-label = $t]"
        button = page.tree.xpath(wanted, t=button_text)[0]
        form = next(button.iterancestors("form"))
        pressed = [(button.get("name"), button.get("value"))] if button.get("name") else []
        fields = [(name, value) for name, value in [*form.form_values(), *pressed] if name not in typed]
        for name, value in typed.items():
            fields += [
                (name, each) for each in (value if isinstance(value, list) else [value]) if each is not None
            ]
        if form.method == "GET":
            return await self.get(form.action, params=fields)
        return await self.request("POST", form.action, data=fields)


@dataclass
class World:
    node: Node
    url: str
    stack: AsyncExitStack
    secrets: dict = field(default_factory=dict)

    async def reader(self, account=None, *, cookies=True):
        jar = aiohttp.CookieJar(unsafe=True) if cookies else aiohttp.DummyCookieJar()
        reader = Reader(await self.stack.enter_async_context(aiohttp.ClientSession(cookie_jar=jar)), self.url)
        if account:
            await reader.submit(
                await reader.get("/sign-in"), "Sign in", name=account, secret=self.secrets[account]
            )
        return reader

    def bearer(self, account):
        return {"Authorization": f"Bearer {self.secrets[account]}"}

    async def repository(self, kind, records):
        """The address of a running repository that is not registered."""
        made = [self.node.rulebook.record(values) for values in records]
        return await self.stack.enter_async_context(running_repository(made, kind))

    async def held_back(self, name, records):
        """Register a repository that answers only while the returned event is set."""
        behind, gate = await self.repository(RepositoryKind("sru", name, "dc"), records), asyncio.Event()
        session = await self.stack.enter_async_context(aiohttp.ClientSession())

        async def relay(request):
            await gate.wait()
            async with session.get(behind, params=request.query) as answer:
                return web.Response(body=await answer.read(), content_type="text/xml")

        gate.set()
        front = await self.stack.enter_async_context(serving_handler(relay))
        await self.node.part(Registrar).register_address(SHELL, front + "/sru", name, "sru")
        gate.clear()
        return gate


@asynccontextmanager
async def running_world(folder, holdings=HOLDINGS, **settings):
    async with AsyncExitStack() as stack:
        node = await stack.enter_async_context(
            open_node(
                settings_for(folder, **{"limits__requests_per_second": 0, "web__patience": 30} | settings)
            )
        )
        world = World(node, await stack.enter_async_context(serving(node)), stack)
        for name, role in ACCOUNTS.items():
            world.secrets[name] = await node.accounts.add(name, role)
        for name, (kind, records) in holdings.items():
            await node.part(Registrar).register_address(
                SHELL, await world.repository(kind, records), name, kind.protocol
            )
        if "closed" in holdings:
            await node.part(Registrar).restrict(SHELL, "closed", Audience(accounts=("ann",)))
        yield world
