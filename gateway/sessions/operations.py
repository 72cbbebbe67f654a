"""SQI's three session operations, served beside both SQI's queries and SPI's deposits."""

from gateway.node import Node
from gateway.sessions.store import Session, Sessions
from sqi.faults import Fault, SqiFault
from sqi.operations import SESSION_OPERATIONS
from sqi.soap.service import Call

SESSION_CALLS = frozenset(operation.name for operation in SESSION_OPERATIONS)


async def session_named(node: Node, identifier: str) -> Session:
    """The open session with this identifier. Raises the NO_SUCH_SESSION fault."""
    session = await node.part(Sessions).find(identifier)
    if session is None:
        idle = node.settings.sqi.session_idle
        raise SqiFault(
            Fault.NO_SUCH_SESSION,
            f"this session was never opened, was destroyed, or ended after {idle:g} idle seconds; open another",
        )
    return session


async def perform_session_call(node: Node, peer: str, call: Call) -> str | None:
    """Perform one of `SESSION_CALLS` for the caller at the address `peer`. Raises `SqiFault` or `Refusal`."""
    sessions = node.part(Sessions)
    if call.operation == "destroySession":
        await sessions.close(await session_named(node, *call.arguments))
        return None
    if call.operation == "createAnonymousSession":
        if not node.settings.sqi.anonymous:
            raise SqiFault(Fault.METHOD_FAILURE, "there are no anonymous sessions here; call createSession")
        return await sessions.open()
    user, password = call.arguments
    caller = await node.accounts.authenticate(user, password, peer)
    if caller is None:
        raise SqiFault(Fault.WRONG_CREDENTIALS, "the user or password is wrong, or the account is revoked")
    return await sessions.open(caller)
