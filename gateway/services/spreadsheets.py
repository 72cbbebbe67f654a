"""A partner's import of a spreadsheet into a local collection of their own, and the dry run before it."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from gateway.accounts import Caller, Role
from gateway.federation.entries import State
from gateway.federation.resolving import callable_target
from gateway.harvest.importing import import_records
from gateway.index.indexer import Indexer
from gateway.model.members import DEPOSITS, RegisteredTarget
from gateway.node import Node
from gateway.records.model import Applied
from gateway.refusal import Refusal
from gateway.services.registry.registrar import Registrar
from gateway.translatable import N_
from mappings.files import Found, OnDeleted, Outcome, records_of
from mappings.record import Record
from mappings.spreadsheets.problems import Problem
from mappings.spreadsheets.rows import tables_in
from mappings.spreadsheets.sheets import SpreadsheetError
from mappings.spreadsheets.tables import Choices, Table
from registry.descriptions import LocalDescription

# A page waits for its import. `lodegate import` takes larger files.
MAX_BYTES = 10 * 2**20
MAX_ROWS = 10_000
MAX_COLUMNS = 200
_RECORDS_SHOWN = 5
_PROBLEMS_SHOWN = 200
_INDEX_PATIENCE = 10.0
_NOWHERE = RegisteredTarget("", "", (), LocalDescription())


@dataclass(frozen=True, slots=True)
class OwnCollection:
    """A local collection that the caller may import into."""

    title: str
    target: RegisteredTarget
    approved: bool


@dataclass(slots=True)
class ImportReport:
    """What an import did or would do, with its first records and its first problems."""

    applied: Applied = field(default_factory=Applied)
    set_aside: int = 0
    records: list[Record] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    problem_count: int = 0

    def note(self, outcome: Outcome) -> None:
        if isinstance(outcome, Found) and len(self.records) < _RECORDS_SHOWN:
            self.records.append(outcome.record)
        problems = outcome.problems if isinstance(outcome, Found) else [*filter(None, [outcome.problem])]
        self.problem_count += len(problems)
        self.problems += problems[: _PROBLEMS_SHOWN - len(self.problems)]


class SpreadsheetImports:
    """Each method raises `Refusal`. A worker reads one spreadsheet at a time, to leave room for searches."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._turn = asyncio.Lock()

    async def collections(self, caller: Caller) -> dict[str, OwnCollection]:
        """The caller's own local collections by name, or all of them for an operator."""
        return {
            entry.name: OwnCollection(entry.title, target, entry.state is State.APPROVED)
            for entry in await self._node.part(Registrar).entries(caller)
            if entry.state is not State.REJECTED and entry.name != DEPOSITS
            for described in entry.targets.values()
            if (target := callable_target(entry, described, entry.name))
            and isinstance(target.description, LocalDescription)
        }

    async def collection(self, caller: Caller, name: str) -> OwnCollection:
        found = (await self.collections(caller)).get(name)
        if found is None:
            raise Refusal(403, N_("You can only import into a collection of your own."))
        return found

    async def tables(self, caller: Caller, file: Path, choices: Choices) -> list[Table]:
        """The file's sheets, each with its headings."""
        caller.require(Role.PARTNER)
        async with self._turn:
            return await asyncio.to_thread(_tables, file, choices)

    async def run(self, tables: list[Table], into: OwnCollection | None, dry_run: bool) -> ImportReport:
        """Import the rows. With no collection, it is a dry run as if into a new one."""
        report, dry_run = ImportReport(), dry_run or into is None

        def read(_on_deleted: OnDeleted) -> Iterator[Outcome]:
            for outcome in records_of(tables, "", self._node.rulebook):
                report.note(outcome)
                yield outcome

        try:
            async with self._turn:
                target = into.target if into else _NOWHERE
                async for applied, set_aside in import_records(self._node, read, target, dry_run):
                    report.applied += applied
                    report.set_aside += len(set_aside)
        except SpreadsheetError as error:
            raise _refusal(error) from None
        if not dry_run:
            await self._node.part(Indexer).reach(report.applied.sequence, _INDEX_PATIENCE)
        return report


def _tables(file: Path, choices: Choices) -> list[Table]:
    too_large = Refusal(
        413, N_("This spreadsheet is too large for this page. Split it, or give it to the operator.")
    )
    if file.stat().st_size > MAX_BYTES:
        raise too_large
    try:
        tables = tables_in(file.read_bytes(), choices)
    except SpreadsheetError as error:
        raise _refusal(error) from None
    rows = (
        cells
        for _, cells in chain.from_iterable(table.rows() for table in tables)
        if cells is None or any(cells)
    )
    if any(True for _ in islice(rows, MAX_ROWS, None)) or sum(len(t.headings) for t in tables) > MAX_COLUMNS:
        raise too_large
    return tables


def _refusal(error: SpreadsheetError) -> Refusal:
    return Refusal(422, f"The file cannot be imported: {error}.")
