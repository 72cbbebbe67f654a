"""A SOAP interface as data, and the two ways that a call can go wrong."""

from dataclasses import dataclass
from functools import cached_property

Value = str | int | bool | bytes | None


@dataclass(frozen=True, slots=True)
class Parameter:
    """An argument or return value of an operation."""

    name: str
    kind: type[str] | type[int] | type[bool] | type[bytes] = str
    optional: bool = False
    invalid_code: str | None = None
    """The fault code for a value that is missing or not of this kind."""


@dataclass(frozen=True, slots=True)
class Operation:
    """A SOAP operation, with its parameters in their order on the wire."""

    name: str
    parameters: tuple[Parameter, ...] = ()
    returns: Parameter | None = None


@dataclass(frozen=True, slots=True)
class FaultForm:
    """A fault's detail: each of `elements` in turn, holding `code_element` and then `message`."""

    namespace: str
    elements: tuple[str, ...]
    code_element: str
    default_code: str


@dataclass(frozen=True, eq=False)
class Interface:
    """Make each one once: what spyne and zeep compile from it is cached by its identity."""

    name: str
    namespace: str
    operations: tuple[Operation, ...]
    faults: FaultForm

    @cached_property
    def by_name(self) -> dict[str, Operation]:
        return {operation.name: operation for operation in self.operations}


class SoapFault(Exception):
    """A refusal in the protocol's own terms: raised by an operation here, or received from a peer."""

    def __init__(
        self,
        message: str,
        code: str | None = None,
        *,
        callers_fault: bool = True,
        detail_names: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code
        self.callers_fault = callers_fault
        # The elements in a received fault's detail. Some servers name the fault only by these.
        self.detail_names = detail_names


class BadReply(Exception):
    """The peer's reply is not the SOAP answer to this call: an HTTP error, a web page, broken XML."""

    def __init__(self, message: str, status: int = 200) -> None:
        super().__init__(message)
        self.status = status
