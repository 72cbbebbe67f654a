"""A fast OAI-PMH provider of invented Dublin Core records: `python -m benchmarks.harvest.provider COUNT`.

It prints its address when it is ready. Words follow Zipf's law. Texts come round again only after more
records than any of the gateway's caches hold, and each record has a title and identifiers of its own.
"""

import itertools
import random
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

PAGE = 100
_TEXTS = 20_011
_SYLLABLES = [consonant + vowel for consonant in "bcdfglmnprstv" for vowel in "aeiou"]
_ENDINGS = ("", "", "", "s", "ing", "ed", "es", "ción")
_TYPES = ("article", "book", "doctoralThesis", "masterThesis", "conferenceObject", "report")
_LICENCES = ("by", "by-sa", "by-nc", "by-nc-nd")


def vocabulary() -> list[str]:
    """The commonest word first."""
    chance = random.Random(1)
    lengths = (1 if rank < 30 else chance.randint(2, 4) for rank in range(60_000))
    words = ("".join(chance.choices(_SYLLABLES, k=n)) + chance.choice(_ENDINGS) * (n > 1) for n in lengths)
    return list(dict.fromkeys(words))


def _bodies() -> list[str]:
    chance, words = random.Random(2), vocabulary()
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(words) + 1)))

    def text(count: int) -> str:
        return " ".join(chance.choices(words, cum_weights=weights, k=count)).capitalize()

    def body() -> str:
        elements = [
            *(("creator", f"{chance.choice(words).title()}, {text(1)}") for _ in range(chance.randint(1, 4))),
            *(("subject", text(chance.randint(1, 2))) for _ in range(chance.randint(2, 5))),
            ("description", f"{text(chance.randint(20, 140))}."),
            ("publisher", f"Universidad de {words[chance.randrange(100, 300)].title()}"),
            ("date", f"{chance.randint(1990, 2025)}-{chance.randint(1, 12):02}-{chance.randint(1, 28):02}"),
            ("type", f"info:eu-repo/semantics/{chance.choice(_TYPES)}"),
            ("format", "application/pdf"),
            ("language", chance.choice(("spa", "es", "eng", "en", "por"))),
            ("rights", f"https://creativecommons.org/licenses/{chance.choice(_LICENCES)}/4.0/"),
        ]
        rest = "".join(f"<dc:{name}>{value}</dc:{name}>" for name, value in elements)
        return f"{text(chance.randint(4, 12))}</dc:title>{rest}"

    return [body() for _ in range(_TEXTS)]


def _list_records(start: int, count: int, bodies: list[str]) -> str:
    end = min(count, start + PAGE)
    records = "".join(
        f"<record><header><identifier>oai:sample.example:{n}</identifier><datestamp>2020-01-01T00:00:00Z</datestamp>"
        '</header><metadata><oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{n}. {bodies[n % _TEXTS]}'
        f"<dc:identifier>http://hdl.handle.net/99999/{n}</dc:identifier></oai_dc:dc></metadata></record>"
        for n in range(start, end)
    )
    token = f'<resumptionToken completeListSize="{count}">{end if end < count else ""}</resumptionToken>'
    return f"<ListRecords>{records}{token}</ListRecords>"


def main(count: int) -> None:
    bodies = _bodies()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            asked = dict(parse_qsl(urlsplit(self.path).query))
            if asked["verb"] == "ListRecords":
                inner = _list_records(int(asked.get("resumptionToken", 0)), count, bodies)
            else:
                inner = f"<{asked['verb']}><deletedRecord>persistent</deletedRecord></{asked['verb']}>"
            body = f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">{inner}</OAI-PMH>'.encode()
            self.send_response(200)
            self.send_header("Content-Type", "text/xml; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    print(f"http://127.0.0.1:{server.server_port}/oai", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main(int(sys.argv[1]))
