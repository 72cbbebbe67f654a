"""Finds the code of each protocol in `registry.protocols.PROTOCOL_TABLE`, in the folder that has its name.

A folder's `probe` module finds and checks a target, and its `connector` module searches one. Each is imported
when it is first needed.
"""

from functools import cache
from pkgutil import resolve_name
from typing import Any, cast

from gateway.node import Node
from gateway.protocols.connector import Connector, IndexConnector
from gateway.protocols.probing.probe import Probe
from registry.protocols import KnownProtocol, protocol_row


@cache
def _connector_class(protocol: str) -> Any:
    return resolve_name(f"gateway.protocols.{protocol}.connector:{protocol_row(protocol).connector}")


def connector_for(node: Node, protocol: str) -> Connector:
    """This process's one connector for the protocol."""
    return cast(Connector, node.part(_connector_class(protocol)))


def probe_for(protocol: str) -> Probe:
    """The module that finds and checks the protocol's targets."""
    return cast(Probe, resolve_name(f"gateway.protocols.{protocol}.probe"))


def index_connector(node: Node) -> IndexConnector:
    """The connector of the gateway's own index, with the methods that only it has."""
    connector: IndexConnector = node.part(_connector_class(KnownProtocol.LOCAL))
    return connector
