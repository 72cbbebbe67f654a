"""Picks the media type that a request asks for."""

from collections.abc import Sequence


def preferred_types(accept: str, offered: Sequence[str]) -> list[str]:
    """The offered types that an Accept header allows, best first. Ties keep the offer's order."""
    qualities = {}
    for item in (accept.strip() or "*/*").lower().split(","):
        media_range, *parameters = (part.strip() for part in item.split(";"))
        stated = next((each[2:] for each in parameters if each.startswith("q=")), "1")
        try:
            qualities[media_range] = float(stated)
        except ValueError:
            qualities[media_range] = 1.0

    def quality(media_type: str) -> float:
        ranges = (media_type, media_type.partition("/")[0] + "/*", "*/*")
        return next((qualities[each] for each in ranges if each in qualities), 0.0)

    return sorted((each for each in offered if quality(each) > 0), key=lambda each: -quality(each))
