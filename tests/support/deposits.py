"""Invented sample objects to deposit, and a gateway that takes them."""

import asyncio
import base64
import hashlib
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

from lxml import etree
from pypdf import PdfWriter

from gateway.accounts import Role
from gateway.doors import files, spi, sword
from gateway.model.members import DEPOSITS
from gateway.node import Node
from gateway.protocols.sqi.transport import transport_of
from gateway.records.store import RecordStore
from mappings.safexml import parse_xml
from mappings.value import Value
from sqi.client import SqiClient
from sqi.spi.client import CenSession
from tests.support.programs import peer_python

ATOM = {
    "a": "http://www.w3.org/2005/Atom",
    "s": "http://purl.org/net/sword/terms/",
    "t": "http://purl.org/dc/terms/",
}
_TEAMS = ["Equipo Ficticio Norte", "Equipo Ficticio Sur", "Equipo Ficticio Este"]

ARTICLE = {
    "Title": "Humedales urbanos como aulas abiertas",
    "Snrd": "artículo",
    "Version": "publishedVersion",
    "Language": "spa",
    "Keyword": ["humedales", "educación ambiental", "salidas de campo"],
    "Creator": _TEAMS,
    "Affiliation": [Value("Instituto Inventado de Ejemplos", "", owner=team) for team in _TEAMS],
    "Identifier": ["http://hdl.handle.net/123456789/4242", "ISBN 978-3-16-148410-0"],
    "Rights": "openAccess",
    "UriLicense": "https://creativecommons.org/licenses/by/4.0/",
    "DatePublished": "2021-05-04",
    "Abstract": "Una muestra inventada sobre el uso de humedales en la enseñanza.",
    "Publisher": "Editorial Inventada",
}
COURSE_UNIT = {
    "Title": "Ecuaciones diferenciales lineales paso a paso",
    "Language": "spa",
    "TypeResource": ["exercise", "questionnaire", "narrative text", "problem statement", "lecture"],
    "InteractivityType": "active",
    "InteractivityLevel": "very high",
    "Difficulty": "medium",
    "Context": "higher education",
    "AgeRange": "18-70",
    "Role": "learner",
}
THESIS_WITH_NO_DIRECTOR = {
    "Title": "Suelos salinos de una llanura inventada",
    "Creator": "Equipo Ficticio Norte",
    "Snrd": "tesis doctoral",
    "Version": "acceptedVersion",
    "DateDefensed": "2020-11-30",
}


def lom(title, rest=""):
    general = f'<general><title><string language="en">{title}</string></title></general>'
    return f'<lom xmlns="http://ltsc.ieee.org/xsd/LOM">{general}{rest}</lom>'


def entry(title, **terms):
    inside = "".join(f"<t:{name}>{text}</t:{name}>" for name, text in terms.items())
    return f'<entry xmlns="{ATOM["a"]}" xmlns:t="{ATOM["t"]}"><title>{title}</title>{inside}</entry>'.encode()


def zip_of(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def pdf_of(**properties):
    writer, written = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    writer.add_metadata({f"/{name}": text for name, text in properties.items()})
    writer.write(written)
    return written.getvalue()


def xml_in(node, values, standard):
    return etree.tostring(node.rulebook.write(node.rulebook.record(values), standard).element)


def link_in(receipt, rel):
    return receipt.find(f"a:link[@rel='{rel}']", ATOM).get("href")


def file_headers(name, content, media_type="application/octet-stream"):
    return {
        "Content-Disposition": f"attachment; filename={name}",
        "Content-Type": media_type,
        "Content-MD5": hashlib.md5(content).hexdigest(),
    }


async def eventually(condition):
    async with asyncio.timeout(60):
        while not (result := await condition()):
            await asyncio.sleep(0.02)
    return result


def deposit_doors(app, node):
    for door in (files, spi, sword):
        door.install(app, node)


@dataclass
class Repository:
    """Ana and Bo are depositors there, and Cy is a client."""

    node: Node
    url: str
    secrets: dict

    @classmethod
    async def served(cls, node, serve, install):
        roles = {"ana": Role.DEPOSITOR, "bo": Role.DEPOSITOR, "cy": Role.CLIENT}
        secrets = {name: await node.accounts.add(name, role) for name, role in roles.items()}
        return cls(node, await serve(node, install), secrets)

    def login(self, name="ana"):
        return (
            {"Authorization": "Basic " + base64.b64encode(f"{name}:{self.secrets[name]}".encode()).decode()}
            if name
            else {}
        )

    async def session(self, name="ana"):
        client = SqiClient(f"{self.url}/spi", transport_of(self.node))
        return (await client.create_session(name, self.secrets[name])).identifier

    async def spi(self, name="ana"):
        return CenSession(f"{self.url}/spi", transport_of(self.node), await self.session(name))

    async def published(self):
        stored = await self.node.part(RecordStore).changes()
        return [
            self.node.rulebook.read(parse_xml(s.xml)) for s in stored if s.live and s.collection == DEPOSITS
        ]

    def files(self):
        return [path for path in (self.node.settings.data / "files").rglob("*") if path.is_file()]

    async def sword(self, http, method, address, body=None, headers=None, name="ana"):
        address = address if address.startswith("http") else self.url + address
        async with http.request(
            method, address, data=body, headers=self.login(name) | (headers or {})
        ) as reply:
            content = await reply.read()
        return reply, parse_xml(content) if "xml" in reply.content_type else content

    async def deposit(self, http, content=b"notes", name="notes.txt", media_type="text/plain", **terms):
        """Returns the receipt."""
        described = {"Content-Type": "application/atom+xml;type=entry"}
        _, receipt = await self.sword(http, "POST", "/sword/deposits", entry("Tides", **terms), described)
        headers = file_headers(name, content, media_type)
        return (await self.sword(http, "POST", link_in(receipt, "edit-media"), content, headers))[1]


async def sword2_client(job, address, repository, folder):
    """The client keeps a cache and a log in its working folder."""
    script, pipe = Path(__file__).with_name("sword2_client.py"), asyncio.subprocess.PIPE
    arguments = (script, job, address, "ana", repository.secrets["ana"])
    client = await asyncio.create_subprocess_exec(
        peer_python(), "-P", *arguments, cwd=folder, stdout=pipe, stderr=pipe
    )
    output, errors = await client.communicate()
    assert client.returncode == 0, errors.decode()[-3000:]
    return json.loads(output)
