"""The records as RDF in a disk-backed Oxigraph store, one named graph for each collection."""

import asyncio
import itertools
import shutil
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, Store

from gateway.index.checkpoints import POINTER, graph_of, iri_of, rdf_folder
from gateway.index.engine import IndexChange, IndexWriter
from gateway.index.folders import BuildFolder, InTurn
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from gateway.records.model import StoredRecord
from gateway.settings import Settings
from mappings.rdf import ntriples
from mappings.rulebook import Rulebook

_SOURCE_IDENTIFIER = "<http://purl.org/dc/terms/identifier>"
# Not dcterms:subject, since no record states these links.
_DERIVED_SUBJECT = "<http://xmlns.com/foaf/0.1/topic>"
_CHECKPOINT = "at-"
_CHECKPOINT_GRACE = 60.0
_LEAST_BETWEEN_CHECKPOINTS = 1.0


def describe(rulebook: Rulebook, stored: StoredRecord, thesaurus: Thesaurus = NO_THESAURUS) -> str:
    """The record in N-Triples, with its links to the thesaurus's topics."""
    iri, record = iri_of(stored.key), stored.read(rulebook)
    known_as = f"<{iri}> {_SOURCE_IDENTIFIER} {Literal(stored.identifier)} .\n"
    links = "".join(
        f"<{iri}> {_DERIVED_SUBJECT} {NamedNode(uri)} .\n" for uri in thesaurus.links_of(record.summary)
    )
    return known_as + links + ntriples(record, iri)


def _checkpoints(folder: Path) -> list[tuple[int, Path]]:
    """Each with its position, the oldest first."""
    return sorted((int(each.name.removeprefix(_CHECKPOINT)), each) for each in folder.glob(f"{_CHECKPOINT}*"))


def _is_part(node: NamedNode | BlankNode, of: NamedNode | BlankNode) -> bool:
    return isinstance(node, BlankNode) or node.value.startswith(of.value.partition("#")[0])


class Graphs(BuildFolder):
    """The held records as RDF, for SPARQL. It follows the change log, as the search index does."""

    commit_interval = 5.0
    describe = staticmethod(describe)

    def __init__(self, settings: Settings, name: str) -> None:
        super().__init__(rdf_folder(settings), name)

    async def position(self) -> int:
        """Of the checkpoint that readers are led to."""
        return await asyncio.to_thread(self._published_position)

    def _published_position(self) -> int:
        try:
            return int((self.folder / POINTER).read_text().rpartition(_CHECKPOINT)[2])
        except FileNotFoundError:
            return 0

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[IndexWriter]:
        writer = _Writer(self.folder)
        async with self.writing_thread(writer.close) as in_turn:
            await writer.open(in_turn)
            pruning = asyncio.create_task(self._keep_pruning(in_turn))
            try:
                yield writer
            finally:
                pruning.cancel()

    async def _keep_pruning(self, in_turn: InTurn) -> None:
        """An old checkpoint keeps files on the disk that the store itself has replaced."""
        while True:
            await in_turn(self._prune)
            await asyncio.sleep(_CHECKPOINT_GRACE / 4)

    def _prune(self) -> None:
        for (_, older), (_, newer) in itertools.pairwise(_checkpoints(self.folder)):
            if newer.stat().st_mtime < time.time() - _CHECKPOINT_GRACE:
                shutil.rmtree(older, ignore_errors=True)


class _Writer:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._published_at = 0.0

    async def open(self, in_turn: InTurn) -> None:
        self._in_turn = in_turn
        await in_turn(self._open)

    async def apply(self, changes: Sequence[IndexChange]) -> None:
        await self._in_turn(self._apply, changes)

    async def commit(self, position: int) -> None:
        await asyncio.sleep(self._published_at + _LEAST_BETWEEN_CHECKPOINTS - time.monotonic())
        await self._in_turn(self._publish, position)
        self._published_at = time.monotonic()

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._store = Store(self._folder / "store")
        for _, latest in _checkpoints(self._folder)[-1:]:
            self._point_to(latest)

    def _apply(self, changes: Sequence[IndexChange]) -> None:
        by_graph = defaultdict[NamedNode, list[str]](list)
        for change in changes:
            graph, iri = NamedNode(graph_of(change.collection)), iri_of(change.key)
            self._remove(NamedNode(iri), graph, {NamedNode(iri)})
            if change.document is not None:
                by_graph[graph].append(change.document)
        for graph, documents in by_graph.items():
            self._store.load("\n".join(documents), RdfFormat.N_TRIPLES, to_graph=graph)

    def _remove(self, subject: NamedNode | BlankNode, graph: NamedNode, reached: set[object]) -> None:
        """A record's parts go before the links to them, so that a removal cut short can be finished."""
        for quad in list(self._store.quads_for_pattern(subject, None, None, graph)):
            part = quad.object
            if isinstance(part, NamedNode | BlankNode) and part not in reached and _is_part(part, subject):
                reached.add(part)
                self._remove(part, graph, reached)
            self._store.remove(quad)

    def _publish(self, position: int) -> None:
        unfinished, checkpoint = self._folder / "unfinished", self._folder / f"{_CHECKPOINT}{position}"
        for leftover in (unfinished, checkpoint):
            shutil.rmtree(leftover, ignore_errors=True)
        self._store.flush()
        self._store.backup(unfinished)
        unfinished.rename(checkpoint)
        self._point_to(checkpoint)

    def _point_to(self, checkpoint: Path) -> None:
        """The readers' pointer first, and then this build's own, which is its position."""
        for folder in (self._folder.parent, self._folder):
            draft = self._folder / f"{POINTER}.draft"
            draft.write_text(f"{self._folder.name}/{checkpoint.name}")
            draft.replace(folder / POINTER)

    def close(self) -> None:
        # Oxigraph releases its lock when the last reference goes.
        self.__dict__.pop("_store", None)
