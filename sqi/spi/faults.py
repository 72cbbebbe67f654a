"""SPI's faults. In the CEN form a fault's code is its name."""

from enum import StrEnum

from sqi.soap.interface import SoapFault


class Fault(StrEnum):
    """The faults of CEN's SPI."""

    METHOD_FAILURE = "METHOD_FAILURE"
    METHOD_NOT_SUPPORTED = "METHOD_NOT_SUPPORTED"
    NO_SUCH_SESSION = "NO_SUCH_SESSION"
    INSUFFICIENT_CREDENTIALS = "INSUFFICIENT_CREDENTIALS"
    DATA_FORMAT_NOT_SUPPORTED = "DATA_FORMAT_NOT_SUPPORTED"
    SUBMISSION_MODE_NOT_SUPPORTED = "SUBMISSION_MODE_NOT_SUPPORTED"
    INVALID_SOURCE_LOCATION = "INVALID_SOURCE_LOCATION"
    NO_SOURCE_LOCATION = "NO_SOURCE_LOCATION"
    NO_SUCH_IDENTIFIER = "NO_SUCH_IDENTIFIER"
    INVALID_RESOURCE_IDENTIFIER = "INVALID_RESOURCE_IDENTIFIER"
    RESOURCE_DOES_NOT_EXIST = "RESOURCE_DOES_NOT_EXIST"
    RESOURCE_NOT_RETRIEVED = "RESOURCE_NOT_RETRIEVED"
    RESOURCE_ASSOCIATED = "RESOURCE_ASSOCIATED"
    DELETION_NOT_ALLOWED = "DELETION_NOT_ALLOWED"
    SCHEMA_NOT_SUPPORTED = "SCHEMA_NOT_SUPPORTED"
    VALIDATION_FAILURE = "VALIDATION_FAILURE"
    INVALID_METADATA_IDENTIFIER = "INVALID_METADATA_IDENTIFIER"
    METADATA_RECORD_DOES_NOT_EXIST = "METADATA_RECORD_DOES_NOT_EXIST"
    METADATA_ASSOCIATED = "METADATA_ASSOCIATED"
    NOT_ASSOCIATED = "NOT_ASSOCIATED"
    INSTANCE_IS_LOCKED = "INSTANCE_IS_LOCKED"
    METADATA_NOT_LOCKED = "METADATA_NOT_LOCKED"
    INVALID_STATEMENT = "INVALID_STATEMENT"
    INVALID_UPDATE_LANGUAGE = "INVALID_UPDATE_LANGUAGE"


class SpiFault(Exception):
    """An SPI fault, raised here or received from a peer. `fault` says which."""

    def __init__(self, fault: Fault, message: str) -> None:
        super().__init__(f"{fault}: {message}")
        self.fault = fault
        self.message = message

    def on_the_wire(self, *, named_codes: bool = True) -> SoapFault:
        """ARIADNE's schema allows one code only, so there the name leads the message."""
        ours = self.fault is Fault.METHOD_FAILURE
        if named_codes:
            return SoapFault(self.message, self.fault.value, callers_fault=not ours)
        return SoapFault(str(self), callers_fault=not ours)

    @classmethod
    def received(cls, fault: SoapFault) -> "SpiFault":
        name, _, rest = fault.message.partition(": ")
        if fault.code and fault.code in Fault.__members__:
            return cls(Fault(fault.code), fault.message)
        if name in Fault.__members__:
            return cls(Fault(name), rest)
        return cls(Fault.METHOD_FAILURE, fault.message)
