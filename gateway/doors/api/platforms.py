"""Learning platforms that may launch the gateway by LTI. For operators."""

import msgspec

from gateway.accounts import Role
from gateway.doors.api.operations import Call, Operation
from gateway.doors.caller import base_url
from gateway.web.lti.platforms import Platform, Platforms


class NewPlatform(msgspec.Struct):
    """Its teachers may search the collections that `account` may."""

    name: str
    issuer: str
    client_id: str
    authorization_url: str
    keys_url: str
    deployment: str | None = None
    account: str | None = None


class KnownPlatform(NewPlatform, kw_only=True):
    id: str


class Inviting(msgspec.Struct):
    account: str | None = None


class RegistrationAddress(msgspec.Struct):
    url: str
    expires_at: float


def _platforms(call: Call) -> Platforms:
    call.caller.require(Role.OPERATOR)
    return call.node.part(Platforms)


def _known(platform: Platform) -> KnownPlatform:
    return msgspec.convert(platform, KnownPlatform, from_attributes=True)


async def list_platforms(call: Call) -> list[KnownPlatform]:
    """List the platforms."""
    return [_known(platform) for platform in await _platforms(call).all()]


async def add_platform(call: Call, body: NewPlatform) -> KnownPlatform:
    """Register a platform by hand, or replace the one with this issuer and client."""
    platform = Platform(**msgspec.structs.asdict(body))
    await _platforms(call).add(platform)
    return _known(platform)


async def remove_platform(call: Call, id: str) -> None:
    """Remove a platform, which ends its open launches."""
    await _platforms(call).remove(id)


async def invite_platform(call: Call, body: Inviting) -> RegistrationAddress:
    """Make an address with which one platform can register itself."""
    invitation = await _platforms(call).invite(body.account)
    return RegistrationAddress(invitation.address(base_url(call.request)), invitation.expires_at)


OPERATIONS = [
    Operation("GET", "/api/platforms", list_platforms),
    Operation("POST", "/api/platforms", add_platform),
    Operation("DELETE", "/api/platforms/{id}", remove_platform),
    Operation("POST", "/api/platform-invitations", invite_platform, status=201),
]
