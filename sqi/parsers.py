"""What the result parsers of deployed applications need, beyond valid LOM.

Each need is one function that amends a record in place. A row of `sqi.dialects` lists its application's needs.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from lxml import etree

from mappings.safexml import Element

_LOM = "{http://ltsc.ieee.org/xsd/LOM}"
_WORDS_IN_A_TITLE = 10
_TAG_START = re.compile(r"<(?=[a-zA-Z/!?])")


@dataclass(frozen=True, slots=True)
class WorkNames:
    """How an application should refer to the work that a record describes."""

    identifier: str
    """Unique to the work, and the same in every search."""
    link: str | None
    """The web address that opens it."""


Need = Callable[[Element, WorkNames], None]


@dataclass(frozen=True, slots=True)
class ResultParser:
    """One application's reader of results. A client that asks for another format gets it unamended."""

    formats: tuple[str, ...]
    """The names, in `sqi.formats.FORMATS`, of the LOM formats that it reads."""
    needs: tuple[Need, ...]
    before_record: str = ""

    def write(self, lom: Element, names: WorkNames) -> str:
        """The record as this parser can read it. `lom` is changed, so pass one that nothing else holds."""
        for need in self.needs:
            need(lom, names)
        return self.before_record + etree.tostring(lom, encoding="unicode", with_tail=False)


def _child(parent: Element, name: str) -> Element:
    """The first child of that name, which is added if there is none."""
    found = parent.find(_LOM + name)
    return etree.SubElement(parent, _LOM + name) if found is None else found


def _add_identifier(general: Element, position: int, catalog: str, entry: str) -> None:
    identifier = etree.SubElement(general, _LOM + "identifier")
    _child(identifier, "catalog").text, _child(identifier, "entry").text = catalog, entry
    general.insert(position, identifier)


def _gather_strings(general: Element, name: str) -> list[Element]:
    """Move the strings of every element of that name into the first one, and return them."""
    elements = general.findall(_LOM + name)
    for later in elements[1:]:
        elements[0].extend(later)
        general.remove(later)
    return list(elements[0]) if elements else []


def a_title(lom: Element, names: WorkNames) -> None:
    """The title is the text of the link, so an untitled work goes by its description's first words."""
    general = _child(lom, "general")
    if not general.findtext(f"{_LOM}title/{_LOM}string"):
        words = (general.findtext(f"{_LOM}description/{_LOM}string") or "").split()
        opening = " ".join(words[:_WORDS_IN_A_TITLE]) + "…" * (len(words) > _WORDS_IN_A_TITLE)
        _child(_child(general, "title"), "string").text = opening or names.link or names.identifier


def a_description(lom: Element, _: WorkNames) -> None:
    """Agrega shows the address in place of the title of a record with no description. An empty one will do."""
    _child(_child(_child(lom, "general"), "description"), "string")


def link_as_first_location(lom: Element, names: WorkNames) -> None:
    """Applications open the first location, and in real records that is often a file name or a shelf mark."""
    if names.link:
        technical = _child(lom, "technical")
        locations = technical.findall(_LOM + "location")
        location = next((each for each in locations if each.text == names.link), None)
        if location is None:
            location = etree.SubElement(technical, _LOM + "location")
            location.text = names.link
        if locations and locations[0] is not location:
            locations[0].addprevious(location)


def link_as_first_identifier(lom: Element, names: WorkNames) -> None:
    """MERLOT's harvester takes the first identifier for the link."""
    if names.link:
        general = _child(lom, "general")
        for identifier in general.findall(_LOM + "identifier"):
            if identifier.findtext(_LOM + "entry") == names.link:
                general.remove(identifier)
        _add_identifier(general, 0, "URI", names.link)


def one_oai_identifier(lom: Element, names: WorkNames) -> None:
    """Moodle keys its own copy of a work on the identifier in catalog `oai`, so that one must be unique."""
    general = _child(lom, "general")
    for identifier in general.findall(_LOM + "identifier"):
        if identifier.findtext(_LOM + "entry") == names.identifier:
            general.remove(identifier)
        elif identifier.findtext(_LOM + "catalog") == "oai":
            _child(identifier, "catalog").text = "OAI-PMH"
    _add_identifier(general, len(general.findall(_LOM + "identifier")), "oai", names.identifier)


def no_language_on_first_strings(lom: Element, _: WorkNames) -> None:
    """On PHP 8, Moodle throws a TypeError at a `language` on the first string of a title or description.

    It would show the last description, so they become one, whose first string is the main description.
    """
    for name in ("title", "description"):
        for string in _gather_strings(_child(lom, "general"), name)[:1]:
            string.attrib.pop("language", None)


def keywords_in_one_element(lom: Element, _: WorkNames) -> None:
    """Moodle reads the first `keyword` alone, and shows the strings in the reader's or the work's language."""
    general = _child(lom, "general")
    language = general.findtext(_LOM + "language")
    for string in _gather_strings(general, "keyword"):
        if language and not string.get("language"):
            string.set("language", language)


def no_tags_in_text(lom: Element, _: WorkNames) -> None:
    """Moodle prints these texts into its page unescaped. A browser takes `< b` for text, and `<b` for a tag."""
    for string in _child(lom, "general").iter(_LOM + "string"):
        string.text = string.text and _TAG_START.sub("< ", string.text)


def no_namespace(lom: Element, _: WorkNames) -> None:
    """MERLOT's harvester knows only `<lom>` in no namespace. The other needs find elements by it: list it last."""
    lom.attrib.clear()
    for element in lom.iter(etree.Element):
        element.tag = etree.QName(element).localname
    etree.cleanup_namespaces(lom)
