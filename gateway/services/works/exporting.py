"""A found work as one record for another program, in any standard, with an identifier and a link."""

from urllib.parse import quote

from gateway.model.links import web_address
from gateway.model.search import Work
from gateway.works.heading import Heading
from mappings import ilox
from mappings.ilox.placement import placements
from mappings.record import Values
from mappings.rulebook import Rulebook
from mappings.safexml import Element
from mappings.standards import Standard
from mappings.value import Value


def urn_of(work: Work) -> str:
    """The one identifier that no other work has. Those in records are often shared, such as a series' number."""
    return f"urn:lodegate:work:{quote(work.id)}"


def page_of(work: Work, base_url: str) -> str:
    """The work's page at this gateway. It opens only for a work that has been kept for it."""
    return f"{base_url}/works/{work.id}"


def link_of(work: Work) -> str | None:
    """The web address that opens the work, from the best copy that gives one."""
    return Heading(work.copies).link


def _own_link(values: Values) -> str | None:
    placed = (each for each in placements(values) if each.name not in ("thumbnail", "preview"))
    return next(filter(None, (web_address(each.uri) for each in placed)), None)


def _keeps_locations_apart(standard: Standard) -> bool:
    """Dublin Core and DataCite do not: they write a location as an identifier."""
    return any(rule.writes and rule.concept == "Location" for rule in standard.rules)


def export(work: Work, standard: str, rulebook: Rulebook, link: str | None) -> Element:
    """A fresh element. `link` opens the work, and is given to a record that has no address of its own."""
    urn, wanted = urn_of(work), rulebook.standard(standard)
    if wanted.embeds:
        copies = [
            ilox.Copy(each.record, each.target, each.identifier or "", urn, link) for each in work.copies
        ]
        return ilox.write_work(ilox.arrange(copies, rulebook, ilox.Identifier("URI", urn)), rulebook)
    values = dict(work.record.by_concept)
    apart = _keeps_locations_apart(wanted)
    if link and ((apart and "Location" not in values) or not _own_link(values)):
        values["Location"] = [Value(link, link), *values.get("Location", ())]
    if "Identifier" not in values and (apart or "Location" not in values):
        values["Identifier"] = [Value(urn, urn, source="URI")]
    if titles := next(filter(None, (copy.record.by_concept.get("Title") for copy in work.copies)), None):
        values["Title"] = titles
    return rulebook.writer(wanted.name).write(values)
