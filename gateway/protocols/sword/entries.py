"""A record as an Atom entry with Dublin Core terms, and back."""

from copy import deepcopy

from lxml import etree

from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.protocols.sword.servers import EPRINTS_STATUS
from gateway.protocols.sword.terms import ATOM, DC, DCTERMS, NAMESPACES, SWORD, atom
from gateway.timestamps import utc_timestamp
from mappings.converters.identifiers import address_of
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

# A stock DSpace maps each of these terms to a field that it lacks, and fails the deposit, or to no field at all.
# In its place goes the broader term that it refines, or for `coverage` the usual narrower one.
_SAFE_TERMS = {
    "modified": "date",
    "dateAccepted": "date",
    "references": "relation",
    "isRequiredBy": "relation",
    "coverage": "spatial",
    "license": "rights",
    "tableOfContents": "description",
}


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


def deposit_entry(
    record: Record, rulebook: Rulebook, identifier: str, updated: float, status: str = ""
) -> Element:
    """The entry that deposits a record at any server. `status` is the state that an eprint is to move to.

    EPrints reads only Atom's own elements, and DSpace little but the terms, so each set says all that it can.
    """
    title, abstract = record.first("Title"), record.first("Abstract")
    links = dict.fromkeys(filter(None, map(address_of, record.texts("Identifier"))))
    rights = [text for name in ("Rights", "UriLicense", "RightsStatement") for text in record.texts(name)]
    rights += [f"embargoed until {date}" for date in record.normals("DateEmbargoed")]
    authors = [atom.author(atom.name(_family_name_last(name))) for name in record.texts("Creator")]
    terms = dublin_core_terms(record, rulebook)
    entry = atom.entry(
        atom.title(title.text if title else identifier),
        atom.id(identifier),
        atom.updated(utc_timestamp(updated)),
        # Atom requires an author, and takes the source's. No repository credits that one with the work.
        *(authors or [atom.source(atom.author(atom.name("Lodegate")))]),
        *([atom.summary(abstract.text, type="text")] if abstract else []),
        *(atom.link(rel="related", href=link) for link in links),
        *([atom.rights("; ".join(dict.fromkeys(rights)))] if rights else []),
        *([atom.category(scheme=EPRINTS_STATUS, term=status)] if status else []),
        *terms,
    )
    unsafe = [term for term in terms if etree.QName(term).localname in _SAFE_TERMS]
    for term in unsafe:
        term.tag = f"{{{DCTERMS}}}{_safe_name(term, record)}"
    if unsafe and record.source is not None and _terms_in(record.source):
        # Another Lodegate takes the whole record before the terms, and so loses nothing.
        entry.append(deepcopy(record.source))
    return with_record(entry, record)


def _safe_name(term: Element, record: Record) -> str:
    name = etree.QName(term).localname
    is_period = name == "coverage" and (term.text or "") in record.texts("DCMIPeriod")
    return "temporal" if is_period else _SAFE_TERMS[name]


def _family_name_last(name: str) -> str:
    """`García Márquez, Ana` as `Ana García Márquez`, with a no-break space inside the family name.

    EPrints takes whatever follows the last plain space for the family name.
    """
    family, comma, given = name.partition(",")
    return " ".join([*given.split(), "\N{NO-BREAK SPACE}".join(family.split())]) if comma else name
