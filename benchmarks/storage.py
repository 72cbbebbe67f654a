"""What a search that ends at its first page leaves in the store."""

import itertools
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing

from benchmarks.figures import Figure
from benchmarks.rig.lodegate import lodegate
from benchmarks.rig.records import DATA, QUERY_WORDS, invented_shelves, real_shelves
from benchmarks.rig.targets import sru_target, standing_in
from gateway.store.database import SQLITE_FILE

_WORKS_ON_A_PAGE = 20


def _freed_by_emptying(store: sqlite3.Connection, *tables: str) -> float:
    """Kilobytes of whole pages, so with the tables' indexes and the room that is left in each page."""

    def free() -> int:
        return store.execute("SELECT * FROM pragma_freelist_count").fetchone()[0]

    before = free()
    for table in tables:
        store.execute(f"DELETE FROM {table}")
    return (free() - before) * store.execute("PRAGMA page_size").fetchone()[0] / 1000


def _stored(kind: str, count: int, searches: int) -> Iterator[Figure]:
    shelves = (real_shelves if kind == "real" else invented_shelves)("lom", count)
    pairs = itertools.islice(itertools.permutations(QUERY_WORDS, 2), searches)
    with standing_in([sru_target(shelf, "lom") for shelf in shelves]) as targets, lodegate(targets) as server:
        shown = {work["id"] for pair in pairs for work in server.search(" and ".join(pair))["results"]}
        time.sleep(1)  # the last search is stored after its answer
        with closing(sqlite3.connect(server.data / SQLITE_FILE)) as store:
            snapshot = _freed_by_emptying(store, "snapshot_steps", "snapshot_names") / searches
            work = _freed_by_emptying(store, "work_keys", "work_copies") / len(shown)
            store.rollback()
    where = f"{count} targets, {kind} LOM"
    note = f"the snapshot, {snapshot:.1f} kB, and {_WORKS_ON_A_PAGE} works at {work:.2f} kB"
    yield Figure(f"Stored for a search of {where}", snapshot, "kB", at_most=50 if count == 10 else None)
    yield Figure(
        f"The same if no work on the page is known yet, {where}",
        snapshot + _WORKS_ON_A_PAGE * work,
        "kB",
        at_most=50 if count == 10 else None,
        note=note,
    )


def measure(quick: bool) -> Iterator[Figure]:
    kinds = ("synthetic", "real") if DATA.is_dir() else ("synthetic",)
    for kind, count in itertools.product(kinds, (10,) if quick else (10, 100)):
        yield from _stored(kind, count, 20 if quick or count > 10 else 90)
