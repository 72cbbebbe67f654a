"""SQI's faults: the specification's names, and the codes that deployed systems give them."""

import re
from enum import Enum, auto

from sqi.soap.interface import SoapFault


class Fault(Enum):
    """The faults that the SQI specification names."""

    UNDEFINED = auto()
    METHOD_FAILURE = auto()
    NO_SOURCE_LOCATION = auto()
    INVALID_START_RESULT = auto()
    INVALID_QUERY_STATEMENT = auto()
    INVALID_RESULTS_SET_SIZE = auto()
    INVALID_MAX_DURATION = auto()
    INVALID_MAX_QUERY_RESULTS = auto()
    INVALID_QUERY_RESULTS = auto()
    QUERY_MODE_NOT_SUPPORTED = auto()
    RESULTS_FORMAT_NOT_SUPPORTED = auto()
    QUERY_LANGUAGE_NOT_SUPPORTED = auto()
    METHOD_NOT_SUPPORTED = auto()
    NO_SUCH_SESSION = auto()
    NO_SUCH_QUERY = auto()
    WRONG_CREDENTIALS = auto()
    # The members above are in the order of their codes. These two have no code of their own.
    NO_MORE_RESULTS = auto()
    INVALID_SOURCE_LOCATION = auto()

    @property
    def code(self) -> str:
        return f"SQI_{_SHARED_CODES.get(self, self).value - 1:05}"


# SCAM's client pages until code 12 arrives.
_SHARED_CODES = {
    Fault.NO_MORE_RESULTS: Fault.METHOD_NOT_SUPPORTED,
    Fault.INVALID_SOURCE_LOCATION: Fault.NO_SOURCE_LOCATION,
}
_BY_CODE = {fault.code: fault for fault in Fault if fault not in _SHARED_CODES}
_BY_CODE["SQI_00016"] = Fault.NO_MORE_RESULTS
# Agrega binds no code: its faults are Java exceptions, named in the detail or the fault string.
_BY_EXCEPTION = {f"{fault.name.title().replace('_', '')}Exception": fault for fault in Fault} | {
    "NoExisteSesionException": Fault.NO_SUCH_SESSION,
    "NoQuerySubmittedException": Fault.NO_SUCH_QUERY,
    "NoValidLocationException": Fault.INVALID_SOURCE_LOCATION,
    "NoValidMaxDurationException": Fault.INVALID_MAX_DURATION,
    "NoValidMaxQueryResultsException": Fault.INVALID_MAX_QUERY_RESULTS,
    "NoValidQueryStatementException": Fault.INVALID_QUERY_STATEMENT,
    "NoValidResultsSetSizeException": Fault.INVALID_RESULTS_SET_SIZE,
    "NoValidStartResultException": Fault.INVALID_START_RESULT,
}
# What a shared code means when it answers one particular operation.
_BY_OPERATION = {
    (Fault.METHOD_NOT_SUPPORTED, "synchronousQuery"): Fault.NO_MORE_RESULTS,
    (Fault.NO_SOURCE_LOCATION, "setSourceLocation"): Fault.INVALID_SOURCE_LOCATION,
}


class SqiFault(SoapFault):
    """An SQI fault, raised here or received from a peer. `fault` says which."""

    def __init__(self, fault: Fault, reason: str) -> None:
        super().__init__(
            f"{fault.name}: {reason}", fault.code, callers_fault=fault is not Fault.METHOD_FAILURE
        )
        self.fault = fault
        self.reason = reason

    @classmethod
    def received(cls, soap: SoapFault, operation: str) -> "SqiFault":
        """Name a peer's fault, by its code or else by any code or exception that its text mentions."""
        words = [soap.code or "", *soap.detail_names, *re.findall(r"\w+", soap.message)]
        named = (_BY_CODE.get(word) or _BY_EXCEPTION.get(word) for word in words)
        fault = next(filter(None, named), Fault.UNDEFINED)
        fault = _BY_OPERATION.get((fault, operation), fault)
        return cls(fault, soap.message.removeprefix(f"{fault.name}: "))
