"""Which connector speaks which protocol. Each is imported when a search first needs it."""

from functools import cache
from pkgutil import resolve_name
from typing import Any

from gateway.node import Node
from gateway.protocols.connector import Connector, IndexConnector
from registry.protocols import KnownProtocol

_CONNECTORS = {
    KnownProtocol.SRU: "gateway.protocols.sru.connector:SruConnector",
    KnownProtocol.SQI: "gateway.protocols.sqi.connector:SqiConnector",
    KnownProtocol.Z3950: "gateway.protocols.z3950.connector:Z3950Connector",
}
_INDEX = "gateway.protocols.local.connector:IndexTarget"


@cache
def _imported(name: str) -> Any:
    return resolve_name(name)


def connector_for(node: Node, protocol: KnownProtocol) -> Connector:
    connector: Connector = node.part(_imported(_CONNECTORS[protocol]))
    return connector


def index_connector(node: Node) -> IndexConnector:
    connector: IndexConnector = node.part(_imported(_INDEX))
    return connector
