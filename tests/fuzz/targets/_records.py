"""What the gateway does with a record once it has been read."""

from lxml import etree

from mappings.amb import write_amb
from mappings.profiles import check
from mappings.safexml import parse_xml
from tests.mappings.samples import RULEBOOK

_STANDARDS = ("dc", "lom", "mods", "datacite", "marcxml")


def use(record, choice):
    assert record.summary.year is None or record.values("DatePublished")
    check(record, RULEBOOK, "openaire")
    write_amb(record, RULEBOOK)
    parse_xml(etree.tostring(RULEBOOK.write(record, _STANDARDS[choice % len(_STANDARDS)]).element))
