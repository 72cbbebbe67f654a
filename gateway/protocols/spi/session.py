"""Opens and closes a session at an SPI target, for a deposit or a probe."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from gateway.network.errors import NetworkError
from registry.credentials import Credentials
from registry.descriptions import SpiDescription
from sqi.client import SqiClient
from sqi.dialects import CEN
from sqi.faults import SqiFault
from sqi.soap.interface import BadReply
from sqi.soap.transport import Transport


@asynccontextmanager
async def spi_session(
    address: str, description: SpiDescription, credentials: Credentials, transport: Transport
) -> AsyncIterator[str]:
    """Yield the identifier of an open session."""
    if credentials.session:
        yield credentials.session
        return
    client = SqiClient(
        address, transport, session_address=description.session_service or address, dialect=CEN
    )
    if credentials.user:
        session = await client.create_session(credentials.user, credentials.password)
    else:
        session = await client.create_anonymous_session()
    try:
        yield session.identifier
    finally:
        with suppress(SqiFault, BadReply, NetworkError):
            await session.destroy()
