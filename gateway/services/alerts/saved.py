"""An account's alerts: saving, listing and deleting them."""

import secrets
import time
from collections.abc import Sequence

from sqlalchemy import Connection, delete, insert, select

from gateway.accounts import Caller
from gateway.network import NetworkError
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.alerts.model import Alert, alert_of
from gateway.services.alerts.survey import Survey, remember, survey, survey_of
from gateway.services.search.form import SearchForm, refusing_bad_queries
from gateway.store.signals import bump
from gateway.store.tables.alerts import alerts
from gateway.translatable import N_

MAX_TITLE = 200


class Alerts:
    """Each method acts on the caller's own alerts, and refuses an anonymous caller."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def create(
        self, caller: Caller, query: str, language: str = "plql", title: str = "", listener: str | None = None
    ) -> Alert:
        """Save a query. What it matches now is its starting point; only later matches are reported."""
        caller.require()
        with refusing_bad_queries():
            await self._check(title, listener)
            found = await survey(self._node, caller, query, language)
        return await self._store(caller, found, title, listener, query=query, language=language)

    async def save(
        self, caller: Caller, form: SearchForm, title: str = "", listener: str | None = None
    ) -> Alert:
        """Save a search with its fields, filters and collections. Saving it again gives the same alert."""
        caller.require()
        if form.is_empty:
            raise Refusal(400, N_("An alert needs something to search for."))
        with refusing_bad_queries():
            await self._check(title, listener)
            request = form.request(caller, self._node.rulebook, self._node.settings.query.limits)
            found = await survey_of(self._node, request)
        return await self._store(
            caller,
            found,
            title,
            listener,
            query=form.text,
            language=form.language,
            parameters=form.parameters,
        )

    async def _check(self, title: str, listener: str | None) -> None:
        if len(title) > MAX_TITLE:
            raise Refusal(400, f"An alert's title has at most {MAX_TITLE} characters.")
        try:
            if listener:
                await self._node.http.policy.check(listener)
        except NetworkError as error:
            raise Refusal(400, f"The listener cannot be used: {error}.") from None

    async def _store(
        self,
        caller: Caller,
        found: Survey,
        title: str,
        listener: str | None,
        *,
        query: str,
        language: str,
        parameters: Sequence[tuple[str, str]] = (),
    ) -> Alert:
        now, limit = time.time(), self._node.settings.alerts.per_account
        row = insert(alerts).values(
            id=f"alert-{secrets.token_hex(8)}",
            account=caller.name,
            title=title.strip() or query[:MAX_TITLE],
            query=query,
            language=language,
            listener=listener or None,
            feed_token=secrets.token_urlsafe(24),
            created_at=now,
            checked_at=now,
            unheard=sorted(found.missed),
            problem=found.problem,
            parameters=parameters or None,
        )

        def store(connection: Connection) -> Alert:
            bump(connection, "alerts")  # which also makes two saves take turns
            own = list(map(alert_of, connection.execute(select(alerts).filter_by(account=caller.name))))
            for each in own:
                if sorted(each.parameters) == sorted(parameters) and each.listener == (listener or None):
                    return each
            if len(own) >= limit:
                raise Refusal(409, f"An account keeps at most {limit} alerts. Delete one first.")
            alert = alert_of(connection.execute(row.returning(alerts)).one())
            remember(connection, alert.id, found.works)
            return alert

        return await self._node.database.write(store)

    async def of(self, caller: Caller) -> list[Alert]:
        caller.require()
        own = select(alerts).filter_by(account=caller.name).order_by(alerts.c.created_at)
        return await self._node.database.read(lambda connection: list(map(alert_of, connection.execute(own))))

    async def delete(self, caller: Caller, id: str) -> None:
        caller.require()
        own = delete(alerts).filter_by(account=caller.name, id=id)
        if not await self._node.database.write(lambda connection: connection.execute(own).rowcount):
            raise Refusal(404, f"You have no alert {id!r}.")
