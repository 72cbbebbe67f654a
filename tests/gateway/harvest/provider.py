"""An OAI-PMH provider that misbehaves on request, written apart from the gateway's own."""

import json
from datetime import UTC, datetime, timedelta
from xml.sax.saxutils import escape

from aiohttp import web

DC = (
    '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{}</dc:title></oai_dc:dc>'
)
LOM = '<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string>{}</string></title></general></lom>'
NAMESPACES = {
    "oai_dc": "http://www.openarchives.org/OAI/2.0/oai_dc/",
    "lre": "http://ltsc.ieee.org/xsd/LOM",
    "xoai": "http://www.lyncode.com/xoai",
    "ore": "http://www.w3.org/2005/Atom/ore",
    "dim": "http://www.dspace.org/xmlns/dspace/dim",
    "mods": "http://www.loc.gov/mods/v3",
    "marcxml": "http://www.loc.gov/MARC21/slim",
}
START = datetime(2020, 1, 1, tzinfo=UTC)


class Provider:
    """`items` maps an identifier to its datestamp, its title (None once deleted) and its set.

    `tamper(arguments, body)` may return other bytes or a whole response. `forms` may give a prefix
    its own record, with `{}` for the title.
    """

    def __init__(self, count=0, *, page=10, deletions="persistent", days=False, formats=("oai_dc",)):
        self.items, self.requests = {}, []
        self.page, self.deletions, self.days, self.formats = page, deletions, days, formats
        self.states_size, self.pages_per_token, self.tamper = True, None, None
        self.now, self.forms = START, {}
        for number in range(count):
            self.put(f"oai:t:{number}", f"Title {number}", "odd" if number % 2 else "even")
        self.now += timedelta(days=30)

    def put(self, identifier, title, set_spec="even"):
        self.now += timedelta(days=1)
        self.items[identifier] = (self.stamp(), title, set_spec)

    def stamp(self):
        return f"{self.now:%Y-%m-%d}" if self.days else f"{self.now:%Y-%m-%dT%H:%M:%SZ}"

    def titles(self):
        return {identifier: title for identifier, (_, title, _) in self.items.items() if title is not None}

    def lists(self):
        return [asked for asked in self.requests if asked["verb"] == "ListRecords"]

    async def __call__(self, request):
        asked = dict(request.query)
        self.requests.append({"verb": None} | asked)
        body = self.envelope(self.answer(asked))
        body = (self.tamper and self.tamper(asked, body)) or body
        return (
            body if isinstance(body, web.StreamResponse) else web.Response(body=body, content_type="text/xml")
        )

    def envelope(self, inner):
        return (
            '<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
            f"<responseDate>{self.now:%Y-%m-%dT%H:%M:%SZ}</responseDate><request/>{inner}</OAI-PMH>"
        ).encode()

    def answer(self, asked):
        if asked.get("verb") == "Identify":
            return (
                "<Identify><repositoryName>Sample repository</repositoryName><protocolVersion>2.0</protocolVersion>"
                f"<adminEmail>admin@example.org</adminEmail><deletedRecord>{self.deletions}</deletedRecord>"
                f"<granularity>YYYY-MM-DD{'' if self.days else 'Thh:mm:ssZ'}</granularity></Identify>"
            )
        if asked.get("verb") == "ListMetadataFormats":
            listed = "".join(
                f"<metadataFormat><metadataPrefix>{prefix}</metadataPrefix>"
                f"<metadataNamespace>{NAMESPACES[prefix]}</metadataNamespace></metadataFormat>"
                for prefix in self.formats
            )
            return f"<ListMetadataFormats>{listed}</ListMetadataFormats>"
        if asked.get("verb") in ("ListRecords", "ListIdentifiers"):
            return self._list(asked["verb"], asked)
        return error("badVerb")

    def _list(self, verb, asked):
        asked, start = json.loads(asked["resumptionToken"]) if "resumptionToken" in asked else (asked, 0)
        if self.pages_per_token and start >= self.pages_per_token * self.page:
            return error("badResumptionToken")
        if any(len(asked.get(bound, self.stamp())) > len(self.stamp()) for bound in ("from", "until")):
            return error("badArgument")
        chosen = [
            (identifier, stamp, title)
            for identifier, (stamp, title, set_spec) in self.items.items()
            if asked.get("from", "") <= stamp <= asked.get("until", "9")
            and asked.get("set", set_spec) == set_spec
        ]
        if not chosen:
            return error("noRecordsMatch")
        end = start + self.page
        items = "".join(self._item(verb, asked["metadataPrefix"], *item) for item in chosen[start:end])
        token = escape(json.dumps([asked, end])) if end < len(chosen) else ""
        size = f' completeListSize="{len(chosen)}"' if self.states_size else ""
        return f'<{verb}>{items}<resumptionToken{size} cursor="{start}">{token}</resumptionToken></{verb}>'

    def _item(self, verb, prefix, identifier, stamp, title):
        status = ' status="deleted"' if title is None else ""
        header = (
            f"<header{status}><identifier>{identifier}</identifier><datestamp>{stamp}</datestamp></header>"
        )
        form = self.forms.get(prefix, DC if prefix == "oai_dc" else LOM)
        metadata = "" if title is None else f"<metadata>{form.format(title)}</metadata>"
        return header if verb == "ListIdentifiers" else f"<record>{header}{metadata}</record>"


def error(code):
    return f'<error code="{code}">As asked.</error>'


def page_start(asked):
    """Where the page that a ListRecords request asks for begins. None for any other request."""
    if asked.get("verb") != "ListRecords":
        return None
    return json.loads(asked["resumptionToken"])[1] if "resumptionToken" in asked else 0
