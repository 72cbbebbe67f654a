"""The deposit form: choose a file, describe it while each repository's rules are checked, and send it.

With `deposit` in its address, the same form corrects that deposit.
"""

from dataclasses import dataclass

from aiohttp import web

from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.outgoing.model import Attachment, Deposit, Outcome
from gateway.model.members import DEPOSITS
from gateway.refusal import Refusal
from gateway.services.deposits.uploads import NOT_WAITING, Received, Uploads, is_token, token_of
from gateway.web.describing import FIELDS, form_of, record_of
from gateway.web.pages import receipts
from gateway.web.pages.search import labels_for
from gateway.web.pages.site import Site, check_form
from gateway.web.pages.view import View

_DEPOSITS_PER_PAGE = 20


@dataclass(frozen=True, slots=True)
class _Subject:
    """What the form is about: the deposit that it corrects, if any, and the file, if one is waiting."""

    deposit: Deposit | None
    attachment: Attachment | None


def add_to(site: Site) -> None:
    site.get("/deposit", _choose_file)
    site.upload("/deposit", _take_file)
    site.get("/deposit/describe", _describe)
    site.post("/deposit/describe", _check_or_send)
    receipts.add_to(site)


async def _choose_file(view: View) -> web.Response:
    skip = (view.page_number - 1) * _DEPOSITS_PER_PAGE
    deposits = await view.node.part(Depositor).deposits(view.caller, _DEPOSITS_PER_PAGE + 1, skip)
    return view.page(
        "deposit.html",
        deposits=deposits[:_DEPOSITS_PER_PAGE],
        more=len(deposits) > _DEPOSITS_PER_PAGE,
        labels=await labels_for(view),
    )


async def _take_file(view: View) -> web.Response:
    def check_token(received: Received) -> None:
        check_form(view.request, view.visitor, "".join(received.texts("csrf")))

    uploads = view.node.part(Uploads)
    received = await uploads.receive(view.request, view.caller, check_token)
    return view.redirect(
        view.url(
            "/deposit/describe",
            deposit="".join(received.texts("deposit")) or None,
            file=await uploads.kept(view.caller, received.token) if received.token else None,
            name=received.filename or None,
        )
    )


async def _subject(view: View) -> _Subject:
    depositor, query = view.node.part(Depositor), view.request.query
    deposit = await depositor.get(view.caller, query["deposit"]) if query.get("deposit") else None
    if not (token := query.get("file")):
        return _Subject(deposit, await receipts.waiting_file(view, deposit) if deposit else None)
    if attachment := await view.node.part(Uploads).attachment(
        view.caller, token, query.get("name") or "file"
    ):
        return _Subject(deposit, attachment)
    # A file stops waiting once it has been sent. After Back or a second click, the form is about its deposit.
    deposit = deposit or (await depositor.deposit_of(view.caller, token) if is_token(token) else None)
    if not (deposit and deposit.file and token_of(deposit.file.sha256) == token):
        raise Refusal(410, NOT_WAITING)
    return _Subject(deposit, None)


async def _describe(view: View) -> web.Response:
    depositor, subject = view.node.part(Depositor), await _subject(view)
    earlier, attachment = subject.deposit, subject.attachment
    if earlier is None and attachment:
        earlier = await depositor.deposit_of(view.caller, attachment.sha256)
    if earlier:
        record = await depositor.record_of(earlier)
        view.form = {"title": earlier.title} if record is None else form_of(record)
        chosen = earlier.standing or [receipt.target for receipt in earlier.receipts]
        return await _checked(view, subject, chosen, send=False, forgotten=record is None)
    if attachment:
        view.form = form_of((await depositor.propose(attachment)).record)
    return await _checked(view, subject, [DEPOSITS], send=False)


async def _check_or_send(view: View) -> web.Response:
    chosen = [name for name in (await view.request.post()).getall("to", []) if isinstance(name, str)]
    return await _checked(view, await _subject(view), chosen, send="send" in view.form)


async def _checked(
    view: View, subject: _Subject, chosen: list[str], *, send: bool, forgotten: bool = False
) -> web.Response:
    """Show the form with each chosen repository's checks. With `send`, send it if it passes them."""
    depositor, caller, query = view.node.part(Depositor), view.caller, view.request.query
    deposit, attachment = subject.deposit, subject.attachment
    destinations = await depositor.destinations(caller)
    chosen = [each.name for each in destinations if each.name in chosen]
    record, unreadable = record_of(view.form, view.node.rulebook)
    sending, outcome = send and not unreadable, Outcome(())
    if chosen and deposit:
        outcome = await depositor.correct(
            caller, deposit.id, record, chosen, attachment, base_url=view.base_url, dry_run=not sending
        )
    elif chosen and sending:
        outcome = await depositor.deposit(caller, record, chosen, attachment, base_url=view.base_url)
    elif chosen:
        outcome = await depositor.check(caller, record, chosen, attachment)
    if outcome.receipts:
        return await receipts.after_sending(view, outcome.deposit)
    file = attachment or (deposit.file if deposit else None)
    return view.page(
        "describe.html",
        status=422 if send else 200,
        refused=send,
        action=view.url("/deposit/describe", **{key: query.get(key) for key in ("deposit", "file", "name")}),
        deposit=deposit,
        forgotten=forgotten,
        filename=file.name if file else None,
        fields=FIELDS,
        unreadable=unreadable,
        destinations=destinations,
        chosen=chosen,
        outcome=outcome,
        labels=await labels_for(view),
    )
