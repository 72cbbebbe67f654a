"""The manual keeps up with the product."""

import asyncio
import doctest
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec

import click
import pytest

from gateway.cli import main
from gateway.demo.federation import running_demo
from gateway.settings import Settings
from gateway.settings.loading import DECLARED, SECTIONS, load_settings
from gateway.settings.reference import reference_page
from tests.support.programs import ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LIBRARIES = ROOT / "docs/use/python.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_settings_page_is_what_the_settings_say():
    assert (ROOT / "docs/reference/settings.md").read_text().strip() == "\n".join(reference_page()).strip()


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in PAGES[0].read_text()
    ] == []


def test_every_command_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    assert [
        name for name in main.list_commands(click.Context(main)) if f"lodegate {name}" not in manual
    ] == []


@each_page
def test_a_page_s_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        assert not anchor or anchor in anchors(linked), f"{path}#{anchor}"


@each_page
def test_a_page_names_only_source_files_that_exist(page):
    named = re.findall(r"`((?:gateway|mappings|tests|benchmarks)/[\w/]+\.\w+)`", page.read_text())
    assert [path for path in named if not (ROOT / path).exists()] == []


@each_page
def test_a_page_names_only_settings_that_exist(page, tmp_path):
    named = re.findall(rf"`((?:{'|'.join(SECTIONS)})\.[a-z_]+)`", page.read_text())
    modules = {name for name in named if name.startswith(("sqi.", "registry.")) and find_spec(name)}
    assert set(named) - modules <= DECLARED.keys()
    for example in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(example)
        assert load_settings(tmp_path / "example.toml", None, {}) != Settings()


@each_page
def test_a_page_s_commands_use_only_options_that_exist(page):
    for block in blocks(page, "(?:sh|console)"):
        for line in re.findall(r"^(?:\$ )?lodegate (.*)", block.replace("\\\n", " "), re.MULTILINE):
            words, command = shlex.split(line, comments=True), main
            while isinstance(command, click.Group):
                command = command.get_command(click.Context(command), words.pop(0))
            known = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line


def test_the_library_examples_print_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(LIBRARIES, "pycon")), {}, "page", None, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert (failed, attempted) == (0, LIBRARIES.read_text().count("\n>>> "))


async def test_the_library_programs_run_against_the_demo(make_node):
    def printed_by(program):
        command = [sys.executable, "-c", program.replace("http://127.0.0.1:8080", demo.url)]
        return subprocess.check_output(command, env=environment(), text=True, timeout=120)

    async with running_demo(await make_node(network__allow_private=True, registry__probe_timeout=90)) as demo:
        search, listen, repository = [
            await asyncio.to_thread(printed_by, program) for program in blocks(LIBRARIES, "python")
        ]
    assert re.match(r"[1-9]\d* results\n", search) and "Linear equations" in search
    assert re.match(r"batch 1 has [1-9]\d* works\n", listen)
    assert re.fullmatch(r"An SRU repository is at http://127.0.0.1:\d+/sru\n", repository)
