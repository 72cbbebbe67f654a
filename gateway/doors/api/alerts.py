"""Saved queries that report their new matches."""

from typing import Annotated

import msgspec

from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.services.alerts.model import Alert
from gateway.services.alerts.saved import Alerts
from gateway.services.search.form import SearchForm, read_filter


class NewAlert(msgspec.Struct):
    """A search to save. New matches go to its feed, and also to `listener`, an SQI listener's address, if given."""

    query: Annotated[str, msgspec.Meta(examples=["algebra"])]
    language: Annotated[str, msgspec.Meta(examples=["plql", "cql"])] = "plql"
    title: str = ""
    listener: str | None = None
    filter: list[Annotated[str, msgspec.Meta(examples=["language:spa"])]] = []
    collection: list[str] = []


async def list_alerts(call: ApiCall) -> list[Alert]:
    """List the caller's alerts."""
    return await call.node.part(Alerts).of(call.caller)


async def create_alert(call: ApiCall, body: NewAlert) -> Alert:
    """Save a query. Works that match it from now on appear in the Atom feed at `feed_path`."""
    alerts = call.node.part(Alerts)
    if not (body.filter or body.collection):
        return await alerts.create(call.caller, body.query, body.language, body.title, body.listener)
    filters = tuple(map(read_filter, body.filter))
    form = SearchForm(body.query.strip(), body.language, filters=filters, collections=tuple(body.collection))
    return await alerts.save(call.caller, form, body.title, body.listener)


async def delete_alert(call: ApiCall, id: str) -> None:
    """Delete one of the caller's alerts."""
    await call.node.part(Alerts).delete(call.caller, id)


OPERATIONS = [
    ApiOperation("GET", "/api/alerts", list_alerts),
    ApiOperation("POST", "/api/alerts", create_alert, status=201),
    ApiOperation("DELETE", "/api/alerts/{id}", delete_alert),
]
