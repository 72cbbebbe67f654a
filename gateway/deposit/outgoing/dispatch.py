"""Brings one repository in line with a deposit: sends it, corrects it or withdraws it, and writes the receipt.

A receipt is made only from what the repository has confirmed. The journal's `record` and `sha256` say which record and
file it holds, so only what differs is sent.
"""

import logging
import time
from collections.abc import Awaitable, Callable

from msgspec.structs import replace

from gateway.accounts import Caller
from gateway.deposit.outgoing.eprints import EprintsSender
from gateway.deposit.outgoing.journal import Journal
from gateway.deposit.outgoing.local import LocalSender
from gateway.deposit.outgoing.model import (
    GONE,
    Action,
    NotDeposited,
    OutcomeUnknown,
    Parcel,
    Receipt,
    Sender,
    Status,
)
from gateway.deposit.outgoing.spi import SpiSender
from gateway.deposit.outgoing.sword import SwordSender
from gateway.model.members import DEPOSITS, RegisteredTarget
from gateway.node import Node
from gateway.protocols.sword.servers import is_eprints
from gateway.protocols.sword.service import collection_of
from gateway.translatable import N_
from registry.descriptions import SwordDescription

log = logging.getLogger(__name__)

UNCONFIRMED = N_("It was accepted earlier, and the repository does not say whether it still has it.")
FILE_NEEDED = N_("The gateway no longer has the file. Choose it again.")
# A request that repeats one this recent is a second click, and the first one's receipt needs no confirming.
_JUST_NOW_SECONDS = 10.0
# Once one of these is noted, the repository may have a file, and finishing the deposit does not send another.
_FILE_STEPS = ("resource", "resource_sent", "completing")


class Dispatch:
    """One request's work at one repository. The caller holds the deposit's lease."""

    def __init__(
        self,
        node: Node,
        owner: Caller,
        target: RegisteredTarget,
        parcel: Parcel,
        journal: Journal,
        base_url: str,
    ) -> None:
        self._target, self._parcel, self._journal = target, parcel, journal
        self._action: Action = "deposit"
        self._sender: Sender
        if target.name == DEPOSITS:
            self._sender = LocalSender(node, owner, base_url, parcel, journal)
        elif isinstance(target.description, SwordDescription):
            collection = collection_of(target.description)
            kind = EprintsSender if collection and is_eprints(collection) else SwordSender
            self._sender = kind(node, target, parcel, journal)
        else:
            self._sender = SpiSender(node, target, parcel, journal)

    async def deliver(self, edition: str, *, anew: bool, confirm: bool, restore: bool) -> Receipt:
        """Deposit the parcel, or correct what the repository has.

        `anew` makes a new deposit whatever it has. `confirm` asks whether it still has an unchanged deposit.
        `restore` deposits again what it turns out to have deleted.
        """
        journal = self._journal
        if anew:
            journal.restart()
        receipt = await self._outcome_of(
            self._revise(confirm, restore) if journal.delivered else self._deposit()
        )
        if receipt.status == "accepted":
            journal.progress["edition"] = edition
        return await journal.conclude(receipt)

    async def withdraw(self) -> Receipt:
        """Remove the deposit, and whatever an unfinished one has left there."""
        journal, self._action = self._journal, "withdrawal"
        if journal.receipt.status == "withdrawn":
            return replace(journal.receipt, earlier=True)

        async def work() -> Receipt:
            await self._begin("withdrawal")
            removed = await self._sender.withdraw()
            journal.restart()
            return self._receipt("withdrawn", "" if removed else N_("The repository had nothing to remove."))

        return await journal.conclude(await self._outcome_of(work()))

    async def _deposit(self) -> Receipt:
        journal, attachment = self._journal, self._parcel.attachment
        self._action, journal.receipt = "deposit", replace(journal.receipt, identifier="", address="")
        if attachment and not attachment.at_hand:
            raise NotDeposited(FILE_NEEDED)
        if attachment and journal.progress.keys().isdisjoint(_FILE_STEPS) and self._file_differs():
            await journal.note(sha256=attachment.sha256, file="")
        await self._begin("deposit")
        sent = await self._sender.send()
        journal.receipt = replace(journal.receipt, identifier=sent.identifier, address=sent.address)
        await journal.note(delivered="yes")
        # A deposit that an earlier attempt began may have been finished with that attempt's record or file.
        if self._stale():
            await self._correct()
            self._action = "deposit"
        return self._receipt("accepted", sent.message)

    async def _revise(self, confirm: bool, restore: bool) -> Receipt:
        """For a deposit that the repository has accepted before."""
        stale, earlier = self._stale(), self._journal.receipt
        stands = earlier.status == "accepted" and not stale
        # The gateway's own collection is always asked, since that costs nothing.
        if stands and not confirm and self._target.name != DEPOSITS:
            return replace(earlier, earlier=True)
        self._action = "correction" if stale else "deposit"
        holds = await self._sender.holds()
        if holds is False:
            self._journal.restart()
            return await self._deposit() if restore else self._receipt("withdrawn", GONE)
        if stale:
            return await self._correct()
        if stands and not earlier.needs_again and (holds or time.time() - earlier.time < _JUST_NOW_SECONDS):
            return replace(earlier, earlier=True)
        return replace(
            self._receipt("accepted", "" if holds else UNCONFIRMED), earlier=True, needs_again=not holds
        )

    async def _correct(self) -> Receipt:
        """Replace the file and the record, each if it differs. One that fails does not stop the other."""
        journal, stale = self._journal, self._stale()
        await self._begin("correction")
        done, failures = [], {}
        for part, (step, value, send) in stale.items():
            before = journal.progress.get(step, "")
            await journal.note(**{step: "unknown"})
            try:
                await send()
            except NotDeposited as error:
                failures[part], value = error, before
            else:
                done.append(part)
            await journal.note(**{step: value})
        if failures:
            clauses = [
                f"the {part} was not replaced: {str(error).rstrip('.')}" for part, error in failures.items()
            ]
            raise NotDeposited("; ".join([*clauses, *(f"the {part} was replaced" for part in done)]))
        return self._receipt("accepted")

    def _stale(self) -> dict[str, tuple[str, str, Callable[[], Awaitable[None]]]]:
        """Each part that the repository has in another form: its note, the note's new value, and how to send it."""
        parcel, stale = self._parcel, {}
        if parcel.attachment and self._file_differs():
            stale["file"] = ("sha256", parcel.attachment.sha256, self._replace_file)
        if self._journal.progress.get("record") != parcel.digest:
            stale["description"] = ("record", parcel.digest, self._sender.replace_record)
        return dict(stale)

    def _file_differs(self) -> bool:
        progress, attachment = self._journal.progress, self._parcel.attachment
        return bool(attachment and (progress.get("sha256") != attachment.sha256 or "replacing" in progress))

    async def _replace_file(self) -> None:
        attachment = self._parcel.attachment
        if not (attachment and attachment.at_hand):
            raise NotDeposited(FILE_NEEDED)
        await self._sender.replace_file(attachment)

    async def _begin(self, action: Action) -> None:
        """Store what the journal says until there is an outcome, and so what it says if this process dies."""
        self._action = action
        await self._journal.conclude(self._receipt("unknown", N_("It is under way, or was interrupted.")))

    async def _outcome_of(self, work: Awaitable[Receipt]) -> Receipt:
        try:
            return await work
        except NotDeposited as error:
            return self._receipt("failed", str(error))
        except OutcomeUnknown as error:
            return replace(self._receipt("unknown", str(error)), needs_again=self._journal.is_stuck)
        except Exception:
            log.exception("The %s in %s broke off", self._action, self._target.name)
            return self._receipt("unknown", "the gateway failed, and its log says why; a retry is safe")

    def _receipt(self, status: Status, message: str = "") -> Receipt:
        earlier, titles = self._journal.receipt, self._parcel.record.texts("Title")
        # Until a correction is confirmed, the repository has the earlier title.
        is_new = titles and (status == "accepted" or self._action == "deposit")
        return Receipt(
            self._target.name,
            status,
            self._target.credentials.hidden_in(message),
            earlier.identifier,
            "" if status == "withdrawn" else earlier.address,
            titles[0][:500] if is_new else earlier.title,
            time.time(),
            deposit=earlier.deposit,
            action=self._action,
        )
