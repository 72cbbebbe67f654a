"""`lodegate import` of 100,000 rows, beside a tenth of them, until every record is searchable."""

import csv
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xlsxwriter

from benchmarks.figures import Figure
from benchmarks.harvest import Run, watch_command
from benchmarks.harvest.provider import vocabulary


def _rows(count: int) -> Iterator[list[str]]:
    chance, words = random.Random(1), vocabulary()[:5000]
    yield [
        "Título",
        "Enlace",
        "Descripción",
        "Autor",
        "Palabras clave",
        "Idioma",
        "Tipo",
        "Nivel",
        "Fecha",
        "Licencia",
    ]
    for number in range(count):
        title, description, author, keywords = (chance.choices(words, k=size) for size in (6, 30, 2, 3))
        yield [
            *(" ".join(title), f"https://school.example/{number}", " ".join(description), ", ".join(author)),
            *("; ".join(keywords), "Español", "Juego", "Primaria", str(2000 + number % 25), "CC BY 4.0"),
        ]


def _save(file: Path, count: int) -> Path:
    if file.suffix == ".csv":
        with file.open("w", encoding="utf-8", newline="") as text:
            csv.writer(text).writerows(_rows(count))
        return file
    with xlsxwriter.Workbook(file, {"constant_memory": True, "strings_to_urls": False}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(_rows(count)):
            sheet.write_row(number, 0, row)
    return file


def _import(folder: Path, name: str, count: int) -> Run:
    run = Run(count)
    watch_command(["import", str(_save(folder / name, count))], folder / f"data-{count}", run)
    return run


def measure(quick: bool) -> Iterator[Figure]:
    count = 10_000 if quick else 100_000
    with tempfile.TemporaryDirectory(prefix="lodegate-benchmark-") as folder:
        small, first = (_import(Path(folder), "rows.xlsx", size) for size in (count // 10, count))
        again = _import(Path(folder), "rows.csv", count)
    yield Figure(
        f"Import's CPU time, {count:,} rows of XLSX",
        first.cpu_seconds,
        "s",
        small.cpu_seconds,
        f"at {small.records:,}",
        at_most=12,
        note="10 is linear",
    )
    for name, run in ((f"{count:,} rows of XLSX", first), ("the same rows again, as CSV", again)):
        note = f"{run.resident:.0f} MB with the files that it maps"
        yield Figure(f"Import's peak private memory, {name}", run.private, "MB", at_most=500, note=note)
