"""What partners and operators can change at /registry."""

import asyncio
import re
from dataclasses import asdict
from typing import TypeVar
from urllib.parse import parse_qsl

import msgspec
from aiohttp import web

from gateway.accounts import Caller, Role
from gateway.doors.registry import forms
from gateway.federation.entries import Saved
from gateway.http.caller import base_url, caller_of
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.registry.registrar import Registrar
from registry.credentials import Credentials
from registry.descriptions import WebApiDescription
from registry.documents import read_document
from registry.model import Audience, Entity, RegistryError

T = TypeVar("T")

_ETAG = re.compile(r'(?:W/)?"?(\d{1,9})(?:-\w+)?"?', re.ASCII)


class _Secrets(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    user: str = ""
    password: str = ""
    session: str = ""
    parameters: dict[str, str] = msgspec.field(default_factory=dict)
    key: str = ""

    def credentials(self) -> Credentials:
        return Credentials(self.user, self.password, self.session, tuple(self.parameters.items()), self.key)


class _Address(_Secrets, kw_only=True):
    url: str
    name: str | None = None
    protocol: str | None = None
    profile: str = ""


class _Rejection(msgspec.Struct, forbid_unknown_fields=True):
    reason: str = ""


async def _writer(request: web.Request) -> Caller:
    """The caller, who must have a partner's rights and must not be sent by another site's page."""
    caller = await caller_of(request)
    caller.require(Role.PARTNER)
    # Guards against request forgery: a browser adds remembered Basic credentials to any site's form.
    origin = request.headers.get("Origin")
    if origin is not None and not f"{base_url(request)}/".startswith(f"{origin}/"):
        raise Refusal(403, "A page of another site cannot change the registry.")
    return caller


async def _body(request: web.Request) -> bytes:
    if request.content_type == "multipart/form-data":
        raise Refusal(
            415, "Send the document or the fields as the body itself (curl --data-binary), not as multipart."
        )
    return await request.read()


async def _fields(request: web.Request, kind: type[T]) -> T:
    """The body as JSON or as a form, whatever its Content-Type says."""
    body = (await _body(request)).removeprefix(b"\xef\xbb\xbf").strip()
    try:
        if body.startswith((b"{", b"[")):
            return msgspec.json.decode(body, type=kind)
        return msgspec.convert(
            dict(parse_qsl(body.decode(), strict_parsing=bool(body), keep_blank_values=True)), kind
        )
    except (msgspec.DecodeError, RecursionError) as error:
        raise Refusal(400, f"The body cannot be read: {error}") from None
    except ValueError:
        raise Refusal(400, "The body must be a JSON object or a form, in UTF-8.") from None


def _version(request: web.Request, required: bool = False) -> int | None:
    """The entry version in `If-Match`, or None if the request sets no condition."""
    given = request.headers.get("If-Match", "").strip()
    if not given and required:
        raise Refusal(428, "Send the entry's ETag in If-Match, so that nobody's change is lost.")
    if given in ("", "*"):
        return None
    if tag := _ETAG.fullmatch(given):
        return int(tag[1])
    raise Refusal(412, "If-Match must hold one ETag that this entry was served with.")


def _saved(request: web.Request, saved: Saved) -> web.Response:
    entry = saved.entry
    headers = {"ETag": forms.etag_of(entry, "json"), "Location": forms.address_of(request, entry)}
    answer = forms.standing_of(request, entry) | {"warnings": saved.warnings}
    return forms.respond_json(answer, 201 if saved.created else 200, **headers)


class Writing:
    """The handlers that change the registry. Each reads its request and calls `Registrar`."""

    def __init__(self, node: Node) -> None:
        self._registrar = node.part(Registrar)
        self._limit = node.settings.registry.document_bytes

    async def _document(self, request: web.Request) -> Entity:
        try:
            return await asyncio.to_thread(read_document, await _body(request), self._limit)
        except RegistryError as error:
            raise Refusal(422 if error.place else 400, str(error)) from None

    async def _owner(self, request: web.Request) -> tuple[Caller, str]:
        """Check the caller's rights to the entry before parsing, so that errors tell a stranger nothing."""
        caller, name = await _writer(request), request.match_info["name"]
        await self._registrar.entry(caller, name)
        return caller, name

    async def create(self, request: web.Request) -> web.Response:
        return _saved(
            request, await self._registrar.create(await _writer(request), await self._document(request))
        )

    async def register_address(self, request: web.Request) -> web.Response:
        caller, asked = await _writer(request), await _fields(request, _Address)
        saved = await self._registrar.register_address(
            caller,
            asked.url,
            asked.name,
            asked.protocol,
            asked.credentials(),
            WebApiDescription(asked.profile) if asked.profile else None,
        )
        return _saved(request, saved)

    async def update(self, request: web.Request) -> web.Response:
        caller, name = await self._owner(request)
        version = _version(request, required=True)
        return _saved(
            request, await self._registrar.update(caller, name, await self._document(request), version)
        )

    async def withdraw(self, request: web.Request) -> web.Response:
        await self._registrar.withdraw(*await self._owner(request), _version(request))
        return web.Response(status=204)

    async def restrict(self, request: web.Request) -> web.Response:
        caller, name = await _writer(request), request.match_info["name"]
        audience = await _fields(request, Audience) if request.method == "PUT" else None
        return _saved(
            request, Saved(await self._registrar.restrict(caller, name, audience, _version(request)))
        )

    async def approve(self, request: web.Request) -> web.Response:
        entry = await self._registrar.approve(
            await _writer(request), request.match_info["name"], _version(request)
        )
        return _saved(request, Saved(entry))

    async def reject(self, request: web.Request) -> web.Response:
        caller, reason = await _writer(request), (await _fields(request, _Rejection)).reason
        entry = await self._registrar.reject(caller, request.match_info["name"], reason, _version(request))
        return _saved(request, Saved(entry))

    async def set_credentials(self, request: web.Request) -> web.Response:
        caller, secrets = await _writer(request), await _fields(request, _Secrets)
        await self._registrar.set_credentials(caller, request.match_info["name"], secrets.credentials())
        return web.Response(status=204)

    async def doctor(self, request: web.Request) -> web.Response:
        report = await self._registrar.doctor(await _writer(request), request.match_info["name"])
        return forms.respond_json(asdict(report) | {"passed": report.passed})
