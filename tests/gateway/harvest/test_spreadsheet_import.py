"""`lodegate import`, `convert` and `check` on spreadsheets, and importing one again."""

import json
from pathlib import Path

import pytest

from gateway.harvest.importing import import_files, local_target
from gateway.records.model import Applied
from tests.support.spreadsheets import SCHOOL, as_csv, as_xlsx

HEADINGS = ["ID", "Title", "Link", "Author"]
TIDES, WAVES = ["", "Tides", "https://a.example/1", "Ana"], ["", "Waves", "https://a.example/2", "Eva"]


def test_a_dry_run_gives_the_counts_and_problems_of_the_import_and_changes_nothing(shell):
    Path("school.xlsx").write_bytes(as_xlsx([*SCHOOL, ["", "https://school.example/3"]]))

    dry = shell("import", "school.xlsx", "--collection", "school", "--dry-run", status=1)
    assert "sheet Recursos, row 4, column A (Título): the title is missing" in dry
    assert "school: 2 added, 0 updated, 0 unchanged, 0 deleted, 1 set aside" in dry
    assert "school" not in shell("registry", "list")
    assert shell("import", "school.xlsx", "--collection", "school", status=1) in dry

    Path("saved again.csv").write_bytes(as_csv([row[::-1] for row in SCHOOL], "cp1252", delimiter=";"))
    assert "0 added, 0 updated, 2 unchanged" in shell("import", "saved again.csv", "--collection", "school")


@pytest.mark.parametrize("name", ["school.csv", "school.json"])
def test_an_imported_value_is_found_by_its_normal_form(shell, name):
    first = {heading: str(cell) for heading, cell in zip(*SCHOOL[:2], strict=True)}
    Path(name).write_bytes(as_csv(SCHOOL) if name.endswith("csv") else json.dumps(first).encode())
    shell("import", name)
    query = 'dc.type = game and dc.language = spa and lode.licence = "cc-by-nc" and dc.date = 2021'

    found = json.loads(shell("search", query, "--language", "cql", "--json"))["results"]
    assert [work["title"] for work in found] == ["Fracciones con pizzas"]


def test_convert_and_check_take_mapped_headings_and_name_a_bad_cell(shell):
    Path("a.csv").write_text("Actividad,Fecha\nMareas,pronto\n")
    mapped = ("a.csv", "--column", "Actividad=título")

    assert "<dc:title>Mareas</dc:title>" in shell("convert", "--to", "dc", *mapped)
    assert "error: row 2, column B (Fecha)" in shell("convert", "--to", "dc", "--strict", *mapped, status=1)
    assert "error: row 2, column B (Fecha)" in shell("check", *mapped, status=1)
    assert "one of id, title" in shell("import", "a.csv", "--column", "Actividad=nothing", status=2)


def test_a_template_never_replaces_a_file(shell):
    shell("import", "--template", "pt", "modelo.csv")

    assert Path("modelo.csv").read_text("utf-8-sig").startswith("ID,Título,Link,Descrição")
    assert "exists already" in shell("import", "--template", "en", "modelo.csv", status=1)


def changed(row, **cells):
    return [cells.get(heading, cell) for heading, cell in zip(HEADINGS, row, strict=True)]


@pytest.mark.parametrize(
    ("before", "after", "counts"),
    [
        ([TIDES, WAVES], [WAVES, TIDES], (0, 0, 2)),
        ([TIDES, WAVES], [changed(TIDES, Title="The tides"), WAVES], (0, 1, 1)),
        ([TIDES, WAVES], [changed(TIDES, Link="https://b.example/"), WAVES], (0, 1, 1)),
        ([TIDES], [changed(TIDES, ID="7")], (0, 1, 0)),
        ([changed(TIDES, ID="7")], [changed(WAVES, ID="7")], (0, 1, 0)),
        ([changed(TIDES, ID="7")], [changed(TIDES, ID="8")], (1, 0, 0)),
        (
            [TIDES, changed(WAVES, Link=TIDES[2])],
            [changed(WAVES, Link=TIDES[2], Author="Pau"), TIDES],
            (0, 1, 1),
        ),
        ([changed(TIDES, Link="")], [changed(TIDES, Link="", Author="Pau")], (0, 1, 0)),
        ([TIDES], [changed(WAVES, Title="Tides")], (1, 0, 0)),
    ],
    ids=["sorted", "title", "link", "ID added", "same ID", "other ID", "shared link", "no link", "namesake"],
)
async def test_importing_again_updates_a_corrected_row_and_adds_only_a_new_one(
    node, tmp_path, before, after, counts
):
    target = await local_target(node, "school")
    for name, rows in (("first.csv", before), ("second.csv", after)):
        (tmp_path / name).write_bytes(as_csv([HEADINGS, *rows]))
        total = sum(
            [applied async for applied, _ in import_files(node, [tmp_path / name], target)], Applied()
        )

    assert (total.added, total.updated, total.unchanged) == counts
