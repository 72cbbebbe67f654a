"""The deposit form: choose a file, describe it while each repository's rules are checked, and send it."""

from aiohttp import web

from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.outgoing.model import Outcome
from gateway.model.members import DEPOSITS
from gateway.services.deposits.uploads import Received, Uploads
from gateway.web.describing import FIELDS, form_of, record_of
from gateway.web.pages.search import labels_for
from gateway.web.pages.site import Site, check_form
from gateway.web.pages.view import View


def add_to(site: Site) -> None:
    site.get("/deposit", _choose_file)
    site.upload("/deposit", _take_file)
    site.get("/deposit/describe", _describe)
    site.post("/deposit/describe", _check_or_send)


async def _choose_file(view: View) -> web.Response:
    receipts = await view.node.part(Depositor).receipts(view.caller, 20)
    return view.page("deposit.html", receipts=receipts, labels=await labels_for(view))


async def _take_file(view: View) -> web.Response:
    def check_token(received: Received) -> None:
        check_form(view.request, view.visitor, "".join(received.texts("csrf")))

    received = await view.node.part(Uploads).receive(view.request, view.caller, check_token)
    return view.redirect(
        view.url("/deposit/describe", file=received.token or None, name=received.filename or None)
    )


async def _describe(view: View) -> web.Response:
    depositor, query = view.node.part(Depositor), view.request.query
    if token := query.get("file"):
        path = await view.node.part(Uploads).path(view.caller, token)
        proposal = await depositor.propose(
            await depositor.attach(view.caller, path, query.get("name") or "file")
        )
        view.form = form_of(proposal.record)
    return await _checked(view, [DEPOSITS], send=False)


async def _check_or_send(view: View) -> web.Response:
    chosen = [name for name in (await view.request.post()).getall("to", []) if isinstance(name, str)]
    return await _checked(view, chosen, send="send" in view.form)


async def _checked(view: View, chosen: list[str], *, send: bool) -> web.Response:
    """Show the form with each chosen repository's checks. With `send`, deposit first if it can be read."""
    depositor, uploads, query = view.node.part(Depositor), view.node.part(Uploads), view.request.query
    destinations = await depositor.destinations(view.caller)
    chosen = [each.name for each in destinations if each.name in chosen]
    record, unreadable = record_of(view.form, view.node.rulebook)
    token, name = query.get("file", ""), query.get("name") or "file"
    outcome = Outcome(())
    if chosen and send and not unreadable:
        attachment = (
            await depositor.attach(view.caller, await uploads.path(view.caller, token), name)
            if token
            else None
        )
        outcome = await depositor.deposit(view.caller, record, chosen, attachment, base_url=view.base_url)
    elif chosen:
        outcome = await depositor.check(view.caller, record, chosen)
    if outcome.accepted:
        await uploads.discard(view.caller, token)
    return view.page(
        "describe.html",
        status=422 if send and not outcome.receipts else 200,
        refused=send and not outcome.receipts,
        action=view.url("/deposit/describe", file=token or None, name=name if token else None),
        filename=name if token else None,
        fields=FIELDS,
        unreadable=unreadable,
        destinations=destinations,
        chosen=chosen,
        outcome=outcome,
        labels=await labels_for(view),
    )
