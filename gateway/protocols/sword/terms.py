"""The namespaces, media types and IRIs of the SWORD 2.0 profile."""

from lxml.builder import ElementMaker

ATOM = "http://www.w3.org/2005/Atom"
APP = "http://www.w3.org/2007/app"
SWORD = "http://purl.org/net/sword/terms/"
DC = "http://purl.org/dc/elements/1.1/"
DCTERMS = "http://purl.org/dc/terms/"
NAMESPACES = {"atom": ATOM, "app": APP, "sword": SWORD, "dcterms": DCTERMS}

ENTRY_TYPE = "application/atom+xml;type=entry"
FEED_TYPE = "application/atom+xml;type=feed"

BINARY = "http://purl.org/net/sword/package/Binary"
SIMPLE_ZIP = "http://purl.org/net/sword/package/SimpleZip"

ADD = f"{SWORD}add"
STATEMENT = f"{SWORD}statement"
ORIGINAL_DEPOSIT = f"{SWORD}originalDeposit"

atom = ElementMaker(namespace=ATOM, nsmap={None: ATOM, "sword": SWORD, "dcterms": DCTERMS})
app = ElementMaker(namespace=APP, nsmap={None: APP, "atom": ATOM, "sword": SWORD, "dcterms": DCTERMS})
sword = ElementMaker(namespace=SWORD, nsmap={None: ATOM, "sword": SWORD})
