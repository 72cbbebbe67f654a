"""The partner's import: upload a spreadsheet, review its columns and problems, and import it."""

from aiohttp import web

from gateway.accounts import Role
from gateway.refusal import Refusal
from gateway.services.deposits.uploads import Received, Uploads
from gateway.services.registry.registrar import Registrar
from gateway.services.spreadsheets import MAX_BYTES, MAX_ROWS, SpreadsheetImports
from gateway.translatable import N_
from gateway.web.pages.site import Site, check_form
from gateway.web.pages.view import View
from mappings.spreadsheets.columns import COLUMNS, IGNORE, LANGUAGES
from mappings.spreadsheets.template import csv_template, xlsx_template

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# A form's field for a column is this, then the column's heading.
_COLUMN_FIELD = "column:"
_LONGEST_TITLE = 200


def add_to(site: Site) -> None:
    site.get("/import", _choose_file)
    site.upload("/import", _take_file)
    site.get("/import/template", _template)
    site.get("/import/review", _review)
    site.post("/import/review", _review)


async def _choose_file(view: View) -> web.Response:
    view.caller.require(Role.PARTNER)
    return view.page("import.html", max_rows=MAX_ROWS, max_megabytes=MAX_BYTES // 2**20)


async def _template(view: View) -> web.Response:
    view.caller.require(Role.PARTNER)
    wanted = view.request.query.get("headings", "")
    language, is_csv = (
        wanted if wanted in LANGUAGES else view.language,
        view.request.query.get("format") == "csv",
    )
    return web.Response(
        body=csv_template(language) if is_csv else xlsx_template(language, view.node.rulebook),
        content_type="text/csv" if is_csv else _XLSX,
        headers={
            "Content-Disposition": f'attachment; filename="template-{language}.{"csv" if is_csv else "xlsx"}"'
        },
    )


async def _take_file(view: View) -> web.Response:
    def check_token(received: Received) -> None:
        check_form(view.request, view.visitor, "".join(received.texts("csrf")))

    received = await view.node.part(Uploads).receive(
        view.request, view.caller, check_token, Role.PARTNER, MAX_BYTES
    )
    return view.redirect(view.url("/import/review", file=received.token, name=received.filename))


async def _review(view: View) -> web.Response:
    """Show a dry run with the form's choices, or import if the form says so."""
    imports, uploads, form = view.node.part(SpreadsheetImports), view.node.part(Uploads), view.form
    own, token = await imports.collections(view.caller), view.request.query.get("file", "")
    choices = {
        name.removeprefix(_COLUMN_FIELD): form[name] for name in form if name.startswith(_COLUMN_FIELD)
    }
    tables = await imports.tables(view.caller, await uploads.path(view.caller, token), choices)
    # A partner with one collection most likely means to update it.
    chosen = form.get("collection", next(iter(own)) if len(own) == 1 else "")
    into = await imports.collection(view.caller, chosen) if chosen else None
    report = (
        await imports.run(tables, into, dry_run=True) if any(table.has_titles for table in tables) else None
    )
    refusal, done = None, False
    if "import" in form and report and report.records:
        try:
            into = into or await imports.collection(view.caller, await _new_collection(view))
        except Refusal as refused:
            refusal = refused
        else:
            report, done = await imports.run(tables, into, dry_run=False), True
            await uploads.discard(view.caller, token)
    filename = view.request.query.get("name", "")
    return view.page(
        "import_review.html",
        status=refusal.status if refusal else 200,
        action=view.url("/import/review", file=token, name=filename),
        filename=filename,
        headings={each.text: each for table in reversed(tables) for each in table.headings if each.text},
        meanings=[(name, column.label(view.language)) for name, column in COLUMNS.items()],
        column_field=_COLUMN_FIELD,
        ignore=IGNORE,
        collections=[(name, each.title) for name, each in own.items()],
        into=into,
        report=report,
        refusal=refusal,
        done=done,
    )


async def _new_collection(view: View) -> str:
    """Register the collection that the form names, and return its name."""
    title = " ".join(view.form.get("title", "").split())[:_LONGEST_TITLE]
    if not title:
        raise Refusal(422, N_("Give the new collection a name."))
    return (await view.node.part(Registrar).create_local(view.caller, title)).entry.name
