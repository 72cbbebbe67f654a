"""LODE's 17 terms for kinds of package, and how records, file names and manifests spell them."""

import re
from typing import NamedTuple


class _Family(NamedTuple):
    label: str
    spelling: str
    versions: tuple[str, ...]


# A cartridge, and a SCORM or QTI package, is also a content package, so `imscp` comes last.
_FAMILIES = {
    "imscc": _Family("IMS Common Cartridge", r"ims[ _-]?cc|common[ _-]?cartridge", ("1.0", "1.1")),
    "scorm": _Family("SCORM", r"scorm|adl_?cp", ("1.0", "1.1", "1.2", "2004")),
    "imsqti": _Family("IMS QTI", r"(?<![a-z])(?:ims)?qti", ("1.2 Lite", "1.2", "1.2.1", "2.0", "2.1")),
    "imscp": _Family(
        "IMS Content Packaging",
        r"ims[ _-]?cp|(?:ims[ _-])?content[ _-]packag(?:e|ing)|ims[ _-]content",
        ("1.0", "1.1", "1.1.1", "1.1.2", "1.1.3", "1.1.4"),
    ),
}
# What stands between a name and its version, as in `adlcp_rootv1p2`, `imsqti_item_xmlv2p1` or `SCORM CAM 1.3`.
_FILLER = r"(?:[ _.-]{0,3}(?:root|cam|asi|lite|item|test|xml|metadata|version|v)){0,4}"
_VERSION = r"[ _.:(-]{0,3}(\d+(?:[._p]\d(?!\d))*)(?:[ _-]?lite)?"
_PATTERNS = {
    name: re.compile(rf"(?:{family.spelling}){_FILLER}(?:{_VERSION}|(?![a-z]))", re.IGNORECASE)
    for name, family in _FAMILIES.items()
}
# SCORM 2004 is version 1.3 of its content model.
_SAME_VERSION = {("scorm", "1.3"): "2004", ("scorm", "12"): "1.2"}


class PackageKind(NamedTuple):
    """A family of packages, and the version that was stated. It may be empty, or one that LODE has no term for."""

    family: str
    version: str = ""

    @property
    def term(self) -> str | None:
        """The parameter of ILOX's `package in`, such as `scorm_v1p2`."""
        if self.version not in _FAMILIES[self.family].versions:
            return None
        return f"{self.family}_v{self.version.replace('.', 'p').replace(' Lite', 'lite')}"

    @property
    def label(self) -> str:
        """As a record's format, such as `SCORM 1.2`. `kind_named` reads it back."""
        return f"{_FAMILIES[self.family].label} {self.version}".rstrip()


def kind_named(*texts: str) -> PackageKind | None:
    """The narrowest family that any of the texts names, with the first version that they state for it."""
    for family, pattern in _PATTERNS.items():
        if mentions := [found for text in texts for found in pattern.finditer(text)]:
            return PackageKind(family, next((_version(family, each) for each in mentions if each[1]), ""))
    return None


def _version(family: str, mention: re.Match[str]) -> str:
    parts = re.split(r"[._pP]", mention[1])
    # `1.1.0` is 1.1, and `2004_3` is an edition of 2004.
    version = "2004" if parts[0] == "2004" else ".".join(parts[:2] if parts[2:] == ["0"] else parts)
    return _SAME_VERSION.get((family, version), version) + " Lite" * ("lite" in mention[0].lower())
