"""An account's alerts: saving, listing and deleting them."""

import secrets
import time

from sqlalchemy import Connection, delete, func, insert, select

from gateway.accounts import Caller
from gateway.model.search import SearchError
from gateway.network import NetworkError
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.alerts.model import Alert, alert_of
from gateway.services.alerts.survey import remember, survey
from gateway.store.signals import bump
from gateway.store.tables.alerts import alerts
from plql import QueryError

_MAX_TITLE = 200


class Alerts:
    def __init__(self, node: Node) -> None:
        self._node = node

    async def create(
        self, caller: Caller, query: str, language: str = "plql", title: str = "", listener: str | None = None
    ) -> Alert:
        """What the query matches now is its starting point; only later matches are reported."""
        caller.require()
        if len(title) > _MAX_TITLE:
            raise Refusal(400, f"An alert's title has at most {_MAX_TITLE} characters.")
        try:
            if listener:
                await self._node.http.policy.check(listener)
            found = await survey(self._node, caller, query, language)
        except NetworkError as error:
            raise Refusal(400, f"The listener cannot be used: {error}.") from None
        except (QueryError, SearchError) as error:
            raise Refusal(400, str(error)) from None
        now, limit = time.time(), self._node.settings.alerts.per_account
        row = insert(alerts).values(
            id=f"alert-{secrets.token_hex(8)}",
            account=caller.name,
            title=title.strip() or query[:_MAX_TITLE],
            query=query,
            language=language,
            listener=listener or None,
            feed_token=secrets.token_urlsafe(24),
            created_at=now,
            checked_at=now,
            unheard=sorted(found.missed),
            problem=found.problem,
        )

        def store(connection: Connection) -> Alert:
            bump(connection, "alerts")
            if (connection.scalar(select(func.count()).where(alerts.c.account == caller.name)) or 0) >= limit:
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
