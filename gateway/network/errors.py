"""How a call fails. A message names the host at most, never the query string or credentials."""


class NetworkError(Exception):
    pass


class AddressRefused(NetworkError):
    """The address is malformed or against the policy. Nothing was sent to it."""


class Unreachable(NetworkError):
    """No connection was made, so nothing was sent."""


class TimedOut(NetworkError):
    pass


class TooLarge(NetworkError):
    pass


class Garbled(NetworkError):
    """The connection broke, or the answer is not HTTP. The request may have been carried out."""
