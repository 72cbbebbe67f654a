"""SPI's operations in each deployed form."""

from sqi.soap.interface import FaultForm, Interface, Operation, Parameter
from sqi.spi.faults import Fault

_CEN = "urn:www.cenorm.be/isss/ltws/wsdl/SPIv1p0"
_ARIADNE = "urn:spi.ariadne-eu.org/interfaces/SPI"
_ARIADNE_DEV = "urn:spidev.ariadne-eu.org/interfaces/SPIDev"

_DATA = Parameter("binaryData", bytes)
_IDENTIFIER = Parameter("identifier")
_COLLECTION = Parameter("collection", optional=True)
_CEN_FAULTS = FaultForm(_CEN, ("SpiFault",), "spiFaultCode", Fault.METHOD_FAILURE.value)


def _in_session(name: str, *parameters: str | Parameter, returns: Parameter | None = None) -> Operation:
    named = (Parameter(each) if isinstance(each, str) else each for each in ("targetSessionID", *parameters))
    return Operation(name, tuple(named), returns)


CEN = Interface(
    "SpiTarget",
    _CEN,
    (
        _in_session("setDataFormat", "dataFormatID", returns=_IDENTIFIER),
        _in_session("setSourceLocation", "sourceLocation"),
        _in_session("setMetadataSchema", "metadataSchema"),
        _in_session("submitResourceByValueWithId", _DATA, _IDENTIFIER, _COLLECTION),
        _in_session("submitResourceByValueWithoutId", _DATA, _COLLECTION, returns=_IDENTIFIER),
        _in_session("submitResourceByReferenceWithId", "reference", _IDENTIFIER, _COLLECTION),
        _in_session("submitResourceByReferenceWithoutId", "reference", _COLLECTION, returns=_IDENTIFIER),
        _in_session("submitMetadataRecordWithId", "metadataRecord", _IDENTIFIER),
        _in_session("submitMetadataRecordWithoutId", "metadataRecord", returns=_IDENTIFIER),
        _in_session("deleteResource", "resourceIdentifier"),
        _in_session("deleteMetadataRecord", "metadataIdentifier"),
        _in_session("associate", "resourceIdentifier", "metadataIdentifier"),
        _in_session("dissociate", "resourceIdentifier", "metadataIdentifier"),
        _in_session("lockMetadata", _IDENTIFIER),
        _in_session("unlockMetadata", _IDENTIFIER),
        _in_session("updateMetadata", _IDENTIFIER, "updateLanguage", "updateStatement"),
    ),
    _CEN_FAULTS,
)

# What a target calls on the source once it has fetched a resource, or has failed to.
SOURCE = Interface(
    "SpiSource",
    _CEN,
    (Operation("notifyRetrievalStatus", (Parameter("resourceIdentifier"), Parameter("status"))),),
    _CEN_FAULTS,
)
RETRIEVED = "RETRIEVED"
NOT_RETRIEVED = "NOT_RETRIEVED"


def _ariadne_operations(
    of_file: tuple[Parameter, ...], of_record: tuple[Parameter, ...]
) -> tuple[Operation, ...]:
    return (
        _in_session("createIdentifier", "catalog", returns=Parameter("localIdentifier")),
        _in_session("submitResource", "globalIdentifier", _DATA, *of_file),
        _in_session("submitMetadataRecord", "globalIdentifier", "metadata", *of_record),
        _in_session("deleteResource", "globalIdentifier"),
        _in_session("deleteMetadataRecord", "globalIdentifier"),
    )


ARIADNE = Interface(
    "SPI",
    _ARIADNE,
    _ariadne_operations((), ()),
    FaultForm(_ARIADNE, ("SpiFault",), "spiFaultCode", "SPI_00000"),
)
ARIADNE_DEV = Interface(
    "SPIDev",
    _ARIADNE_DEV,
    _ariadne_operations((Parameter("fileName"), Parameter("fileType")), (_COLLECTION,)),
    FaultForm(_ARIADNE_DEV, ("SpiDevFault",), "spiDevFaultCode", "SPIDev_00000"),
)

# By the name that a registry entry gives. An interface's own name is the last segment of its deployed path.
DIALECTS = {"cen": CEN, "ariadne": ARIADNE, "ariadne-dev": ARIADNE_DEV}


def dialect_at(address: str, namespace: str = "") -> str:
    """The namespace decides, where it is a known one, and else the address's last segment."""
    segment = address.partition("?")[0].rstrip("/").rpartition("/")[2]
    by_namespace = {interface.namespace: name for name, interface in DIALECTS.items()}
    by_segment = {interface.name: name for name, interface in DIALECTS.items()}
    return by_namespace.get(namespace) or by_segment.get(segment, "cen")
