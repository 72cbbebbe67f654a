"""The operations of SQI (CEN CWA 15454), with the parameter names that every deployed WSDL uses."""

from sqi.faults import Fault
from sqi.soap.interface import FaultForm, Interface, Operation, Parameter

CEN_NAMESPACE = "urn:www.cenorm.be/isss/ltws/wsdl/SQIv1p0"


def fault_form(*elements: str) -> FaultForm:
    """A fault whose detail holds these elements, in this order."""
    return FaultForm(CEN_NAMESPACE, elements, "sqiFaultCode", Fault.METHOD_FAILURE.code)


# Axis2 (ARIADNE) reads only the first detail, and Axis 1 finds its own among several.
EVERY_FAULT_FORM = fault_form("_SQIFault", "SqiFault", "SQIFaultType")


def _operation(name: str, *parameters: Parameter, returns: type[str | int | bool] | None = None) -> Operation:
    return Operation(name, parameters, Parameter(f"{name}Return", returns) if returns else None)


def _parameter(name: str, invalid: Fault, kind: type[str | int] = str) -> Parameter:
    return Parameter(name, kind, invalid_code=invalid.code)


_SESSION = _parameter("targetSessionID", Fault.NO_SUCH_SESSION)
_STATEMENT = _parameter("queryStatement", Fault.INVALID_QUERY_STATEMENT)

SESSION_OPERATIONS = (
    _operation(
        "createSession",
        _parameter("userID", Fault.WRONG_CREDENTIALS),
        _parameter("password", Fault.WRONG_CREDENTIALS),
        returns=str,
    ),
    _operation("createAnonymousSession", returns=str),
    _operation("destroySession", _parameter("sessionID", Fault.NO_SUCH_SESSION)),
)
QUERY_OPERATIONS = (
    _operation(
        "setQueryLanguage", _SESSION, _parameter("queryLanguageID", Fault.QUERY_LANGUAGE_NOT_SUPPORTED)
    ),
    _operation("setResultsFormat", _SESSION, _parameter("resultsFormat", Fault.RESULTS_FORMAT_NOT_SUPPORTED)),
    _operation(
        "setMaxQueryResults", _SESSION, _parameter("maxQueryResults", Fault.INVALID_MAX_QUERY_RESULTS, int)
    ),
    _operation("setMaxDuration", _SESSION, _parameter("maxDuration", Fault.INVALID_MAX_DURATION, int)),
    _operation(
        "setResultsSetSize", _SESSION, _parameter("resultsSetSize", Fault.INVALID_RESULTS_SET_SIZE, int)
    ),
    _operation(
        "synchronousQuery",
        _SESSION,
        _STATEMENT,
        _parameter("startResult", Fault.INVALID_START_RESULT, int),
        returns=str,
    ),
    _operation("getTotalResultsCount", _SESSION, _STATEMENT, returns=int),
    _operation("setSourceLocation", _SESSION, _parameter("sourceLocation", Fault.INVALID_SOURCE_LOCATION)),
    _operation("asynchronousQuery", _SESSION, _STATEMENT, Parameter("queryID")),
)
# Agrega's addition, by which its nodes check one another.
IS_ALIVE = _operation("estasActivo", returns=bool)

SQI = Interface("Sqi", CEN_NAMESPACE, (*SESSION_OPERATIONS, *QUERY_OPERATIONS, IS_ALIVE), EVERY_FAULT_FORM)
LISTENER = Interface(
    "SqiSource",
    CEN_NAMESPACE,
    (
        _operation(
            "queryResultsListener",
            _parameter("queryID", Fault.NO_SUCH_QUERY),
            _parameter("queryResults", Fault.INVALID_QUERY_RESULTS),
        ),
    ),
    fault_form("SqiFault", "_SQIFault"),
)
