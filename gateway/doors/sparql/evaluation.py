"""Runs one SPARQL query, as a program of its own, so that it can be killed and its memory capped.

Standard input holds one line of JSON, then the registry as N-Triples. Standard output gets the answer's media
type on one line, then the answer. A query at fault ends with `REFUSED`, and the reason on standard error.
It imports nothing of Lodegate's, to start quickly.
"""

import json
import os
import re
import resource
import shutil
import signal
import sys
from pathlib import Path
from typing import Any

from pyoxigraph import NamedNode, QueryResultsFormat, QueryTriples, RdfFormat, Store

REFUSED, NOT_ACCEPTABLE = 3, 4

_FORBIDDEN = {
    "SERVICE": "SERVICE is not allowed: this endpoint fetches nothing.",
    "FROM": "FROM is not supported: use GRAPH, or the default-graph-uri and named-graph-uri parameters.",
}
_ESCAPED_LETTER = re.compile(r"\\(?:u|U0000)00([46][1-9A-Fa-f]|[57][0-9Aa])")
_UPDATE = re.compile(r"\b(INSERT|DELETE|LOAD|CLEAR|DROP|CREATE|COPY|MOVE)\b", re.IGNORECASE)


def _misspelt(query: str, keyword: str) -> str:
    """The query with one letter of the keyword changed wherever it occurs, in names and strings too."""
    return re.sub(
        keyword, lambda found: found[0][:-1] + ("Q" if found[0][-1].isupper() else "q"), query, flags=re.I
    )


def _syntax_error(query: str, prefixes: dict[str, str]) -> str | None:
    try:
        Store().query(query, prefixes=prefixes)
    except SyntaxError as error:
        return str(error)
    return None


def refusal_of(query: str, prefixes: dict[str, str]) -> str | None:
    """The reason to refuse a query that uses SERVICE or FROM, or None.

    Oxigraph cannot parse a query without running it, and another parser might read it differently. So we misspell
    the keyword everywhere and try that: if it still parses, the word was only in names or strings.
    """
    plain = _ESCAPED_LETTER.sub(lambda found: chr(int(found[1], 16)), query)
    disarmed = _misspelt(plain, "SERVICE")
    if disarmed != plain and _syntax_error(disarmed, prefixes):
        # Tell a real SERVICE clause from an unrelated syntax error, by trying GRAPH, which has the same grammar.
        harmless = re.sub(
            r"SERVICE(\s+SILENT)?", lambda found: "GRAPH".ljust(len(found[0])), plain, flags=re.I
        )
        error = None if "service" in harmless.lower() else _syntax_error(harmless, prefixes)
        return f"The query cannot be parsed: {error}" if error else _FORBIDDEN["SERVICE"]
    without_from = _misspelt(disarmed, "FROM")
    if (
        without_from != disarmed
        and _syntax_error(without_from, prefixes)
        and not _syntax_error(disarmed, prefixes)
    ):
        return _FORBIDDEN["FROM"]
    return None


def _open(checkpoint: str | None, scratch: str) -> Store:
    """Open a private, writable copy of the checkpoint. Its large .sst files never change, so they are hard links."""
    if checkpoint is None:
        return Store()
    for file in Path(checkpoint).iterdir():
        twin = Path(scratch, file.name)
        try:
            os.link(file, twin) if file.suffix == ".sst" else shutil.copyfile(file, twin)
        except OSError:
            shutil.copyfile(file, twin)
    return Store(scratch)


def _answer(job: dict[str, Any]) -> int:
    store = _open(job["checkpoint"], job["scratch"])
    store.load(sys.stdin.buffer, RdfFormat.N_TRIPLES, to_graph=NamedNode(job["registry_graph"]), lenient=True)
    dataset: dict[str, Any] = {
        key: [graph for graph in map(NamedNode, job[key]) if store.contains_named_graph(graph)]
        for key in ("default_graph", "named_graphs")
    }
    results = store.query(job["query"], prefixes=job["prefixes"], **dataset)
    is_graph = isinstance(results, QueryTriples)
    media_type = job["graph_type" if is_graph else "results_type"]
    if media_type is None:
        return NOT_ACCEPTABLE
    sys.stdout.buffer.write(f"{media_type}\n".encode())
    form: Any = (RdfFormat if is_graph else QueryResultsFormat).from_media_type(media_type)
    results.serialize(sys.stdout.buffer, form)
    sys.stdout.buffer.flush()
    return 0


def main() -> int:
    job = json.loads(sys.stdin.buffer.readline())
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (job["memory_bytes"], job["memory_bytes"]))
    # The gateway normally enforces the timeout. This alarm ends the process if the gateway has died.
    signal.alarm(int(job["timeout"]) + 2)
    try:
        reason = refusal_of(job["query"], job["prefixes"])
        if reason is None:
            return _answer(job)
    except SyntaxError as error:
        read_only = " This endpoint is read-only." if _UPDATE.search(job["query"]) else ""
        reason = f"The query cannot be parsed: {str(error)[:300]}{read_only}"
    except RuntimeError as error:
        reason = f"The query cannot be run: {error}"
    sys.stderr.write(reason[:1000])
    return REFUSED


if __name__ == "__main__":
    status = main()
    sys.stderr.flush()
    # Skip Oxigraph's flush on exit, since the private copy of the store is about to be deleted.
    os._exit(status)
