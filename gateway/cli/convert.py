"""`lodegate convert`: writes files of records in another standard. Other commands share its way of reading files."""

import functools
import itertools
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import msgspec
from lxml import etree

from gateway.cli.options import Command, printable, with_settings
from gateway.cli.spreadsheets import column_option
from gateway.node import rulebook_for
from gateway.settings import Settings
from mappings.amb import AMB, write_amb
from mappings.archives import Limits
from mappings.converters.identifiers import address_of
from mappings.files import Found, Outcome, Unreadable, read_records, records_in
from mappings.json_elements import original_json
from mappings.jsonform import to_json
from mappings.rdf import graph_of
from mappings.rulebook import Rulebook
from mappings.spreadsheets.tables import Choices
from mappings.unmapped import unmapped
from mappings.written import in_brief

_MEGABYTE = 1024 * 1024
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'


def with_records(command: Command) -> Command:
    """Add FILES and the options that say how to read them, and pass `outcomes` and `rulebook`."""

    @click.argument("files", nargs=-1, required=True)
    @click.option("--rules", "folders", multiple=True, metavar="DIR", help="A folder of further rule files.")
    @click.option(
        "--max-file-mb",
        type=click.IntRange(1),
        default=Limits().file_bytes // _MEGABYTE,
        show_default=True,
        help="The longest metadata file that is read.",
    )
    @column_option
    @with_settings
    @functools.wraps(command)
    def reading(
        settings: Settings,
        files: tuple[str, ...],
        folders: tuple[str, ...],
        max_file_mb: int,
        columns: Choices,
        **rest: Any,
    ) -> Any:
        rules = replace(settings.rules, folders=(*settings.rules.folders, *folders))
        rulebook = rulebook_for(replace(settings, rules=rules))
        limits = Limits(file_bytes=max_file_mb * _MEGABYTE)
        outcomes = itertools.chain.from_iterable(
            records_in(
                sys.stdin.buffer.read(limits.file_bytes + 1),
                "standard input",
                rulebook,
                limits,
                columns=columns,
            )
            if file == "-"
            else read_records(file, rulebook, limits, columns=columns)
            for file in files
        )
        return command(outcomes=outcomes, rulebook=rulebook, **rest)

    return reading


@dataclass(frozen=True, slots=True)
class _Converted:
    content: bytes
    lost: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class _Form:
    """How one record is written, and what goes around one and around several."""

    convert: Callable[[Found], _Converted]
    suffix: str
    head: bytes = b""
    opening: bytes = b""
    between: bytes = b""
    closing: bytes = b""


def _as_json(found: Found) -> _Converted:
    return _Converted(json.dumps(to_json(found.record), ensure_ascii=False, indent=2).encode() + b"\n")


def _as_amb(rulebook: Rulebook, found: Found) -> _Converted:
    written = write_amb(found.record, rulebook)
    content = msgspec.json.format(original_json(written.element) or "").encode() + b"\n"
    return _Converted(content, tuple(in_brief(written.lost)), tuple(map(str, written.missing)))


def _as_turtle(found: Found) -> _Converted:
    addresses = (address_of(text) for text in found.record.texts("Identifier"))
    iri = next(filter(None, addresses), None) or f"urn:lodegate:record:{found.identifier or found.origin}"
    return _Converted(graph_of(found.record, iri).serialize(format="turtle", encoding="utf-8"))


def _as_xml(standard: str, rulebook: Rulebook, found: Found) -> _Converted:
    written = rulebook.write(found.record, standard)
    variants = [other.name for other in rulebook.standards.values() if other.extends == standard]
    lost = in_brief(written.lost)
    if lost and (
        fuller := [v for v in variants if len(rulebook.write(found.record, v).lost) < len(written.lost)]
    ):
        lost.append(f"--to {fuller[0]} would keep more")
    etree.cleanup_namespaces(written.element)
    content = etree.tostring(written.element, encoding="unicode", pretty_print=True).encode()
    return _Converted(content, tuple(lost), tuple(map(str, written.missing)))


def _form(name: str, rulebook: Rulebook) -> _Form:
    plain = {"json": _Form(_as_json, "json", b"", b"[\n", b",\n", b"]\n"), "turtle": _Form(_as_turtle, "ttl")}
    if name.lower() in plain:
        return plain[name.lower()]
    standard = rulebook.standard_named(name)
    if standard and standard.name == AMB:
        return replace(plain["json"], convert=functools.partial(_as_amb, rulebook))
    if standard is None or not standard.is_written:
        known = ", ".join(
            [*(each.name for each in rulebook.standards.values() if each.is_written), AMB, *plain]
        )
        raise click.BadParameter(f"{name!r} is not one of {known}.", param_hint="--to")
    convert = functools.partial(_as_xml, standard.name, rulebook)
    return _Form(convert, "xml", _DECLARATION, b"<records>\n", b"", b"</records>\n")


@click.command("convert")
@click.option(
    "--to",
    required=True,
    metavar="FORM",
    help="dc, qdc, lom, mods, datacite, marcxml, ilox, amb, json, turtle, or yours.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Write one file per record here.",
)
@click.option("--strict", is_flag=True, help="Exit with 1 if a value is lost or a required one is missing.")
@click.option("-q", "--quiet", is_flag=True, help="Do not list what is lost.")
@with_records
def command(
    outcomes: Iterator[Outcome], rulebook: Rulebook, to: str, output: Path | None, strict: bool, quiet: bool
) -> None:
    """Convert records to another standard, and say on stderr what it cannot hold.

    FILES are records, folders, saved OAI-PMH or SRU responses, SCORM or Common Cartridge packages,
    spreadsheets, or - for standard input. The standard of each record is detected.
    """
    form = _form(to, rulebook)
    counts = {"converted": 0, "unreadable": 0, "imperfect": 0}

    def converted() -> Iterator[tuple[Found, bytes]]:
        for outcome in outcomes:
            if isinstance(outcome, Unreadable):
                counts["unreadable"] += 1
                _say(outcome.origin, [f"error: {outcome.reason}"])
                continue
            result = form.convert(outcome)
            unread = [] if quiet and not strict else unmapped(outcome.record, rulebook)
            lost = [*result.lost, *([f"no concept holds {', '.join(unread)}"] if unread else [])]
            _say(outcome.origin, (f"repaired: {repair}" for repair in outcome.repairs if not quiet))
            _say(outcome.origin, (problem.labelled for problem in outcome.problems))
            _say(outcome.origin, (f"lost: {line}" for line in lost if not quiet))
            _say(outcome.origin, (f"missing: {line}" for line in result.missing))
            counts["converted"] += 1
            counts["imperfect"] += bool(lost or result.missing or any(p.is_error for p in outcome.problems))
            yield outcome, result.content

    if output:
        _save(converted(), form, output)
    else:
        _print((content for _, content in converted()), form)
    if not counts["converted"] and not counts["unreadable"]:
        raise click.ClickException("there is no record to convert")
    if counts["unreadable"] or (strict and counts["imperfect"]):
        raise SystemExit(1)


def _say(origin: str, lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(f"{origin}: {line}"), err=True)


def _print(contents: Iterator[bytes], form: _Form) -> None:
    first = list(itertools.islice(contents, 2))
    if not first:
        return
    write, several = sys.stdout.buffer.write, len(first) > 1
    write(form.head + form.opening * several + first[0])
    for content in itertools.chain(first[1:], contents):
        write(form.between + content)
    write(form.closing * several)


def _save(results: Iterable[tuple[Found, bytes]], form: _Form, folder: Path) -> None:
    """No file is ever replaced: a name that is taken gets a number."""
    folder.mkdir(parents=True, exist_ok=True)
    numbers: dict[str, Iterator[int]] = {}
    for found, content in results:
        stem = re.sub(r"[^\w-]+", "_", found.identifier or Path(found.origin.partition("#")[0]).stem)[-60:]
        for number in numbers.setdefault(stem, itertools.count(1)):
            path = folder / f"{stem}{'' if number == 1 else f'-{number}'}.{form.suffix}"
            if not path.exists():
                path.write_bytes(form.head + content)
                click.echo(printable(path))
                break
