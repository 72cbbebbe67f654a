"""The messages of LTI 1.3 and Deep Linking 2.0, read and written with no I/O."""

import codecs
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

import jwt
import msgspec

from gateway.model.links import web_address

T = TypeVar("T")

MAX_DOCUMENT_BYTES = 256 * 1024

_CORE = "https://purl.imsglobal.org/spec/lti/claim/"
_DEEP_LINKING = "https://purl.imsglobal.org/spec/lti-dl/claim/"
_VERSION = "1.3.0"
_CLOCK_SKEW = 60
_REPLY_LIFETIME = 300
# Platforms spell a role as a context role, an institution role, a sub-role or the bare name.
_TEACHING_ROLES = {"Instructor", "ContentDeveloper", "Administrator", "Faculty", "TeachingAssistant"}


class LtiError(Exception):
    """A platform's message is refused. The text says why, for the platform's administrator."""


class DeepLinking(msgspec.Struct, frozen=True):
    """A launch's deep linking settings: what content the platform accepts, and where to send it."""

    deep_link_return_url: str
    accept_types: list[str]
    # Some platforms send this boolean as a string.
    accept_multiple: bool | Literal["true", "false"] = False
    data: Any = None

    @property
    def takes_several(self) -> bool:
        return self.accept_multiple in (True, "true")


class _Context(msgspec.Struct, frozen=True):
    title: str | None = None


class _Presentation(msgspec.Struct, frozen=True):
    locale: str | None = None


class Launch(msgspec.Struct, frozen=True):
    """The claims of a launch that the gateway uses. Personal names and email addresses are never read."""

    message_type: Literal["LtiResourceLinkRequest", "LtiDeepLinkingRequest"] = msgspec.field(
        name=_CORE + "message_type"
    )
    version: Literal["1.3.0"] = msgspec.field(name=_CORE + "version")
    deployment: Annotated[str, msgspec.Meta(min_length=1)] = msgspec.field(name=_CORE + "deployment_id")
    subject: str | None = msgspec.field(name="sub", default=None)
    locale: str | None = None
    roles: list[str] = msgspec.field(name=_CORE + "roles", default=[])
    context: _Context | None = msgspec.field(name=_CORE + "context", default=None)
    presentation: _Presentation | None = msgspec.field(name=_CORE + "launch_presentation", default=None)
    # PHP encodes an empty map as a list.
    custom: dict[str, Any] | list[Any] | None = msgspec.field(name=_CORE + "custom", default=None)
    deep_linking: DeepLinking | None = msgspec.field(
        name=_DEEP_LINKING + "deep_linking_settings", default=None
    )

    @property
    def by_teacher(self) -> bool:
        return any(role.rpartition("#")[2] in _TEACHING_ROLES for role in self.roles)

    @property
    def course(self) -> str | None:
        return self.context.title if self.context else None

    @property
    def language(self) -> str | None:
        return (self.presentation and self.presentation.locale) or self.locale

    def parameter(self, name: str) -> str:
        """A custom parameter's value, or an empty string."""
        value = self.custom.get(name) if isinstance(self.custom, dict) else None
        return value if isinstance(value, str) else ""


@dataclass(frozen=True, slots=True)
class CourseLink:
    """One resource that a teacher adds to a course."""

    work: str
    title: str
    url: str
    description: str = ""


def read_document(status: int, body: bytes, kind: type[T], name: str) -> T:
    """Decode a platform's JSON response as `kind`, or raise an `LtiError` that calls it `name`."""
    if not 200 <= status < 300:
        said = " ".join(body[:200].decode(errors="replace").split())
        raise LtiError(f"The platform answered HTTP {status} in place of its {name}: {said}")
    try:
        return msgspec.json.decode(body.removeprefix(codecs.BOM_UTF8), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise LtiError(f"The platform's {name} cannot be read: {error}.") from error


def key_id(token: str) -> str | None:
    try:
        return jwt.get_unverified_header(token).get("kid")
    except (jwt.PyJWTError, UnicodeError) as error:
        raise LtiError("The launch carries no readable id_token.") from error


def read_launch(token: str, key: jwt.PyJWK, *, issuer: str, client_id: str, nonce: str) -> Launch:
    """Verify an id_token's signature, issuer, audience, times and nonce, and return its launch."""
    try:
        claims = jwt.decode(
            token,
            key,
            algorithms=["RS256"],
            audience=client_id,
            issuer=issuer,
            leeway=_CLOCK_SKEW,
            options={"require": ["exp", "iat", "nonce"]},
        )
    except jwt.ExpiredSignatureError as error:
        raise LtiError("The launch has expired. Check the platform's clock if this persists.") from error
    except jwt.InvalidSignatureError as error:
        raise LtiError("The launch is not signed with the platform's key.") from error
    except jwt.PyJWTError as error:
        raise LtiError(f"The id_token is refused: {error}.") from error
    if claims["nonce"] != nonce:
        raise LtiError("The launch answers another login: its nonce does not match.")
    shared = isinstance(claims["aud"], list) and len(claims["aud"]) > 1
    if claims.get("azp", None if shared else client_id) != client_id:
        raise LtiError("The launch is authorised for another tool: its azp is not our client identifier.")
    return launch_from(claims)


def launch_from(claims: object) -> Launch:
    """Read claims that are already verified. Raises `LtiError` for a launch that the gateway cannot serve."""
    try:
        launch = msgspec.convert(claims, Launch)
    except msgspec.ValidationError as error:
        raise LtiError(f"This is not an LTI 1.3 launch that the gateway takes: {error}.") from error
    if launch.message_type == "LtiResourceLinkRequest":
        return msgspec.structs.replace(launch, deep_linking=None)
    if not launch.deep_linking or not web_address(launch.deep_linking.deep_link_return_url):
        raise LtiError("The deep linking request has no http or https deep_link_return_url.")
    if not {"link", "ltiResourceLink"} & set(launch.deep_linking.accept_types):
        raise LtiError("This placement accepts neither link nor ltiResourceLink items.")
    return launch


def deep_link_reply(
    launch: Launch, links: Sequence[CourseLink], *, issuer: str, client_id: str, launch_url: str
) -> dict[str, Any]:
    """The claims of the reply. With no links, it tells the platform that the teacher cancelled."""
    settings = launch.deep_linking
    if settings is None:
        raise LtiError("This launch did not ask for content. Open Lodegate where the course adds content.")
    if len(links) > 1 and not settings.takes_several:
        raise LtiError("The platform takes one resource at a time here.")
    now = int(time.time())
    claims = {
        "iss": client_id,
        "aud": issuer,
        "iat": now,
        "exp": now + _REPLY_LIFETIME,
        "nonce": secrets.token_urlsafe(16),
        _CORE + "message_type": "LtiDeepLinkingResponse",
        _CORE + "version": _VERSION,
        _CORE + "deployment_id": launch.deployment,
        _DEEP_LINKING + "content_items": [_content_item(link, settings, launch_url) for link in links],
    }
    if settings.data is not None:
        claims[_DEEP_LINKING + "data"] = settings.data
    return claims


def _content_item(link: CourseLink, settings: DeepLinking, launch_url: str) -> dict[str, Any]:
    described = {"title": link.title, "text": link.description}
    if "link" in settings.accept_types:
        return {"type": "link", "url": link.url, **described}
    # The platform hands these back at each launch, so the link outlives the search that found it.
    custom = {"work": link.work, "url": link.url, "title": link.title}
    return {"type": "ltiResourceLink", "url": launch_url, "custom": custom, **described}
