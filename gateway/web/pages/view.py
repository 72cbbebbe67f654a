"""One request for a page: who asks, in which language, and how to answer them."""

import gettext
import hashlib
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

import jinja2
from aiohttp import web
from babel.dates import format_date, format_datetime
from babel.numbers import format_decimal

from gateway.federation.federation import BUILT_IN
from gateway.http.caller import NODE, base_url
from gateway.model.links import local_path, web_address
from gateway.model.outcomes import Answered, Outcome, is_partial
from gateway.network.slices import listed
from gateway.web.branding.folder import branding_of
from gateway.web.charts import Bar, bar_chart
from gateway.web.languages import TERM, negotiate, offered
from gateway.web.visits import Visitor
from registry.protocols import PROTOCOL_TABLE

STATIC = Path(__file__).parent.with_name("static")
COOKIE = "lodegate"
# A framed page gets no cookie, so a launch is named in every address instead.
LAUNCH_PARAMETER = "lti"
LANGUAGE_PARAMETER = "lang"

Parameters = Iterable[tuple[str, str]]


# A page of results has hundreds of links, which differ in one parameter.
@lru_cache(maxsize=256)
def _encoded(name: str, value: str) -> str:
    return urlencode([(name, value)], safe=":", errors="replace")


@lru_cache(maxsize=64)
def _templates(language: str, catalogue: gettext.NullTranslations) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gateway.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.i18n", "jinja2.ext.do"],
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.install_gettext_translations(catalogue, newstyle=True)  # type: ignore[attr-defined]
    environment.filters |= {
        # For a message held in a variable, which may be another's text: `_()` would trust it as markup.
        "translated": lambda message: catalogue.gettext(message) if message else "",
        "number": lambda value: format_decimal(value, "#,##0.#", locale=language),
        "day": lambda time: format_date(datetime.fromtimestamp(time, UTC), locale=language),
        "moment": lambda time: format_datetime(time, "d MMM y, HH:mm 'UTC'", locale=language),
        "web_address": web_address,
    }
    environment.tests |= {"partial": is_partial, "telling": _is_telling}
    environment.globals |= {"Bar": Bar, "bar_chart": bar_chart}
    environment.globals["protocols"] = PROTOCOL_TABLE
    return environment


def _is_telling(outcome: Outcome) -> bool:
    """The gateway's own collections are no repositories to a reader, until they have something to say."""
    return (
        outcome.name not in BUILT_IN
        or is_partial(outcome)
        or (isinstance(outcome, Answered) and outcome.kept > 0)
    )


@cache
def _static_version() -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(STATIC.iterdir()))).hexdigest()[:8]


class View:
    """What a page's function is given: the request and its visitor, with ways to make links and to answer."""

    """One request for a page: who is reading, in which language, and how to render the answer."""

    def __init__(self, request: web.Request, visitor: Visitor, form: Mapping[str, str] | None = None) -> None:
        self.request = request
        self.node = request.app[NODE]
        self.visitor = visitor
        self.caller = visitor.caller
        self.form = form or {}
        self.base_url = base_url(request)
        self.root = urlsplit(self.base_url).path
        self.framed = visitor.launch is not None or request.path.startswith("/lti/")
        self.branding = self.node.part(branding_of)
        languages = self.branding.languages
        chosen = offered(request.query.get(LANGUAGE_PARAMETER), languages)
        self.language = (
            chosen
            or offered(visitor.launch.language if visitor.launch else None, languages)
            or negotiate(request.headers.get("Accept-Language", ""), languages)
        )
        carried = {LANGUAGE_PARAMETER: chosen, LAUNCH_PARAMETER: visitor.launch and visitor.token}
        self.carried = {name: value for name, value in carried.items() if value}
        self._catalogue = self.branding.translations(self.language)
        self.gettext = self._catalogue.gettext

    def term(self, name: str) -> str:
        """The catalogue's translation of a term's or a concept's English name, or else that name."""
        return self._catalogue.pgettext(TERM, name)

    @property
    def here(self) -> str | None:
        """This page's address below the root, to come back to. A form's answer has none."""
        return str(self.request.rel_url) if self.request.method in ("GET", "HEAD") else None

    @property
    def page_number(self) -> int:
        number = self.request.query.get("page", "")
        return max(1, int(number)) if number.isdecimal() and len(number) < 7 else 1

    def url(self, path: str, parameters: Parameters = (), /, **more: object) -> str:
        """A link within the site, which keeps the reader's language and launch."""
        named = self.carried | {name: str(value) for name, value in more.items() if value is not None}
        query = "&".join([_encoded(*pair) for pair in (*parameters, *named.items())])
        return f"{self.root}{path}?{query}" if query else self.root + path

    def in_language(self, language: str) -> str:
        path = local_path(self.request.rel_url.raw_path) if self.request.method == "GET" else "/"
        kept = [(name, value) for name, value in self.request.query.items() if name not in self.carried]
        return self.url(path, kept, **{LANGUAGE_PARAMETER: language})

    @property
    def came_from_results(self) -> str | None:
        """The way back to the list, which a framed page has no button for. A link passes it on as `back`."""
        referrer = self.request.headers.get("Referer", "").removeprefix(self.base_url)
        ways = (self.request.query.get("back", ""), referrer)
        return next((way for way in ways if way.startswith("/?")), None)

    def static(self, name: str) -> str:
        return f"{self.root}/static/{name}?v={_static_version()}"

    def own_file(self, name: str | None) -> str | None:
        """The address of a file in the operator's site folder, if it has that file."""
        file = self.branding.files.get(name or "")
        return f"{self.root}/site/{name}?v={file.version}" if file else None

    def html(self, template: str, /, **context: Any) -> str:
        found = _templates(self.language, self._catalogue).get_template(template)
        return found.render(view=self, site=self.node.settings.web, **context)

    async def long_html(self, template: str, /, **context: Any) -> str:
        """As `html`, in slices, between which other requests are served."""
        found = _templates(self.language, self._catalogue).get_template(template)
        return "".join(await listed(found.generate(view=self, site=self.node.settings.web, **context)))

    def page(self, template: str, /, *, status: int = 200, **context: Any) -> web.Response:
        body = self.html(template, **context).encode(errors="replace")
        return web.Response(status=status, body=body, headers=self.headers())

    def redirect(self, location: str) -> web.Response:
        return web.Response(status=303, headers={"Location": location, "Cache-Control": "no-store"})

    def headers(self) -> dict[str, str]:
        policy = [
            "default-src 'none'",
            "script-src 'self'",
            "style-src 'self'",
            "img-src 'self'",
            "font-src 'self'",
            "connect-src 'self'",
            "base-uri 'none'",
        ]
        # The reply to a platform is posted to it, and it may redirect anywhere.
        if self.request.path != "/lti/reply":
            policy.append("form-action 'self'")
        # Any site may frame a launch: its address is a secret, and its pages ignore the sign-in cookie.
        if not self.framed:
            policy.append("frame-ancestors 'none'")
        personal = self.framed or self.visitor.token
        return {
            "Content-Type": "text/html; charset=utf-8",
            "Content-Language": self.language,
            "Content-Security-Policy": "; ".join(policy),
            "Referrer-Policy": "same-origin",
            "Cache-Control": "private, no-store" if personal else "private, no-cache",
            "Vary": "Accept-Language, Cookie",
        }

    def set_cookie(self, response: web.StreamResponse, token: str) -> None:
        secure = self.base_url.startswith("https:")
        response.set_cookie(
            COOKIE, token, path=self.root or "/", httponly=True, samesite="Lax", secure=secure
        )
