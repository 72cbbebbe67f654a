"""The Lodegate-Via header, which stops a query from looping between gateways that search each other."""

from collections.abc import Mapping

VIA_HEADER = "Lodegate-Via"
MAX_HOPS = 8


def via_of(headers: Mapping[str, str]) -> tuple[str, ...]:
    """The federations that a request has passed through, oldest first."""
    names = (name.strip() for name in headers.get(VIA_HEADER, "").split(",")[: MAX_HOPS + 1])
    return tuple(name[:64] for name in names if name.isascii() and name.isprintable() and name)


def via_header(via: tuple[str, ...]) -> dict[str, str]:
    return {VIA_HEADER: ", ".join(via)} if via else {}
