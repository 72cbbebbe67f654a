"""How one object's description differs between repositories, and how different objects come to look alike."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from random import Random

from stdnum import ean

Description = dict[str, list[str]]


def _without_accents(text: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFD", text) if not unicodedata.combining(each))


def _with_a_slip(text: str) -> str:
    return text[: len(text) // 2] + text[len(text) // 2 + 1 :]


_TITLES: tuple[tuple[Callable[[str], str], int], ...] = (
    (str, 40),
    (str.upper, 10),
    (str.title, 10),
    (_without_accents, 8),
    (lambda title: unicodedata.normalize("NFD", title), 4),
    (lambda title: f"{title}.", 8),
    (lambda title: title.replace(": ", " - ").replace("'", "’"), 6),
    (lambda title: re.sub(r"(?i)^(the|an?|el|la) ", "", title), 5),
    (lambda title: f"{title} [electronic resource]", 3),
    (lambda title: title.partition(": ")[0], 4),
    (_with_a_slip, 2),
)
_IDENTIFIERS = (
    (
        r"(?i)^(?:doi:|https?://(?:dx\.)?doi\.org/)?(?=10\.\d)",
        ("doi:", "https://doi.org/", "http://dx.doi.org/", ""),
    ),
    (r"^(?:hdl:|https?://hdl\.handle\.net/)", ("hdl:", "https://hdl.handle.net/", "http://hdl.handle.net/")),
    (r"^https?://(?:www\.)?", ("http://", "https://", "https://www.")),
)


def _name(name: str, draw: Random) -> str:
    family, comma, given = (part.strip() for part in name.partition(","))
    if not comma:
        given, _, family = name.rpartition(" ")
    if not (given and family):
        return name
    initials = " ".join(f"{part[0]}." for part in given.split())
    forms = (
        name,
        f"{given} {family}",
        f"{family}, {given}",
        f"{family}, {initials}",
        f"{family}, {given}, 1950-",
    )
    return draw.choice((*forms, name.upper(), _without_accents(name)))


def _identifier(text: str, draw: Random) -> str:
    for start, spellings in _IDENTIFIERS:
        if re.match(start, text):
            text = re.sub(start, draw.choice(spellings), text, count=1)
            plain = "doi" not in text and "://" in text and not re.search("[?#]|handle", text)
            return text + draw.choice(("", "", "#top", "?utm_source=feed")) if plain else text
    return text.replace("-", "") if "isbn" in text.lower() else text


def copy_of(original: Description, draw: Random) -> Description:
    copy = dict(original)
    (change,) = draw.choices(*zip(*_TITLES, strict=True))
    copy["Title"] = [change(title) for title in original["Title"]]
    creators = [_name(name, draw) for name in original["Creator"]]
    copy["Creator"] = draw.choice((creators, creators, creators[:1], creators[::-1]))
    copy["DatePublished"] = [draw.choice((date, date[:4])) for date in original["DatePublished"]]
    copy["Abstract"] = draw.choice((original["Abstract"], original["Abstract"], []))
    # Two copies in five have only their own repository's address, if anything else could identify them.
    described = original["Creator"] and original["DatePublished"]
    kept = (
        []
        if described and draw.random() < 0.4
        else [_identifier(each, draw) for each in original["Identifier"]]
    )
    copy["Identifier"] = [*kept, _own_address(draw)]
    return copy


def _own_address(draw: Random) -> str:
    return f"https://repository{draw.randrange(30)}.example/item/{draw.randrange(10**9)}"


def near_misses(original: Description, stranger: Description, draw: Random) -> Iterator[Description]:
    """Objects that resemble the original, or each other, in one way that misleads."""
    title, digits = original["Title"][0], f"978{draw.randrange(10**9):09}"
    page = _own_address(draw)
    alone = {**original, "Identifier": [], "Abstract": []}
    chapters = [
        {"Title": [f"{start} {title.split()[-1]}"]} for start in ("Measuring and modelling", "A history of")
    ]

    def sharing(identifier: str) -> list[Description]:
        return [{**chapter, "Identifier": [identifier]} for chapter in chapters]

    year = original["DatePublished"][0][:4] if original["DatePublished"] else "2001"
    kinds = (
        [{"Creator": [f"Stranger{draw.randrange(10**6)}, Ana"], "Abstract": stranger["Abstract"]}],
        [{"DatePublished": [str(int(year) - 7)], "Abstract": stranger["Abstract"]}],
        [{"Title": [f"{title}, part {number}"]} for number in (1, 2)],
        [{"Title": [f"{title} {number}"], "Identifier": [page]} for number in ("II", "III")],
        [{"Title": ["Introduction"], "Identifier": [f"{page}/{number}"]} for number in (1, 2)],
        [{"Title": [f"On {title}"], "Creator": [f"Ruiz, {given}"]} for given in ("Ana", "B.")],
        [{**chapter, "Identifier": [f"{page}?id={number}"]} for number, chapter in enumerate(chapters)],
        sharing(f"ISBN {digits}{ean.calc_check_digit(digits)}"),
        sharing(f"https://school{draw.randrange(10**6)}.example/"),
        sharing("ISSN 0378-5955"),
        sharing(str(draw.randrange(1000))),
    )
    for changes in draw.choice(kinds):
        miss = alone | changes
        yield miss | {"Identifier": [*miss["Identifier"], _own_address(draw)]}
