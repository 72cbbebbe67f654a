"""Finishes a SWORD deposit at EPrints, which answers the profile's empty POST with 405.

A draft goes to review by a PUT of its entry with the new status. On a stock site only editors may do that, so
for other accounts the whole deposit is sent again in one request, which goes straight to review.
"""

from gateway.deposit.outgoing.model import Attachment, Delivered, NotDeposited, OutcomeUnknown
from gateway.deposit.outgoing.sword import Refused, SwordSender, created_by
from gateway.deposit.outgoing.sword_upload import multipart_of
from gateway.network.client import HttpReply
from gateway.protocols.sword.replies import DepositReceipt
from gateway.protocols.sword.servers import EPRINTS_DRAFT, EPRINTS_IN_REVIEW
from gateway.protocols.sword.terms import ENTRY_TYPE

_MAY_BE_IN_REVIEW = "so the deposit may be in review. Look there, and if it is not, send it as a new deposit"


class EprintsSender(SwordSender):
    """A SWORD deposit whose last step is EPrints' own."""

    async def send(self) -> Delivered:
        try:
            return await super().send()
        except NotDeposited as error:
            progress = self._journal.progress
            # A site that skips review publishes each new record at once, and then only editors can add to it.
            if "edit" in progress and progress.get("status", EPRINTS_DRAFT) != EPRINTS_DRAFT:
                raise NotDeposited(
                    f"{error}; it has taken the record, {progress['edit']}, with no file"
                ) from None
            raise

    async def _complete(self) -> DepositReceipt:
        journal = self._journal
        if "resending" in journal.progress:
            raise OutcomeUnknown(f"an earlier request got no answer, {_MAY_BE_IN_REVIEW}")
        # An editor may have published it since, and a second PUT would send it back to review.
        if "completing" in journal.progress:
            try:
                await self._note(await self._current_receipt())
            except NotDeposited as error:
                raise OutcomeUnknown(f"an earlier request may have completed it; now: {error}") from None
        if journal.progress.get("status", EPRINTS_DRAFT) == EPRINTS_DRAFT:
            await self._submit_for_review()
        await self._delete_replaced_draft()
        # An eprint's address is the same in every state.
        return DepositReceipt(page=journal.progress.get("page", ""), treatment=self._state_in_words())

    async def _submit_for_review(self) -> None:
        journal = self._journal
        await journal.note(completing="yes")
        try:
            # The PUT replaces all the metadata, so it carries the whole entry.
            headers = {"Content-Type": ENTRY_TYPE, "In-Progress": "false"}
            await self._request("PUT", journal.progress["edit"], headers, self._entry(EPRINTS_IN_REVIEW))
        except OutcomeUnknown as error:
            raise OutcomeUnknown(f"{error}, while the deposit was being completed; a retry is safe") from None
        except NotDeposited as error:
            if not (isinstance(error, Refused) and error.status == 403):
                await journal.note(completing="")
                raise
            await self._resend_whole()
        else:
            await journal.note(status=EPRINTS_IN_REVIEW)

    async def _resend_whole(self) -> None:
        journal, attachment = self._journal, self._parcel.attachment
        await journal.note(resending="yes")
        try:
            if attachment:
                reply = await self._post_with_file(attachment)
            else:
                headers = {"Content-Type": ENTRY_TYPE, "In-Progress": "false"}
                reply = await self._request("POST", self._collection.href, headers, self._entry())
        except NotDeposited as error:
            await journal.note(resending="", completing="")
            draft = journal.progress["edit"]
            raise NotDeposited(f"{error}; a draft is at {draft}, and can be submitted there") from None
        except OutcomeUnknown as error:
            raise OutcomeUnknown(f"{error}, {_MAY_BE_IN_REVIEW}") from None
        edit, receipt = created_by(reply, _MAY_BE_IN_REVIEW)
        await journal.note(
            replaced=journal.progress["edit"],
            edit=edit,
            edit_media=receipt.edit_media,
            id=receipt.identifier,
            page=receipt.page,
            status=receipt.status or EPRINTS_IN_REVIEW,
            resending="",
        )

    async def _post_with_file(self, attachment: Attachment) -> HttpReply:
        headers, body = multipart_of(self._entry(), attachment)
        seconds = self._node.settings.deposit.transfer_seconds
        return await self._request(
            "POST", self._collection.href, headers | {"In-Progress": "false"}, body, seconds
        )

    async def _delete_replaced_draft(self) -> None:
        if draft := self._journal.progress.get("replaced"):
            try:
                await self._request("DELETE", draft, {})
            except (NotDeposited, OutcomeUnknown):
                return  # The deposit stands, and its receipt names the draft.
            await self._journal.note(replaced="")

    def _state_in_words(self) -> str:
        progress = self._journal.progress
        in_review = progress["status"] == EPRINTS_IN_REVIEW
        sentences = ["It awaits review, and its page is not public until then."] * in_review
        if draft := progress.get("replaced"):
            sentences.append(f"A draft of it may remain at {draft}, and can be deleted.")
        return " ".join(sentences)
