"""A provider on pyoai, run by the peers' interpreter: `pyoai_provider.py PORT ITEMS.json`.

The file is read for each request. It lists [identifier, datestamp, set, title], with a null title for a deletion.
"""

import cgi
import json
import sys
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs, parse_qsl, urlsplit

from oaipmh import common, error, metadata, server

cgi.parse_qs = parse_qs  # pyoai still looks for it there


class Repository:
    def identify(self):
        earliest, seconds = datetime.fromisoformat("2000-01-01"), "YYYY-MM-DDThh:mm:ssZ"
        about = (
            "On pyoai",
            "http://127.0.0.1/",
            "2.0",
            ["admin@example.org"],
            earliest,
            "persistent",
            seconds,
        )
        return common.Identify(*about, ["identity"], toolkit_description=False)

    def listMetadataFormats(self, identifier=None):
        return [("oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc.xsd", server.NS_OAIDC)]

    def listRecords(self, metadataPrefix, set=None, from_=None, until=None, cursor=0, batch_size=10):
        if metadataPrefix != "oai_dc":
            raise error.CannotDisseminateFormatError(metadataPrefix)
        found = []
        for identifier, stamp, in_set, title in json.loads(Path(sys.argv[2]).read_text()):
            moment = datetime.fromisoformat(stamp)
            if (from_ or moment) <= moment <= (until or moment) and set in (None, in_set):
                header = common.Header(None, identifier, moment, [in_set], title is None)
                found.append((header, title and common.Metadata(None, {"title": [title]}), None))
        return found[cursor : cursor + batch_size]

    def listIdentifiers(self, **arguments):
        return [header for header, _, _ in self.listRecords(**arguments)]


registry = metadata.MetadataRegistry()
registry.registerWriter("oai_dc", server.oai_dc_writer)
provider = server.BatchingServer(Repository(), registry, resumption_batch_size=20)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = provider.handleRequest(dict(parse_qsl(urlsplit(self.path).query)))
        self.send_response(200)
        self.send_header("Content-Type", "text/xml")
        self.end_headers()
        self.wfile.write(body)


HTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
