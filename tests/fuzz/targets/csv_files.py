"""Each row of a CSV file gives a record, or a problem that can be put into words."""

from mappings.files import Found, records_in
from tests.fuzz.targets._records import use
from tests.mappings.samples import RULEBOOK
from tests.support.spreadsheets import SCHOOL, as_csv

SEEDS = [
    as_csv(SCHOOL),
    as_csv([["Inventario"], [], *SCHOOL], "cp1252", delimiter=";"),
    as_csv(SCHOOL, "utf-16", delimiter="\t"),
    b'ID,Title (en),dc.date.issued,Author 2,Notes\n1,"A ""b""\nc",15/03/2024,n/a,x\n1,B,01/02/2024,,\n',
]


def run(data: bytes) -> None:
    outcomes = list(records_in(data, "input.csv", RULEBOOK))
    assert outcomes or data.startswith((b"PK", b"\x1f\x8b"))
    for outcome in outcomes:
        if isinstance(outcome, Found):
            assert all(map(str, outcome.problems))
            use(outcome.record, len(data))
