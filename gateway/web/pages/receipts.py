"""A deposit's page: its receipt from each repository, and the forms that send it again or withdraw it."""

from aiohttp import web

from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.outgoing.model import Attachment, Deposit
from gateway.model.members import DEPOSITS
from gateway.records.model import record_key
from gateway.refusal import Refusal
from gateway.services.deposits.uploads import Uploads, token_of
from gateway.web.pages.search import labels_for
from gateway.web.pages.site import STALE_FORM, Site
from gateway.web.pages.view import View


def add_to(site: Site) -> None:
    site.get("/deposits/{id}", _receipts)
    site.post("/deposits/{id}/send", _send)
    site.post("/deposits/{id}/withdraw", _withdraw)


async def waiting_file(view: View, deposit: Deposit) -> Attachment | None:
    """The deposit's file, if it is still waiting because some repository lacks it."""
    if (file := deposit.file) is None:
        return None
    return await view.node.part(Uploads).attachment(view.caller, token_of(file.sha256), file.name)


async def after_sending(view: View, identifier: str) -> web.Response:
    """Redirect to the deposit's page, so that a reload sends nothing. Its file waits while a repository needs it."""
    deposit = await view.node.part(Depositor).get(view.caller, identifier)
    settled = (
        each.status in ("accepted", "withdrawn") and not (each.outdated or each.needs_again)
        for each in deposit.receipts
    )
    if deposit.file and all(settled):
        await view.node.part(Uploads).discard(view.caller, token_of(deposit.file.sha256))
    return view.redirect(view.url(f"/deposits/{identifier}"))


async def _receipts(view: View) -> web.Response:
    depositor = view.node.part(Depositor)
    deposit = await depositor.get(view.caller, view.request.match_info["id"])
    return view.page(
        "one_deposit.html",
        deposit=deposit,
        open={each.name for each in await depositor.destinations(view.caller)},
        # The address in the gateway's own receipt is the record's XML. A person wants the work's page.
        pages={
            each.target: view.url(f"/works/{record_key(DEPOSITS, each.identifier)}")
            for each in deposit.receipts
            if each.target == DEPOSITS and each.address
        },
        labels=await labels_for(view),
    )


def _chosen(view: View) -> list[str]:
    return [view.form["to"]] if view.form.get("to") else []


async def _send(view: View) -> web.Response:
    depositor = view.node.part(Depositor)
    deposit = await depositor.get(view.caller, view.request.match_info["id"])
    try:
        seen = float(view.form.get("seen", "0"))
    except ValueError:
        raise Refusal(400, STALE_FORM) from None
    outcome = await depositor.correct(
        view.caller,
        deposit.id,
        names=_chosen(view),
        attachment=await waiting_file(view, deposit),
        base_url=view.base_url,
        again=_chosen(view) if "again" in view.form else (),
        seen=seen,
    )
    if not outcome.receipts:
        # The repository's rules refuse it, and the form says which.
        return view.redirect(view.url("/deposit/describe", deposit=deposit.id))
    return await after_sending(view, deposit.id)


async def _withdraw(view: View) -> web.Response:
    identifier = view.request.match_info["id"]
    await view.node.part(Depositor).withdraw(view.caller, identifier, _chosen(view))
    return await after_sending(view, identifier)
