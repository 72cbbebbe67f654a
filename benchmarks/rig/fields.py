"""The fields that Pazpar2 reads, which are those of Lodegate's summary, and the stylesheet that finds them."""

import re
from typing import NamedTuple

from lxml.builder import ElementMaker

from mappings.safexml import Element

NAMESPACE = "http://www.indexdata.com/pazpar2/1.0"
_PREFIXES = {
    "pz": NAMESPACE,
    "xsl": "http://www.w3.org/1999/XSL/Transform",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dct": "http://purl.org/dc/terms/",
    "lom": "http://ltsc.ieee.org/xsd/LOM",
    "ims": "http://www.imsglobal.org/xsd/imsmd_v1p2",
    "old": "http://www.imsglobal.org/xsd/imsmd_rootv1p2p1",
}
_XSL, _PZ = (ElementMaker(namespace=_PREFIXES[prefix], nsmap=_PREFIXES) for prefix in ("xsl", "pz"))
_VCARD_NAME = "substring-before(substring-after(., 'FN:'), '\n')"
_ELEMENT_NAME = re.compile(r"(?<![\w'])[a-zA-Z]+(?![\w('])")
# Real records often leave out these innermost elements.
_WRAPPER = re.compile(r"/(?:value|dateTime)$")


class Field(NamedTuple):
    """One Pazpar2 field: its name in Lodegate's summary, Pazpar2's settings for it, and its paths in DC and LOM."""

    in_summary: str
    treatment: dict[str, str]
    in_dc: str | None
    in_lom: tuple[str, ...]


FIELDS = {
    "title": Field(
        "titles", {"merge": "longest", "rank": "4", "mergekey": "required"}, "dc:title", ("general/title",)
    ),
    "author": Field(
        "creators", {"rank": "2", "mergekey": "optional"}, "dc:creator", ("lifeCycle/contribute/entity",)
    ),
    "subject": Field("keywords", {"rank": "2"}, "dc:subject", ("general/keyword",)),
    "description": Field(
        "abstracts", {"merge": "longest", "rank": "1"}, "dc:description", ("general/description",)
    ),
    "url": Field("identifiers", {}, "dc:identifier", ("general/identifier/entry", "technical/location")),
    "date": Field(
        "year", {"type": "year", "merge": "range"}, "dc:date", ("lifeCycle/contribute/date/dateTime",)
    ),
    "language": Field("languages", {}, "dc:language", ("general/language",)),
    "type": Field("types", {}, "dc:type", ("educational/learningResourceType/value",)),
    "level": Field("contexts", {}, "dct:educationLevel", ("educational/context/value",)),
    "licence": Field("licences", {}, "dc:rights", ("rights/description",)),
    "age": Field("ages", {}, None, ("educational/typicalAgeRange",)),
    "classification": Field(
        "classifications",
        {},
        None,
        ("classification[contains(purpose,'isciplin')]/taxonPath/taxon",),
    ),
}


def stylesheet(standard: str, dialects: bool) -> Element:
    """`dialects` adds what real LOM needs, a template for each namespace, so that few paths are tried."""
    if standard == "dc":
        paths = {name: field.in_dc for name, field in FIELDS.items() if field.in_dc}
        return _XSL.stylesheet(_template("/*", paths, "."), version="1.0")
    roots = {"/*": "lom:"} | ({"/ims:*": "ims:", "/old:*": "old:", "/lom": ""} if dialects else {})
    return _XSL.stylesheet(
        *(
            _template(
                root,
                {name: _in_lom(field.in_lom, prefix, dialects) for name, field in FIELDS.items()},
                _VCARD_NAME,
                priority=str(rank),
            )
            for rank, (root, prefix) in enumerate(roots.items())
        ),
        version="1.0",
    )


def _in_lom(strict: tuple[str, ...], prefix: str, dialects: bool) -> str:
    paths = list(strict)
    if prefix != "lom:":
        renamed = (path.replace("entity", "centity").replace("identifier", "catalogentry") for path in paths)
        paths = [path.lower() for path in renamed]
    elif dialects:
        paths += [_WRAPPER.sub("[not(*)]", path) for path in paths]
        paths += [path.lower() for path in paths]
    return "|".join(_ELEMENT_NAME.sub(rf"{prefix}\g<0>", path) for path in dict.fromkeys(paths))


def _template(root: str, paths: dict[str, str], author: str, **attributes: str) -> Element:
    fields = (
        _XSL(
            "for-each",
            _PZ.metadata(_XSL("value-of", select=author if name == "author" else "."), type=name),
            select=path,
        )
        for name, path in paths.items()
    )
    return _XSL.template(_PZ.record(*fields), match=root, **attributes)
