"""SWORD servers that behave as a stock EPrints 3.4 and a stock DSpace do, wherever those depart from the profile.

Each fact was read in the product's source, in the file that is named beside it.
"""

import email
import hashlib
import io
import re
import zipfile
from dataclasses import dataclass, field
from itertools import count

from aiohttp import web
from lxml import etree

ATOM = "{http://www.w3.org/2005/Atom}"
DCTERMS = "{http://purl.org/dc/terms/}"
PACKAGE = "http://purl.org/net/sword/package/"
STATUS = "http://eprints.org/ep2/data/2.0/eprint/eprint_status"


@dataclass
class Item:
    state: str
    metadata: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)


def _xml(text, status=200, **headers):
    return web.Response(text=text, status=status, content_type="application/xml", headers=headers)


def _parameter(header, name):
    """A header's parameter, with its quotes removed and nothing decoded."""
    found = re.search(rf';\s*{re.escape(name)}=(?:"((?:\\.|[^"\\])*)"|([^;\s]*))', header)
    return found and (found[2] or re.sub(r"\\(.)", r"\1", found[1]))


class _Server:
    def __init__(self):
        self.items, self.numbers = {}, count(1)
        # Called with each request once it has been carried out. It may return an answer in place of the real one.
        self.interfere = lambda request: None

    async def handle(self, request):
        if "Authorization" not in request.headers:
            return web.Response(status=401)
        body = await request.read()
        if request.headers.get("Content-MD5", hashlib.md5(body).hexdigest()) != hashlib.md5(body).hexdigest():
            return web.Response(status=412)
        self.url = str(request.url.origin())
        answer = self.answer(request, body)
        replacement = self.interfere(request)
        return answer if replacement is None else replacement


class Eprints(_Server):
    """perl_lib/EPrints/Apache/CRUD.pm, unless another file is named."""

    SERVICE = """<service xmlns="http://www.w3.org/2007/app" xmlns:atom="http://www.w3.org/2005/Atom"
        xmlns:sword="http://purl.org/net/sword/"><workspace><atom:title>Sample EPrints: Manage deposits</atom:title>
        <sword:version>2.0</sword:version><collection href="{}/id/contents"><atom:title>Eprints</atom:title>
        <sword:mediation>true</sword:mediation>
        <accept alternate="multipart-related">application/atom+xml; type=entry</accept>
        <accept alternate="multipart-related">application/vnd.eprints.data+xml; charset=utf-8</accept>
        <sword:acceptPackaging>http://eprints.org/ep2/data/2.0</sword:acceptPackaging>
        <acceptPackaging>http://purl.org/net/sword/package/Binary</acceptPackaging>
        <accept alternate="multipart-related">application/octet-stream</accept></collection></workspace></service>"""

    def __init__(self, editor=True, skip_buffer=False):
        super().__init__()
        self.editor, self.skip_buffer = editor, skip_buffer

    def answer(self, request, body):
        if request.path == "/sword-app/servicedocument":
            return _xml(self.SERVICE.format(self.url))
        if (packaging := request.headers.get("Packaging")) not in (None, PACKAGE + "SimpleZip"):
            return self._error(400, f"No support for packaging '{packaging}'")
        if (request.method, request.path) == ("POST", "/id/contents"):
            return self._create(request, body)
        named = re.fullmatch(r"/id/eprint/(\d+)(/contents)?", request.path)
        if not named or (item := self.items.get(number := int(named[1]))) is None:
            return web.Response(status=404)
        if request.method == "GET":
            is_atom = "atom" in request.headers.get("Accept", "")
            return _xml(self._receipt(number)) if is_atom else web.Response(text="<html>Sign in")
        if request.method == "POST" and not named[2]:
            return web.Response(status=405)
        # DataObj/User.pm: an owner may change only a draft, and only an editor may move one.
        if item.state != "inbox" and not self.editor:
            return web.Response(status=403)
        if request.method == "DELETE":
            del self.items[number]
        elif named[2]:
            item.files = {_parameter(request.headers["Content-Disposition"], "filename"): body}
        else:
            metadata = self._imported(body)
            state = metadata.pop("status") or item.state
            if state != item.state and not self.editor:
                return self._error(403, f"Insufficient privileges to transfer item from inbox to {state}")
            item.state, item.metadata = state, metadata
        return web.Response(status=204)

    def _create(self, request, body):
        state = "inbox" if request.headers.get("In-Progress") == "true" else "buffer"
        item = Item("archive" if self.skip_buffer else state)
        if request.content_type == "multipart/related":
            # Plugin/Import/AtomMultipart.pm
            head = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode()
            # MIME/Multipart/Parser.pm reads a long line in pieces, and puts a line break after each.
            body = re.sub(rb"[^\n]{8092}", rb"\g<0>\n", body)
            entry, file = email.message_from_bytes(head + body).get_payload()
            disposition = dict(file.raw_items())["Content-Disposition"].encode(errors="surrogateescape")
            item.files = {_parameter(disposition.decode(), "filename"): file.get_payload(decode=True)}
            body = entry.get_payload(decode=True)
        item.metadata = self._imported(body)
        del item.metadata["status"]
        self.items[number := next(self.numbers)] = item
        return _xml(self._receipt(number), 201, Location=f"{self.url}/id/eprint/{number}")

    @staticmethod
    def _imported(body):
        """Plugin/Import/XSLT/Atom.xsl: no dcterms, and a name's last word is the family name."""
        entry = etree.fromstring(body)
        names = (name.text.rpartition(" ") for name in entry.iterfind(f"{ATOM}author/{ATOM}name"))
        status = entry.find(f"{ATOM}category[@scheme='{STATUS}']")
        return {
            "title": entry.findtext(f"{ATOM}title"),
            "abstract": entry.findtext(f"{ATOM}summary"),
            "creators": [f"{family}, {given}" for given, _, family in names],
            "related_url": [link.get("href") for link in entry.iterfind(f"{ATOM}link")],
            "note": entry.findtext(f"{ATOM}rights"),
            "status": None if status is None else status.get("term"),
        }

    def _receipt(self, number):
        """Plugin/Export/Atom.pm"""
        uri = f"{self.url}/id/eprint/{number}"
        return f"""<entry xmlns="{ATOM[1:-1]}"><link rel="edit" href="{uri}"/>
            <link rel="edit-media" href="{uri}/contents"/><link rel="alternate" href="{uri}"/><id>{uri}</id>
            <category scheme="{STATUS}" term="{self.items[number].state}"/></entry>"""

    @staticmethod
    def _error(status, summary):
        namespaces = f'xmlns="{ATOM[1:-1]}" xmlns:sword="http://purl.org/net/sword/"'
        return _xml(f"<sword:error {namespaces}><summary>{summary}</summary></sword:error>", status)


class Dspace(_Server):
    """The dspace-swordv2 module, with config/modules/swordv2-server.cfg as it is shipped."""

    SERVICE = f"""<service xmlns="http://www.w3.org/2007/app" xmlns:atom="http://www.w3.org/2005/Atom"
        xmlns:sword="http://purl.org/net/sword/terms/"><sword:version>2.0</sword:version><workspace>
        <atom:title>Sample DSpace</atom:title><collection href="{{}}/server/swordv2/collection/1/2">
        <atom:title>Theses</atom:title><accept>*/*</accept>
        <sword:acceptPackaging>{PACKAGE}METSDSpaceSIP</sword:acceptPackaging>
        <sword:acceptPackaging>{PACKAGE}SimpleZip</sword:acceptPackaging>
        <sword:acceptPackaging>{PACKAGE}Binary</sword:acceptPackaging></collection></workspace></service>"""
    # These terms are mapped to fields that the metadata registry lacks.
    UNREGISTERED = ("coverage", "modified", "references", "isRequiredBy", "dateAccepted")

    def __init__(self, reviews=True):
        super().__init__()
        self.reviews = reviews

    def answer(self, request, body):
        if request.path == "/server/swordv2/servicedocument":
            return _xml(self.SERVICE.format(self.url))
        named = re.fullmatch(r"/server/swordv2/(collection|edit|edit-media)/(\d+).*", request.path)
        if not named:
            return web.Response(status=404)
        if named[1] == "collection":
            metadata = self._ingested(body)
            if not metadata.keys().isdisjoint(self.UNREGISTERED):
                return web.Response(status=500, text="bad_dublin_core")
            self.items[number := next(self.numbers)] = Item("workspace", metadata)
            self._resolve_state(request, self.items[number])
            return _xml(self._receipt(number, "A metadata only item has been created"), 201)
        item = self.items[number := int(named[2])]
        if named[1] == "edit-media":
            item.files = self._files(request, body)
            return web.Response(status=204)
        if request.method == "POST":
            self._resolve_state(request, item)
        return _xml(self._receipt(number))

    def _resolve_state(self, request, item):
        if request.headers.get("In-Progress") != "true" and item.state == "workspace":
            item.state = "workflow" if self.reviews else "archive"

    @staticmethod
    def _ingested(body):
        """SimpleDCEntryIngester.java: Atom's title and summary, even an empty one, and the entry's own terms."""
        entry, metadata = etree.fromstring(body), {}
        for element in entry.iterchildren(f"{ATOM}title", f"{ATOM}summary", f"{DCTERMS}*"):
            values = metadata.setdefault(etree.QName(element).localname, [])
            values += [element.text] * (element.text not in values)
        return metadata

    @staticmethod
    def _files(request, body):
        if request.headers.get("Packaging") == PACKAGE + "SimpleZip":
            archive = zipfile.ZipFile(io.BytesIO(body))
            return {name: archive.read(name) for name in archive.namelist()}
        # Tomcat reads a header as Latin-1. Jersey's ContentDisposition prefers `filename*`, and decodes neither.
        header = dict(request.raw_headers)[b"Content-Disposition"].decode("latin-1")
        return {_parameter(header, "filename*") or _parameter(header, "filename"): body}

    def _receipt(self, number, treatment=""):
        """SwordUrlManager.java, getSplashUrl: an item under review has no page."""
        pages = {"workspace": f"/workspaceitems/{number}/edit", "archive": f"/handle/1/{number}"}
        page, edit = pages.get(self.items[number].state), f"{self.url}/server/swordv2/edit/{number}"
        alternate = f'<link rel="alternate" href="{self.url}{page}"/>' if page else ""
        return f"""<entry xmlns="{ATOM[1:-1]}" xmlns:sword="http://purl.org/net/sword/terms/"><id>{edit}</id>
            <link rel="edit" href="{edit}"/><link rel="http://purl.org/net/sword/terms/add" href="{edit}"/>
            <link rel="edit-media" type="application/zip" href="{self.url}/server/swordv2/edit-media/{number}"/>
            {alternate}<sword:treatment>{treatment}</sword:treatment></entry>"""
