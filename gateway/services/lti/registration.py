"""LTI Dynamic Registration: a platform that holds an invitation exchanges settings with the gateway."""

from typing import Any, TypeVar

import msgspec
from yarl import URL

from gateway.model.links import web_address
from gateway.network import NetworkError
from gateway.node import Node
from gateway.services.lti.messages import MAX_DOCUMENT_BYTES, LtiError, read_document
from gateway.services.lti.platforms import Platform, Platforms

T = TypeVar("T")

_TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"
_PLATFORM = "https://purl.imsglobal.org/spec/lti-platform-configuration"
# Where a teacher adds content: the standard's two names, then Canvas's.
_PLACEMENTS = {"ContentArea", "RichTextEditor", "link_selection", "editor_button"}
# Hosted Canvas and Blackboard each have one issuer for all schools, and keep its keys on another host.
_HOSTED = {"canvas.instructure.com": "sso.canvaslms.com", "blackboard.com": "developer.blackboard.com"}


class _Message(msgspec.Struct):
    type: str
    placements: list[str] = []


class _Product(msgspec.Struct):
    product_family_code: str = ""
    # Moodle 3.10 lists bare type names.
    messages_supported: list[_Message | str] = []


class _Configuration(msgspec.Struct):
    issuer: str
    authorization_endpoint: str
    registration_endpoint: str
    jwks_uri: str
    product: _Product = msgspec.field(name=_PLATFORM, default_factory=_Product)


class _Registered(msgspec.Struct):
    client_id: str


def tool_addresses(base_url: str) -> dict[str, str]:
    """The gateway's login, launch and key set URLs, which a platform must be given."""
    return {name: f"{base_url}/lti/{name}" for name in ("login", "launch", "jwks")}


async def register(
    node: Node, token: str, configuration_url: str, access_token: str, base_url: str
) -> Platform:
    """Use the invitation `token` to register the gateway with a platform, and store that platform."""
    platforms = node.part(Platforms)
    invitation = await platforms.take_invitation(token)
    try:
        configuration = await _call(
            node, "OpenID configuration", _Configuration, configuration_url, access_token
        )
        _check_issuer(configuration, configuration_url)
        tool = _tool(node.settings.web.name, base_url, configuration.product)
        endpoint = configuration.registration_endpoint
        registered = await _call(node, "registration", _Registered, endpoint, access_token, tool)
        platform = Platform(
            name=f"{configuration.product.product_family_code} {URL(configuration_url).host}".strip(),
            issuer=configuration.issuer,
            client_id=registered.client_id,
            authorization_url=configuration.authorization_endpoint,
            keys_url=configuration.jwks_uri,
            account=invitation.account,
        )
        await platforms.add(platform, replace=False)
    except Exception:
        # Put the invitation back, so that the administrator can fix the problem and try the same address again.
        await platforms.keep_invitation(invitation)
        raise
    return platform


def _check_issuer(configuration: _Configuration, configuration_url: str) -> None:
    """Stop a platform from posing as another: the issuer's host must serve the configuration or the keys."""
    claimed, keys, serving = (
        URL(address).host if web_address(address) else None
        for address in (configuration.issuer, configuration.jwks_uri, configuration_url)
    )
    if claimed is None or not {claimed, _HOSTED.get(claimed, claimed)} & {serving, keys}:
        raise LtiError(
            f"The configuration at {serving} names the issuer {configuration.issuer!r}, another site."
        )


async def _call(node: Node, name: str, kind: type[T], url: str, access_token: str, body: object = None) -> T:
    if not (access_token.isascii() and access_token.isprintable()):
        raise LtiError("The registration_token is not a bearer token.")
    headers = {"Accept": "application/json"}
    # Canvas wants the token for its configuration too.
    if access_token:
        headers["Authorization"] = f"Bearer {access_token}"
    method, data = ("GET", None) if body is None else ("POST", msgspec.json.encode(body))
    if data:
        headers["Content-Type"] = "application/json"
    try:
        reply = await node.http.request(method, url, headers=headers, data=data, max_bytes=MAX_DOCUMENT_BYTES)
    except NetworkError as error:
        raise LtiError(f"The platform's {name} cannot be reached: {error}.") from error
    return read_document(reply.status, reply.body, kind, name)


def _tool(name: str, base_url: str, product: _Product) -> dict[str, Any]:
    """The registration request that describes the gateway to the platform."""
    addresses = tool_addresses(base_url)
    placements = [
        placement
        for message in product.messages_supported
        if isinstance(message, _Message) and message.type == "LtiDeepLinkingRequest"
        for placement in message.placements
        if placement.rpartition("/")[2] in _PLACEMENTS
    ]
    icon = f"{base_url}/static/icon.svg"
    deep_linking = {"type": "LtiDeepLinkingRequest", "target_link_uri": addresses["launch"], "label": name}
    return {
        "application_type": "web",
        "client_name": name,
        "grant_types": ["implicit", "client_credentials"],
        "response_types": ["id_token"],
        "token_endpoint_auth_method": "private_key_jwt",
        "initiate_login_uri": addresses["login"],
        "redirect_uris": [addresses["launch"]],
        "jwks_uri": addresses["jwks"],
        "logo_uri": icon,
        "scope": "",
        _TOOL: {
            "domain": URL(base_url).host_port_subcomponent,
            "description": "Search many repositories of learning resources at once.",
            "target_link_uri": addresses["launch"],
            "claims": ["iss", "sub"],
            "messages": [
                deep_linking | {"icon_uri": icon} | ({"placements": placements} if placements else {})
            ],
        },
    }
