"""API operations with which an operator manages the learning platforms that may launch the gateway by LTI."""

import msgspec

from gateway.accounts import Role
from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.http.caller import base_url
from gateway.services.lti.platforms import Platform, Platforms


class NewPlatform(msgspec.Struct):
    """An LTI 1.3 platform to register. Its teachers may search the collections that `account` may."""

    name: str
    issuer: str
    client_id: str
    authorization_url: str
    keys_url: str
    deployment: str | None = None
    account: str | None = None


class KnownPlatform(NewPlatform, kw_only=True):
    """A registered platform."""

    id: str


class Inviting(msgspec.Struct):
    """A request for a registration address. The platform's teachers may search what `account` may."""

    account: str | None = None


class RegistrationAddress(msgspec.Struct):
    """An address with which one platform can register itself. `expires_at` is in Unix seconds."""

    url: str
    expires_at: float


def _platforms(call: ApiCall) -> Platforms:
    call.caller.require(Role.OPERATOR)
    return call.node.part(Platforms)


def _known(platform: Platform) -> KnownPlatform:
    return msgspec.convert(platform, KnownPlatform, from_attributes=True)


async def list_platforms(call: ApiCall) -> list[KnownPlatform]:
    """List the platforms."""
    return [_known(platform) for platform in await _platforms(call).all()]


async def add_platform(call: ApiCall, body: NewPlatform) -> KnownPlatform:
    """Register a platform by hand, or replace the one with this issuer and client."""
    platform = Platform(**msgspec.structs.asdict(body))
    await _platforms(call).add(platform)
    return _known(platform)


async def remove_platform(call: ApiCall, id: str) -> None:
    """Remove a platform, which ends its open launches."""
    await _platforms(call).remove(id)


async def invite_platform(call: ApiCall, body: Inviting) -> RegistrationAddress:
    """Make an address with which one platform can register itself."""
    invitation = await _platforms(call).invite(body.account)
    return RegistrationAddress(invitation.address(base_url(call.request)), invitation.expires_at)


OPERATIONS = [
    ApiOperation("GET", "/api/platforms", list_platforms),
    ApiOperation("POST", "/api/platforms", add_platform),
    ApiOperation("DELETE", "/api/platforms/{id}", remove_platform),
    ApiOperation("POST", "/api/platform-invitations", invite_platform, status=201),
]
