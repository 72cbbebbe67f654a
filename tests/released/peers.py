"""The invented hosts that the released data names: repositories, a registry, a learning platform and listeners.

One loopback server plays them all, as the gateway's HTTP proxy. So the stored addresses need no fixed port, and no
call leaves the machine. It imports nothing of Lodegate, since it serves both the release and today's code.
"""

import asyncio
import time
from contextlib import asynccontextmanager
from typing import NamedTuple

import jwt
from aiohttp import encode_basic_auth, web
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

LIBRARY_LOGIN = ("gateway", "library-password")
REGISTRY_LOGIN = ("follower", "registry-password")
LTI = "https://purl.imsglobal.org/spec/lti/claim/"
LODE = "http://www.imsglobal.org/services/lode/imsloreg_v1p0"
REFERENCED_FILE = b"A file given by reference.\n"


def dublin_core(title, identifier, **more):
    fields = {"title": title, "identifier": identifier, "language": "en"} | more
    inside = "".join(f"<dc:{name}>{text}</dc:{name}>" for name, text in fields.items())
    namespaces = (
        'xmlns:o="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/"'
    )
    return f"<o:dc {namespaces}>{inside}</o:dc>"


def collection(name, protocol, location, implementation=""):
    """A LODE Registry document for a collection with one target."""

    def named(element, entry):
        return f"<{element}><catalog>schools.example</catalog><entry>{entry}</entry></{element}>"

    return f"""<metadataCollection xmlns="{LODE}">{named("identifier", name)}
        <description><language>en</language><string>The invented {name}</string></description>
        <target><targetDescription>{named("identifier", name)}{named("protocolIdentifier", protocol)}
        <location>{location}</location>
        <protocolImplementationDescription>{implementation}</protocolImplementationDescription>
        </targetDescription></target></metadataCollection>"""


# One work that both the library and the archive hold, under one DOI.
PIZZAS = dublin_core(
    "Adding fractions with pizzas", "https://doi.org/10.5555/pizzas", creator="Sample Maths Team", date="2019"
)
LIBRARY = [
    PIZZAS,
    dublin_core("A history of fractions", "https://library.example/history", date="2001"),
    dublin_core("Fractions on a number line", "", creator="Sample Maths Team", date="2012"),
]


class Call(NamedTuple):
    method: str
    url: object
    authorization: str | None
    body: bytes


class Peers:
    def __init__(self):
        self.calls = []
        # What the archive lists by OAI-PMH. None is a deleted record.
        self.archive = {}
        # While this is set, whatever takes deliveries and files fails, and the library hangs on the word "slow".
        self.outage = False
        # The library's answers wait for this.
        self.library_open = asyncio.Event()
        self.library_open.set()
        self.platform_key = rsa.generate_private_key(65537, 2048)

    def calls_to(self, host):
        return [call for call in self.calls if call.url.host == host]

    def delivered(self, query_id):
        """The results that the listener has been given for a query, as one text."""
        messages = [etree.fromstring(call.body) for call in self.calls_to("listener.example")]
        return "".join("".join(message.itertext()) for message in messages if query_id in message.itertext())

    def id_token(self, nonce):
        """A teacher's launch from the learning platform, to pick content for a course."""
        claims = {"iss": "http://lms.example", "aud": "client-1", "sub": "teacher-1", "nonce": nonce}
        claims |= {
            "iat": int(time.time()),
            "exp": int(time.time()) + 300,
            LTI + "message_type": "LtiDeepLinkingRequest",
            LTI + "version": "1.3.0",
            LTI + "deployment_id": "deployment-1",
            LTI + "roles": ["http://purl.imsglobal.org/vocab/lis/v2/membership#Instructor"],
            LTI + "context": {"id": "course-1", "title": "Maths 5B"},
            "https://purl.imsglobal.org/spec/lti-dl/claim/deep_linking_settings": {
                "deep_link_return_url": "http://lms.example/return",
                "accept_types": ["ltiResourceLink"],
            },
        }
        return jwt.encode(claims, self.platform_key, "RS256", {"kid": "platform"})

    async def handle(self, request):
        self.calls.append(
            Call(request.method, request.url, request.headers.get("Authorization"), await request.read())
        )
        answer = getattr(self, "_" + request.url.host.removesuffix(".example"), None)
        return await answer(request) if answer else web.Response(status=503)

    async def _library(self, request):
        if request.headers.get("Authorization") != encode_basic_auth(*LIBRARY_LOGIN):
            return web.Response(status=401)
        query, start = request.query.get("query", ""), int(request.query.get("startRecord", 1))
        if self.outage and "slow" in query:
            await asyncio.Event().wait()
        await self.library_open.wait()
        found = LIBRARY if "fractions" in query.lower() else []
        records = "".join(f"<record><recordData>{each}</recordData></record>" for each in found[start - 1 :])
        return _xml(
            '<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/"><version>1.2</version>'
            f"<numberOfRecords>{len(found)}</numberOfRecords><records>{records}</records></searchRetrieveResponse>"
        )

    async def _archive(self, request):
        return _oai(request, "oai_dc", self.archive)

    async def _registry(self, request):
        if request.headers.get("Authorization") != encode_basic_auth(*REGISTRY_LOGIN):
            return web.Response(status=401)
        return _oai(request, "lode", {"museum": collection("museum", "sru", "http://museum.example/sru")})

    async def _lms(self, request):
        if request.path == "/keys":
            key = jwt.algorithms.RSAAlgorithm.to_jwk(self.platform_key.public_key(), as_dict=True)
            return web.json_response({"keys": [key | {"kid": "platform", "alg": "RS256", "use": "sig"}]})
        if request.path == "/register":
            return web.json_response(await request.json() | {"client_id": "client-2"}, status=201)
        paths = {
            "authorization_endpoint": "authorize",
            "registration_endpoint": "register",
            "jwks_uri": "keys",
        }
        addresses = {name: f"http://lms.example/{path}" for name, path in paths.items()}
        return web.json_response({"issuer": "http://lms.example", **addresses})

    async def _listener(self, request):
        envelope = '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body/></e:Envelope>'
        return web.Response(status=503) if self.outage else _xml(envelope)

    async def _files(self, request):
        return web.Response(status=503) if self.outage else web.Response(body=REFERENCED_FILE)

    async def _university(self, request):
        """A SWORD 2.0 server."""
        if request.path == "/media":
            return web.Response(status=503 if self.outage else 204)
        links = {"edit": "item", "edit-media": "media", "http://purl.org/net/sword/terms/add": "item"}
        inside = "".join(
            f'<link rel="{rel}" href="http://university.example/{to}"/>' for rel, to in links.items()
        )
        return _xml(
            f'<entry xmlns="http://www.w3.org/2005/Atom"><id>urn:example:thesis</id>{inside}</entry>', 201
        )


def _xml(text, status=200):
    return web.Response(text=text, status=status, content_type="text/xml")


def _oai(request, prefix, items):
    def record(name, metadata):
        header = f"<identifier>oai:{request.url.host}:{name}</identifier><datestamp>2020-01-15</datestamp>"
        if metadata is None:
            return f'<record><header status="deleted">{header}</header></record>'
        return f"<record><header>{header}</header><metadata>{metadata}</metadata></record>"

    verb = request.query["verb"]
    inside = {
        "Identify": "<protocolVersion>2.0</protocolVersion><earliestDatestamp>2020-01-01</earliestDatestamp>"
        "<deletedRecord>persistent</deletedRecord><granularity>YYYY-MM-DD</granularity>",
        "ListMetadataFormats": f"<metadataFormat><metadataPrefix>{prefix}</metadataPrefix></metadataFormat>",
    }.get(verb) or "".join(record(*item) for item in items.items())
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    return _xml(
        f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>{now}</responseDate>'
        f"<{verb}>{inside}</{verb}></OAI-PMH>"
    )


@asynccontextmanager
async def running_peers():
    """Yields the peers. Their `proxy` is the value for the setting `network.proxy`."""
    peers, app = Peers(), web.Application()
    app.router.add_route("*", "/{path:.*}", peers.handle)
    runner = web.AppRunner(app, shutdown_timeout=0.1, handler_cancellation=True)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    peers.proxy = f"http://127.0.0.1:{runner.addresses[0][1]}"
    try:
        yield peers
    finally:
        await runner.cleanup()
