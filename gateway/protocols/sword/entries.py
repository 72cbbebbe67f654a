"""A record as an Atom entry with Dublin Core terms, and back."""

from copy import deepcopy

from lxml import etree

from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.protocols.sword.terms import ATOM, DC, DCTERMS, NAMESPACES, SWORD, atom
from gateway.timestamps import utc_timestamp
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element, XmlError, parse_xml

_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
# Atom's own elements stand in where the entry has none of the terms that say the same.
_FALLBACKS = (
    ("atom:title", "title", ()),
    ("atom:author/atom:name", "creator", ()),
    ("atom:summary", "abstract", ("description",)),
    ("atom:rights", "rights", ("accessRights", "license")),
)


def _terms_in(parent: Element) -> list[Element]:
    return list(parent.iterchildren(f"{{{DC}}}*", f"{{{DCTERMS}}}*"))


def read_entry(body: bytes, rulebook: Rulebook, max_bytes: int) -> Record:
    """A whole record of any known standard in the entry is taken before its Dublin Core terms."""
    try:
        entry = parse_xml(body, max_bytes=max_bytes)
    except XmlError as error:
        raise DepositRefused(Cause.BAD_RECORD, f"the Atom entry cannot be read: {error}") from None
    if entry.tag != f"{{{ATOM}}}entry":
        raise DepositRefused(Cause.BAD_RECORD, f"expected an Atom entry, and found {entry.tag!r}")
    for child in entry:
        foreign = etree.QName(child).namespace not in (ATOM, SWORD, DC, DCTERMS)
        if foreign and len(child) and rulebook.detect(child):
            return rulebook.read(child)
    standard = rulebook.standards["qdc"]
    root = etree.Element(standard.root, nsmap={p: n for p, n in standard.namespaces.items() if p})
    root.extend(_terms_in(entry))
    present = {etree.QName(term).localname for term in root}
    for path, term, alike in _FALLBACKS:
        for element in entry.iterfind(path, NAMESPACES) if present.isdisjoint((term, *alike)) else ():
            if text := "".join(element.itertext()).strip():
                etree.SubElement(root, f"{{{DCTERMS}}}{term}").text = text
    return rulebook.read(root)


def dublin_core_terms(record: Record, rulebook: Rulebook) -> list[Element]:
    """All in the dcterms namespace, which is the one that DSpace reads."""
    own = _terms_in(record.source) if record.source is not None else []
    terms = []
    for element in own or _terms_in(rulebook.write(record, "qdc").element):
        term = etree.Element(f"{{{DCTERMS}}}{etree.QName(element).localname}", nsmap={"dcterms": DCTERMS})
        term.text = element.text
        if language := element.get(_XML_LANG):
            term.set(_XML_LANG, language)
        terms.append(term)
    return terms


def entry_of(record: Record, rulebook: Rulebook, identifier: str, updated: float, author: str) -> Element:
    """With the elements that Atom requires. `author` stands in where the record names no creator."""
    title, summary = record.first("Title"), record.first("Description")
    return atom.entry(
        atom.title(title.text if title else identifier),
        atom.id(identifier),
        atom.updated(utc_timestamp(updated)),
        *(atom.author(atom.name(name)) for name in record.texts("Creator") or [author]),
        atom.summary(summary.text if summary else "", type="text"),
        *dublin_core_terms(record, rulebook),
    )


def with_record(entry: Element, record: Record) -> Element:
    """A record in a standard other than Dublin Core goes whole, as foreign markup beside the terms."""
    if record.source is not None and not _terms_in(record.source):
        entry.append(deepcopy(record.source))
    return entry
