"""Where the RDF store's readers find it.

Oxigraph allows no reader beside a writer in another process. So the writer publishes checkpoints: folders of
hard links that never change, each of which stays for a minute after the next has appeared.
"""

from pathlib import Path

from gateway.settings import Settings

POINTER = "current"


def rdf_folder(settings: Settings) -> Path:
    return settings.data.absolute() / "rdf"


def current_checkpoint(settings: Settings) -> Path | None:
    """None while the RDF store is switched off, or holds nothing yet."""
    if not settings.index.rdf:
        return None
    try:
        checkpoint = rdf_folder(settings) / (rdf_folder(settings) / POINTER).read_text()
    except FileNotFoundError:
        return None
    return checkpoint if checkpoint.is_dir() else None


def graph_of(collection: str) -> str:
    """The named graph that holds a collection's records. The default graph is empty."""
    return f"urn:lodegate:records:{collection}"


def iri_of(key: str) -> str:
    """It names no host, so it outlasts a change of the gateway's address."""
    return f"urn:lodegate:record:{key}"
