"""Addressing a SWORD service: which collection to use, and where its password may be sent."""

import base64

from yarl import URL

from gateway.network.policy import http_url
from registry.credentials import Credentials
from registry.descriptions import SwordCollection, SwordDescription


def collection_of(description: SwordDescription) -> SwordCollection | None:
    """The collection that takes deposits: the one that the entry names, or else the first."""
    if not description.collection:
        return next(iter(description.collections), None)
    named = (each for each in description.collections if description.collection in (each.href, each.title))
    return next(named, SwordCollection(description.collection))


def is_same_service(address: URL, service: str) -> bool:
    """The server names the later addresses, and neither the password nor the operator's trust follows it away."""
    home = http_url(service)
    return address.host == home.host and (address.scheme == "https" or address.origin() == home.origin())


def authorised(address: URL, service: str, credentials: Credentials) -> tuple[URL, dict[str, str]]:
    """The address and headers with the credentials added, unless the address leads away from the service."""
    if not is_same_service(address, service):
        return address, {}
    pair = base64.b64encode(f"{credentials.user}:{credentials.password}".encode()).decode()
    headers = {"Authorization": f"Basic {pair}"} if credentials.user or credentials.password else {}
    return address.extend_query(credentials.parameters), headers
