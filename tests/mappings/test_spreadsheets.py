"""Reading a record from each row of a spreadsheet, as people really save them."""

import io
import random
import zipfile

import pytest

from mappings.files import Found, records_in
from mappings.jsonform import from_json
from mappings.spreadsheets.cells import fault_in
from mappings.spreadsheets.columns import COLUMNS, LANGUAGES, column_headed
from mappings.spreadsheets.rows import tables_in
from mappings.spreadsheets.template import _menu, csv_template, xlsx_template
from tests.mappings.samples import RULEBOOK
from tests.support.spreadsheets import SCHOOL, as_csv, as_ods, as_xlsx

FIRST = {
    "Title": ["Fracciones con pizzas"],
    "Location": ["url:school.example/1"],
    "Creator": ["Ruiz, Ana", "Peña, Eva"],
    "Keyword": ["fracciones", "números"],
    "Language": ["spa"],
    "Type": ["game"],
    "IscedLevel": ["primary education"],
    "AgeRange": ["8-10"],
    "DatePublished": ["2021-03-15"],
    "Licence": ["cc-by-nc"],
}
SECOND = {
    "Language": ["spa", "eng"],
    "DcmiType": ["MovingImage"],
    "AgeRange": ["12"],
    "DatePublished": ["2019"],
}
ENGLISH = [
    "TITLE *",
    "URL",
    "Author(s)",
    "Tags",
    "dc.language",
    "Resource type",
    "Level:",
    "Ages",
    "Year",
    "License",
]
PORTUGUESE = [
    "Nome",
    "Link",
    "Autores",
    "Palavras-chave",
    "Língua",
    "Tipo",
    "Nível",
    "Faixa etária",
    "Data",
    "Licença",
]
UNTIDY = [["Recursos del colegio"], [], SCHOOL[0], SCHOOL[1], [""] * 10, SCHOOL[0], SCHOOL[2], []]
SAVED = {
    "csv": lambda: as_csv(SCHOOL),
    "Spanish Excel": lambda: as_csv(SCHOOL, "cp1252", delimiter=";"),
    "byte order mark": lambda: as_csv(SCHOOL, "utf-8-sig"),
    "Unicode text": lambda: as_csv(SCHOOL, "utf-16", delimiter="\t"),
    "title and empty rows": lambda: as_csv(UNTIDY, delimiter=";"),
    "English": lambda: as_csv([ENGLISH, *SCHOOL[1:]]),
    "Portuguese": lambda: as_csv([PORTUGUESE, *SCHOOL[1:]], "cp1252"),
    "xlsx": lambda: as_xlsx(UNTIDY, (2, 1)),
    "ods": lambda: as_ods(SCHOOL),
}


def read(data, name="school", **columns):
    return list(records_in(data, name, RULEBOOK, columns=columns))


def values(found, concepts):
    return {concept: found.record.normals(concept) for concept in concepts}


def problems(outcomes):
    listed = (p for each in outcomes for p in (each.problems if isinstance(each, Found) else [each.problem]))
    return [(problem.row, problem.column, problem.kind) for problem in listed]


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_spreadsheet_gives_the_same_records_however_it_is_saved(save):
    first, second = read(save())

    assert (values(first, FIRST), values(second, SECOND)) == (FIRST, SECOND)
    assert problems([first, second]) == []


@pytest.mark.parametrize("save", [as_csv, as_xlsx, as_ods])
def test_each_problem_is_placed_by_row_and_column_and_spoils_no_other_row(save):
    outcomes = read(
        save(
            [
                ["ID", "Title", "Link", "Language", "Date", "Age", "Type", "Owner"],
                ["1", "Tides", "click here", "Elvish", "soon", "Grade 5", "Ghfduhyj", "Ana"],
                ["2", "", "https://school.example/2"],
                ["1", "Waves", "https://school.example/3"],
                ["", "Second term"],
                ["5", "Currents", "www.school.example/5", "n/a", "01/02/2024"],
            ]
        )
    )

    assert set(problems(outcomes)) == {
        *(
            (2, "C", "address"),
            (2, "D", "language"),
            (2, "E", "date"),
            (2, "F", "age"),
            (2, "G", "unknown term"),
        ),
        *((3, "B", "no title"), (4, "A", "same id"), (5, "B", "only title"), (6, "E", "day or month")),
        (None, "H", "unknown heading"),
    }
    assert [each.record.texts("Title") for each in outcomes if isinstance(each, Found)] == [
        ["Tides"],
        ["Currents"],
    ]
    assert values(outcomes[-1], ["Date"]) == {"Date": ["2024"]}
    assert "Ana" not in "".join(outcomes[0].record.source.itertext())


def test_a_table_away_from_the_corner_is_placed_as_the_workbook_shows_it():
    (found,) = read(as_xlsx([["Title", "Date"], ["Tides", "soon"]], (4, 2)))

    assert str(found.problems[0]).startswith('sheet Recursos, row 6, column D (Date): "soon" is not a date')


@pytest.mark.parametrize(("telling", "meant"), [("15/03/2024", "2024-02-01"), ("03/15/2024", "2024-01-02")])
def test_another_date_in_the_column_says_whether_the_day_comes_first(telling, meant):
    found, _ = read(as_csv([["Title", "Date"], ["Tides", "01/02/2024"], ["Waves", telling]]))

    assert (found.record.normals("Date"), found.problems) == ([meant], ())


def test_a_row_that_a_comma_or_a_quotation_mark_has_broken_is_named():
    outcomes = read(b'Title,Author\nTides,Ruiz, Ana\n"Big" waves,Vera\nCurrents,Vera\n', "school.csv")

    assert problems(outcomes) == [(2, "", "extra cells"), (3, "", "open quote")]
    assert outcomes[-1].record.texts("Title") == ["Currents"]


def test_headings_are_mapped_by_the_user_and_may_name_a_language():
    data = as_csv(
        [["Actividad", "Title (en)", "Quién", "Autor"], ["Mareas", "Tides", "Ruiz, Ana", "Privado"]]
    )
    (found,) = read(data, actividad="title", Quien="author", Autor="ignore")

    assert [(title.text, title.language) for title in found.record.values("Title")] == [
        ("Mareas", None),
        ("Tides", "eng"),
    ]
    assert (found.record.texts("Creator"), found.problems) == (["Ruiz, Ana"], ())


def test_every_visible_sheet_is_read_and_a_merged_cell_counts_in_each_of_its_rows():
    def more(book, sheet):
        sheet.merge_range("B2:B3", "Física")
        for name, rows in (
            ("Notas", [["Hola"]]),
            ("Más", [["Título"], ["Luz"]]),
            ("Oculta", [["Título"], ["No"]]),
        ):
            added = book.add_worksheet(name)
            added.write_column(0, 0, [row[0] for row in rows])
        added.hide()

    outcomes = read(as_xlsx([["Título", "Materia"], ["Mareas"], ["Olas"]], then=more))

    assert [each.record.texts("Title") + each.record.texts("Discipline") for each in outcomes] == [
        ["Mareas", "Física"],
        ["Olas", "Física"],
        ["Luz"],
    ]
    assert problems(outcomes) == [(None, "", "no table")]


def word_document():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr(
            "docProps/core.xml", '<p><creator xmlns="http://purl.org/dc/elements/1.1/">A</creator></p>'
        )
    return file.getvalue()


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda: b"Actividad;Quien\nMareas;Ana\n", "row 1 has: Actividad, Quien"),
        (lambda: csv_template("es"), "no row below them"),
        (word_document, "not a spreadsheet"),
        (lambda: as_xlsx(SCHOOL, then=lambda book, sheet: sheet.write("XFD1048576", "x")), "stray cell"),
    ],
)
def test_a_file_that_gives_no_record_is_refused_with_the_cause(save, cause):
    (outcome,) = read(save())

    assert cause in outcome.reason


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_heading_and_term_that_a_template_offers_is_recognised(language):
    assert all(column_headed(column.label(language)) is column for column in COLUMNS.values())
    for template in (csv_template(language), xlsx_template(language, RULEBOOK)):
        (table,) = tables_in(template, {})
        assert len({heading.column for heading in table.headings} - {None}) == len(table.headings) > 10
    for name in ("type", "level"):
        assert [t for t in _menu(name, language, RULEBOOK) if fault_in(t, COLUMNS[name], RULEBOOK)] == []
    for licence in _menu("licence", language, RULEBOOK):
        assert from_json({"Licence": licence}, RULEBOOK).normals("Licence"), licence


def test_no_row_of_random_text_is_dropped_in_silence():
    chance = random.Random(7)
    pieces = [
        '"',
        ",",
        ";",
        "\n",
        "|",
        "<b>",
        "&amp;",
        "\x0b",
        "é",
        "=1+1",
        " ",
        "agua",
        "31/31/2024",
        "https://",
    ]
    rows = [[f"r{n}", *("".join(chance.choices(pieces, k=3)) for _ in SCHOOL[0])] for n in range(300)]

    assert len(read(as_csv([["ID", *SCHOOL[0]], *rows]), "random.csv")) == len(rows)


def test_bare_values_in_json_are_normalised_as_a_cell_is():
    given = {"Título": "Qu&iacute;mica", "Language": "es, en", "Date": 2019, "Description": "<p>Agua</p>"}
    record = from_json(given | {"Rights": "CC BY-SA 4.0", "Keyword": {"text": "B&ouml;ll"}}, RULEBOOK)

    assert {name: record.normals(name) for name in ("Title", "Language", "DatePublished", "Abstract")} == {
        "Title": ["Química"],
        "Language": ["spa", "eng"],
        "DatePublished": ["2019"],
        "Abstract": ["Agua"],
    }
    assert (record.normals("Licence"), record.normals("Keyword")) == (["cc-by-sa"], ["Böll"])
