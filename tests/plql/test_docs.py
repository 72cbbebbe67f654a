import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from gateway.cli import main
from gateway.doors.sru.offer import access_points
from mappings.query import bind
from mappings.rulebook import load_rulebook
from plql import parse

PAGE = (Path(__file__).parents[2] / "docs/reference/query-languages.md").read_text(encoding="utf-8")


def test_the_page_names_every_index_that_explain_lists():
    assert [index for index in access_points(load_rulebook()) if f"`{index}`" not in PAGE] == []


def test_the_example_of_each_language_has_a_meaning():
    rows = re.findall(
        r"^\| [^|]+ \| `(\w+)`[^|]* \| `([^`]+)` \|$", PAGE.partition("## PLQL")[0], re.MULTILINE
    )
    assert len(rows) == 8
    for language, text in rows:
        assert bind(parse(text, language), load_rulebook()).terms


def test_the_commands_print_what_the_page_shows():
    shown = re.findall(r"^\$ lodegate (.*)\n((?:[^$`].*\n)+)", PAGE, re.MULTILINE)
    assert len(shown) == 3
    for command, output in shown:
        assert CliRunner().invoke(main, shlex.split(command)).output == output
