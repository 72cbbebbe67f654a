"""Usage per repository, as a page and as CSV."""

from collections import defaultdict
from datetime import date

from aiohttp import web

from gateway.refusal import Refusal
from gateway.services.usage.book import RepositoryUsage, UsageBook, csv_response, period, summed
from gateway.translatable import N_
from gateway.web.pages.search import labels_for
from gateway.web.pages.site import Site
from gateway.web.pages.view import View

_BUSIEST = 100


def add_to(site: Site) -> None:
    site.get("/usage", _usage)
    site.get("/usage.csv", _export)


def _days(view: View) -> list[date]:
    typed = (view.request.query.get(name, "").strip() for name in ("since", "until"))
    try:
        since, until = (date.fromisoformat(text) if text else None for text in typed)
    except ValueError:
        raise Refusal(400, N_("Write a date as year, month and day: 2024-03-19.")) from None
    return period(since, until)


async def _usage(view: View) -> web.Response:
    days = _days(view)
    rows = await view.node.part(UsageBook).daily(view.caller, days)
    by_target: dict[str, list[RepositoryUsage]] = defaultdict(list)
    for row in rows:
        by_target[row.target].append(row)
    busiest = sorted(summed(rows, "target").items(), key=lambda each: -each[1].searches)[:_BUSIEST]
    return view.page(
        "usage.html",
        days=[day.isoformat() for day in days],
        total=summed(rows, None)[""],
        daily=summed(rows, "day"),
        targets=[(name, total, summed(by_target[name], "day")) for name, total in busiest],
        left_out=len(by_target) - len(busiest),
        labels=await labels_for(view),
    )


async def _export(view: View) -> web.Response:
    return csv_response(await view.node.part(UsageBook).daily(view.caller, _days(view)))
