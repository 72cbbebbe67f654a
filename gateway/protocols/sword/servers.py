"""How to tell EPrints and DSpace from their service documents, and the terms that only they use.

Both depart from the SWORD profile. What suits every server is done for all, in `entries` and `replies`.
"""

from registry.descriptions import SwordCollection

EPRINTS_STATUS = "http://eprints.org/ep2/data/2.0/eprint/eprint_status"
"""The scheme of the Atom category that holds an eprint's state."""
EPRINTS_DRAFT, EPRINTS_IN_REVIEW = "inbox", "buffer"

EPRINTS_KEEPS = (
    *("Title", "SubTitle", "Creator", "Abstract", "Identifier"),
    *("Rights", "RightsStatement", "UriLicense", "DateEmbargoed"),
)
"""The concepts that EPrints' Atom import takes from our entry. It reads no Dublin Core terms."""


def is_eprints(collection: SwordCollection) -> bool:
    """EPrints has one collection, at a fixed path, and lists the importer of its own XML."""
    return collection.href.endswith("/id/contents") or any(
        each.startswith("application/vnd.eprints.") for each in collection.accepts
    )


def is_dspace(collection: SwordCollection) -> bool:
    """DSpace takes a packaging of its own."""
    return "http://purl.org/net/sword/package/METSDSpaceSIP" in collection.packagings
