"""How a call fails. A message names the host at most, never the query string or credentials."""


class NetworkError(Exception):
    """A call gave no complete answer."""


class AddressRefused(NetworkError):
    """The address is malformed or against the policy. Nothing was sent to it."""


class Unreachable(NetworkError):
    """No connection was made, so nothing was sent."""


class TimedOut(NetworkError):
    """The answer was not complete by the deadline."""


class TooLarge(NetworkError):
    """The answer is longer than the limit."""


class Garbled(NetworkError):
    """The connection broke, or the answer is not HTTP. The request may have been carried out."""
