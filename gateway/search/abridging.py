"""Most searches end at their first page, so the store gets only that page's records.

The worker that searched keeps the rest in memory. Any other worker that is asked for a later page reads the
targets again from their start, and passes over the records that were served. Its step is then stored whole.
"""

from collections import Counter
from collections.abc import Sequence

from msgspec.structs import replace

from gateway.model.features import RecordFeatures
from gateway.search.fetched import FetchedRecords
from gateway.search.snapshot import Snapshot

# Unserved records of fewer bytes than this cost less to store than to fetch again.
_WORTH_DROPPING = 30_000


def is_worth_abridging(records: Sequence[RecordFeatures], served: Sequence[Sequence[int]]) -> bool:
    shown = sum(records[number].size for copies in served for number in copies)
    return sum([each.size for each in records]) - shown >= _WORTH_DROPPING


def abridged(snapshot: Snapshot) -> Snapshot:
    """With only the served records, and with each cursor that loses a record set back to its start."""
    state, whole = snapshot.state, snapshot.arrivals
    # Records that were taken over stay too, since their target might send them last.
    numbers = sorted({*range(state.taken_over), *(number for copies in state.served for number in copies)})
    kept = [replace(whole.digests[number], pack=0, slot=slot) for slot, number in enumerate(numbers)]
    own = Counter(each.cursor for each in kept)
    cursors = [
        cursor.rewound(own[number]) if own[number] < cursor.kept else cursor
        for number, cursor in enumerate(state.cursors)
    ]
    slots = {number: slot for slot, number in enumerate(numbers)}
    served = [[slots[number] for number in copies] for copies in state.served]
    records = FetchedRecords(kept, [whole.documents(numbers)])
    return Snapshot(replace(state, cursors=cursors, served=served), records, snapshot.expires_at)
