"""Reads what a request's Accept headers ask for."""

from collections.abc import Sequence


def qualities_in(header: str) -> dict[str, float]:
    """The choices of an Accept or Accept-Language header, in lower case. An unreadable quality counts as 1."""
    qualities = {}
    for item in header.lower().split(","):
        choice, *parameters = (part.strip() for part in item.split(";"))
        stated = next((each[2:] for each in parameters if each.startswith("q=")), "1")
        try:
            qualities[choice] = float(stated)
        except ValueError:
            qualities[choice] = 1.0
    return qualities


def preferred_types(accept: str, offered: Sequence[str]) -> list[str]:
    """The offered types that an Accept header allows, best first. Ties keep the offer's order."""
    qualities = qualities_in(accept.strip() or "*/*")

    def quality(media_type: str) -> float:
        ranges = (media_type, media_type.partition("/")[0] + "/*", "*/*")
        return next((qualities[each] for each in ranges if each in qualities), 0.0)

    return sorted((each for each in offered if quality(each) > 0), key=lambda each: -quality(each))
