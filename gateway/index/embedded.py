"""The index on tantivy, in the data directory. One process writes it, and any number read it."""

import asyncio
import re
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TypeVar

import tantivy
from tantivy import FieldType, Occur, Query

from gateway.index.allocator import return_free_memory
from gateway.index.documents import describe
from gateway.index.engine import (
    IndexChange,
    IndexDamaged,
    IndexMatches,
    IndexQuery,
    IndexWriter,
    QueryTooComplex,
)
from gateway.index.filters import AnyToken, Between, Every, Filter, Phrase, Some, Wildcard, Without
from gateway.index.folders import BuildFolder, InTurn
from gateway.index.guard import Guard
from gateway.index.integrity import META, stamp_of
from gateway.index.layout import KEY, POSITION, Holds, Layout

T = TypeVar("T")

# How tantivy words an error of the system, such as too many open files. A rebuild would not cure it.
_SYSTEM_ERROR = re.compile(r"os error|Os \{|Lockfile")

# A set of terms is matched by an automaton, which pays only for many.
_FEW_TOKENS = 8
_REGEX_OF_MASK = {"*": ".*", "?": "."}


def _schema(layout: Layout) -> tantivy.Schema:
    builder = tantivy.SchemaBuilder()
    builder.add_text_field(KEY, stored=True, tokenizer_name="raw", index_option="basic")
    builder.add_integer_field(POSITION, stored=True)
    for name, holds in layout.fields.items():
        if holds is Holds.NUMBER:
            builder.add_float_field(name, fast=True)
        elif holds is Holds.LABELS:
            builder.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
        else:
            option = "position" if holds is Holds.TEXT else "basic"
            builder.add_text_field(name, tokenizer_name="whitespace", index_option=option)
    return builder.build()


class TantivyEngine(BuildFolder):
    """One build of the index, in a folder of its own."""

    # Smaller commits are merged again and again, and larger ones would break the two seconds.
    commit_interval = 0.8
    describe = staticmethod(describe)

    def __init__(self, parent: Path, name: str, layout: Layout, writer_megabytes: int) -> None:
        super().__init__(parent, name)
        self._schema = _schema(layout)
        self._heap = writer_megabytes * 2**20
        self._lock = threading.Lock()
        self._index: tantivy.Index | None = None
        # The commit that is loaded, and the position and the searcher that belong to it.
        self._loaded: tuple[object, int, tantivy.Searcher | None] = (None, 0, None)
        self._guard = Guard(self.folder)

    async def position(self) -> int:
        # Two stats of local files, so that an unchanged index costs no trip to a thread.
        if self._guard.latest_commit() != self._loaded[0]:
            await asyncio.to_thread(self._load)
        return self._loaded[1]

    async def search(self, question: IndexQuery) -> IndexMatches:
        return await self._ask(lambda searcher: self._search(searcher, question), IndexMatches((), 0, {}))

    async def counts(self, filters: Sequence[Filter]) -> list[int]:
        def count(searcher: tantivy.Searcher, wanted: Filter) -> int:
            if isinstance(wanted, AnyToken) and len(wanted.tokens) == 1:
                return searcher.doc_freq(wanted.field, wanted.tokens[0])
            return int(searcher.search(self._unscored(wanted), 1).count)  # type: ignore[attr-defined]

        return await self._ask(
            lambda searcher: [count(searcher, each) for each in filters], [0] * len(filters)
        )

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[IndexWriter]:
        writer = _Writer(self.folder, self._schema, self._heap, self._guard)
        async with self.writing_thread(writer.close) as in_turn:
            await in_turn(self._clear_if_damaged)
            await writer.open(in_turn)
            yield writer

    async def _ask(self, work: Callable[[tantivy.Searcher], T], if_unbuilt: T) -> T:
        await self.position()
        searcher = self._loaded[2]

        def checked(searcher: tantivy.Searcher) -> T:
            with self._guard.reading():
                return work(searcher)

        return if_unbuilt if searcher is None else await asyncio.to_thread(checked, searcher)

    def _load(self) -> None:
        with self._lock, self._guard.reading():
            commit = stamp_of(self.folder / META)
            if commit is None:
                self._index, self._loaded = None, (None, 0, None)
            elif commit != self._loaded[0]:
                index, self._index = self._index, None
                self._index = self._reloaded(index)
                searcher = self._index.searcher()
                hits = searcher.search(Query.term_query(self._schema, KEY, POSITION, "basic"), 1).hits
                self._loaded = (commit, searcher.doc(hits[0][1])[POSITION][0] if hits else 0, searcher)

    def _reloaded(self, index: tantivy.Index | None) -> tantivy.Index:
        """The index at its latest commit, opened if `index` is None."""
        try:
            if index is None:
                index = tantivy.Index.open(str(self.folder))
                index.config_reader("manual")
            index.reload()
        except ValueError as error:
            if _SYSTEM_ERROR.search(str(error)):
                raise
            raise IndexDamaged(str(error)[:300]) from None
        if index.schema != self._schema:
            raise IndexDamaged(f"{META} lists other fields than this build has")
        return index

    def _clear_if_damaged(self) -> None:
        try:
            with self._guard.writing(), self._guard.reading():
                if stamp_of(self.folder / META):
                    self._reloaded(None)
        except IndexDamaged:
            self._guard.clear()

    def _search(self, searcher: tantivy.Searcher, question: IndexQuery) -> IndexMatches:
        matching = query = self._unscored(question.filter)
        if question.boosts and question.sort_field is None:
            scored = [
                (
                    Occur.Should,
                    Query.boost_query(Query.term_query(self._schema, b.field, b.token, "freq"), b.factor),
                )
                for b in question.boosts
            ]
            query = Query.boolean_query([(Occur.Must, matching), *scored])
        result = searcher.search(
            query,
            max(1, question.count),
            offset=question.start,
            order_by_field=question.sort_field,
            order=tantivy.Order.Desc if question.descending else tantivy.Order.Asc,
        )
        total: int = result.count  # type: ignore[attr-defined]
        facets = {}
        if question.facets and total:
            wanted = {field: {"terms": {"field": field, "size": size}} for field, size in question.facets}
            for field, counted in searcher.aggregate(matching, wanted).items():
                facets[field] = {bucket["key"]: bucket["doc_count"] for bucket in counted["buckets"]}
        return IndexMatches(
            [searcher.doc(address)[KEY][0] for _, address in result.hits[: question.count]], total, facets
        )

    def _unscored(self, wanted: Filter) -> Query:
        try:
            return Query.const_score_query(self._query(wanted), 0.0)
        except ValueError as error:
            raise QueryTooComplex(str(error)[:300]) from None

    def _query(self, wanted: Filter) -> Query:
        schema = self._schema
        match wanted:
            case AnyToken(field, tokens) if len(tokens) > _FEW_TOKENS:
                return Query.term_set_query(schema, field, tokens)
            case AnyToken(field, tokens):
                return Query.boolean_query(
                    [(Occur.Should, Query.term_query(schema, field, t, "basic")) for t in tokens]
                )
            case Phrase(field, tokens):
                return Query.phrase_query(schema, field, list(tokens))
            case Wildcard(field, pattern):
                regex = "".join(_REGEX_OF_MASK.get(each) or f"\\x{{{ord(each):x}}}" for each in pattern)
                return Query.regex_query(schema, field, regex)
            case Between(field, low, high):
                return Query.range_query(schema, field, FieldType.Float, low, high)
            case Some(parts):
                return Query.boolean_query([(Occur.Should, self._query(part)) for part in parts])
            case Without():
                return self._query(Every((wanted,)))
            case Every(parts):
                required = [self._query(part) for part in parts if not isinstance(part, Without)]
                return Query.boolean_query(
                    [(Occur.Must, query) for query in required or [Query.all_query()]]
                    + [(Occur.MustNot, self._query(part.part)) for part in parts if isinstance(part, Without)]
                )


class _Writer:
    def __init__(self, folder: Path, schema: tantivy.Schema, heap: int, guard: Guard) -> None:
        self._folder, self._schema, self._heap, self._guard = folder, schema, heap, guard
        self._writer: tantivy.IndexWriter | None = None
        self._settled = True

    async def open(self, in_turn: InTurn) -> None:
        self._in_turn = in_turn
        await in_turn(self._open)

    async def apply(self, changes: Sequence[IndexChange]) -> None:
        await self._in_turn(self._apply, changes)

    async def commit(self, position: int) -> None:
        await self._in_turn(self._commit, position)

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        index = tantivy.Index(self._schema, str(self._folder))
        index.config_reader("manual")
        self._writer = index.writer(self._heap, 1)

    def _apply(self, changes: Sequence[IndexChange]) -> None:
        assert self._writer is not None
        self._settled = False
        for change in changes:
            self._writer.delete_documents_by_term(KEY, change.key)
            if change.document is not None:
                self._writer.add_json(change.document)

    def _commit(self, position: int) -> None:
        """The position is a document too, so it and the records are committed as one."""
        assert self._writer is not None
        self._apply(
            [IndexChange(POSITION, "", position, f'{{"{KEY}": "{POSITION}", "{POSITION}": {position}}}')]
        )
        with self._guard.writing():
            self._writer.commit()
        return_free_memory()
        self._settled = True

    def close(self) -> None:
        writer, self._writer = self._writer, None
        # Where only short commands ever write, merges would otherwise never finish.
        if writer is not None and self._settled:
            with suppress(IndexDamaged), self._guard.writing():
                writer.wait_merging_threads()
