"""The one way out to the network. Start at `client`, which makes the calls, and at `policy`, which guards them."""

from gateway.network.client import HttpClient, HttpReply, StreamedReply
from gateway.network.errors import AddressRefused, Garbled, NetworkError, TimedOut, TooLarge, Unreachable
from gateway.network.policy import AddressPolicy, without_secrets

__all__ = [
    "AddressPolicy",
    "AddressRefused",
    "Garbled",
    "HttpClient",
    "HttpReply",
    "NetworkError",
    "StreamedReply",
    "TimedOut",
    "TooLarge",
    "Unreachable",
    "without_secrets",
]
